"""A seed, a saved agent and a market file give what they gave in release 0.2.0."""

import pytest

from tests.release.v0_2.cases import CASES, frozen

THEN = frozen("figures.json")["cases"]


@pytest.mark.parametrize("case", THEN)
def test_the_figures_are_the_same(case):
    assert CASES[case]() == pytest.approx(THEN[case], rel=1e-4, abs=1e-5)
