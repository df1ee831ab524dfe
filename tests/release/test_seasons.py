"""A seed gives the seasons that it gave in release 0.1.0."""

import pytest

from tests.release.figures import frozen
from tests.release.seasons import CASES

SEASONS = frozen("figures.json")["seasons"]

# With a list of seeds, the release gave all markets' copies of a user's agent one stream of seeds,
# so a market's season depended on the others. Each now equals a single environment's, which
# tests/duopoly_env/agent/test_isolation.py checks.
CORRECTED = [case for case in SEASONS if case.startswith("vector with a list of seeds, dice")]
SCORES = [case for case in SEASONS if case.startswith("score")]


@pytest.mark.parametrize("case", [case for case in SEASONS if case not in CORRECTED + SCORES])
def test_a_seed_gives_the_same_seasons(case):
    assert CASES[case]() == pytest.approx(SEASONS[case], rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("case", SCORES)
def test_a_simulated_score_is_a_tighter_estimate_of_the_same_profit(case):
    (profit, stderr, ceiling), then = CASES[case](), SEASONS[case]
    assert abs(profit - then[0]) < 3 * then[1]
    assert stderr < then[1]
    assert ceiling == pytest.approx(then[2], rel=1e-5)
