"""A seed gives the seasons that it gave in release 0.1.0."""

import pytest

from tests.release.figures import frozen
from tests.release.seasons import CASES

SEASONS = frozen("figures.json")["seasons"]

# With a list of seeds, the release gave all markets' copies of a user's agent one stream of seeds,
# so a market's season depended on the others. Each now equals a single environment's, which
# tests/duopoly_env/agent/test_isolation.py checks.
CORRECTED = [case for case in SEASONS if case.startswith("vector with a list of seeds, dice")]


@pytest.mark.parametrize("case", [case for case in SEASONS if case not in CORRECTED])
def test_a_seed_gives_the_same_seasons(case):
    assert CASES[case]() == pytest.approx(SEASONS[case], rel=1e-5, abs=1e-6)
