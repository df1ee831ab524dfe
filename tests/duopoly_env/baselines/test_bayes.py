import pytest

import training


@pytest.mark.parametrize("rival", ["fk", "uk"])
def test_it_nearly_reaches_the_ceiling_without_seeing_the_stock(rival):
    found = training.score(f"bayes:against={rival}", rival, episodes=30_000)
    assert not found.sees_rival_stock
    assert found.profit - 2 * found.stderr >= 0.993 * found.ceiling


@pytest.mark.parametrize("rival", ["fk", "pk", "undercut", "random", "fixed:price=150"])
def test_it_does_about_as_well_as_uk_against_a_rival_that_it_did_not_expect(rival):
    bayes, uk = (training.evaluate(a, rival, episodes=1000) for a in ("bayes:against=uk", "uk"))
    assert bayes.profit[0] > 0.95 * uk.profit[0]
