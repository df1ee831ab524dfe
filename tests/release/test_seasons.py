"""A seed gives the seasons that it gave in release 0.1.0."""

import pytest

from tests.release.figures import frozen
from tests.release.seasons import CASES

SEASONS = frozen("figures.json")["seasons"]


@pytest.mark.parametrize("case", SEASONS)
def test_a_seed_gives_the_same_seasons(case):
    assert CASES[case]() == pytest.approx(SEASONS[case], rel=1e-5, abs=1e-6)
