import numpy as np
import pytest

from agents.making import make_batch_agent
from duopoly_env import InputError, Market
from duopoly_env.errors import UnsolvableError
from duopoly_env.solvers import profits
from training.evaluation import explain, explanation_html, score

MARKET = Market(horizon=4, stock=[3, 2], prices=[50, 100, 200, 300], discount=0.9, delay=0.3)


def drifting(view):
    return min(view.price + 100, 300)


drifting.memoryless = True


@pytest.mark.parametrize("seat", [0, 1])
@pytest.mark.parametrize(
    ("agent", "opponent", "changes"),
    [
        ("uk", "fk", {}),
        ("fk", "undercut", {"salvage": [40, 5]}),
        ("random", "uk", {"sales": "bernoulli"}),
        (drifting, "random", {}),
        ("undercut", "fk", {"stock": "unlimited"}),
    ],
)
def test_the_parts_add_up_to_the_gap_in_the_score(agent, opponent, changes, seat):
    market = MARKET.replace(**changes)
    found = explain(agent, opponent, market=market, seat=seat)
    scored = score(agent, opponent, market=market, seat=seat)
    assert sum(row["loss"] for row in found.rows()) == pytest.approx(scored.ceiling - scored.profit)
    assert all(-1e-9 <= part.avoidable <= part.loss + 1e-9 for part in found.parts)
    assert found.mistakes and (found.mistakes[0].stock is None) == market.unlimited
    assert "The loss by period and stock" in explanation_html(found)


@pytest.mark.parametrize("seat", [0, 1])
def test_the_better_price_is_the_best_of_all_that_a_blind_agent_could_set(seat):
    """Try each price in the situation, with the best response playing afterwards."""
    found = explain("fixed:price=50", "fk", market=MARKET, seat=seat)
    rival = make_batch_agent("fk", MARKET, 1 - seat)
    best = make_batch_agent("best-response:against=fk", MARKET, seat)

    def profit(mistake, level):
        def policy(period):
            if period > mistake.period:
                return best.policy(period)
            levels = np.ones_like(best.policy(period))
            if period == mistake.period:
                levels[:, (0, *MARKET.prices).index(mistake.rival_price), mistake.stock] = level
            return levels

        return profits(MARKET, [rival.policy, policy] if seat else [policy, rival.policy])[seat]

    assert len(found.mistakes) == 8
    for mistake in found.mistakes:
        gains = np.array([profit(mistake, level) for level in range(1, 5)]) - profit(mistake, 1)
        assert (mistake.rival_stock, mistake.better_price) == (None, MARKET.prices[gains.argmax()])
        assert mistake.cost == pytest.approx(gains.max())


def test_a_best_response_makes_no_mistake():
    found = explain("best-response:against=uk", "uk", market=MARKET)
    assert found.mistakes == []
    assert "No other way" in (html := explanation_html(found, "<b>x")) and "<b>x" not in html


def test_the_page_is_written_once_and_memory_is_refused(tmp_path):
    explain("uk", "fk", market=MARKET, out=(page := tmp_path / "why.html"))
    assert "Better price" in page.read_text("utf-8")
    with pytest.raises(InputError, match="overwrite"):
        explain("uk", "fk", market=MARKET, out=page)
    with pytest.raises(UnsolvableError, match="seat 1"):
        explain("uk", "pk", market=MARKET)
