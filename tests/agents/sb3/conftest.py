import warnings

import pytest

from agents.sb3 import trained_model
from duopoly_env.errors import InputWarning


@pytest.fixture(autouse=True)
def _no_unexpected_warning():
    with warnings.catch_warnings(action="error", category=InputWarning):
        yield


@pytest.fixture(autouse=True)
def _short_trials(monkeypatch):
    monkeypatch.setattr(trained_model, "_TRIAL_STEPS", 48)
