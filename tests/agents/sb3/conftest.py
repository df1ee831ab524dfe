import warnings

import pytest

from duopoly_env.errors import InputWarning


@pytest.fixture(autouse=True)
def _no_unexpected_warning():
    with warnings.catch_warnings(action="error", category=InputWarning):
        yield
