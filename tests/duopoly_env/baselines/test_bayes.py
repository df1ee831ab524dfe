import pytest

import duopoly_env
import training
from duopoly_env.agent import TableAgent
from duopoly_env.baselines import Bayes
from tests.duopoly_env.solvers.cases import KINDS, any_policy
from tests.literal import Game, literal_policy
from tests.reference import LOPSIDED


class Arbitrary(TableAgent):
    information, table = "full", None

    def __init__(self, market, seat, mixed):
        super().__init__(market, seat)
        self.table = any_policy(market, seat, (1, 1, 1, 1), mixed).table


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("seat", range(2))
@pytest.mark.parametrize("kind", ["poisson", "bernoulli", "klein"])
def test_its_belief_equals_a_sum_over_all_seasons(kind, seat, mixed):
    market = KINDS[kind] if kind == "klein" else KINDS[kind].replace(stock=(3, 4), prices=[30, 60])
    rival, env, game = (
        Arbitrary(market, 1 - seat, mixed),
        duopoly_env.env(market, "full"),
        Game(market),
    )
    agent, doubted = Bayes(market, seat, rival), False
    for seed in range(4):
        env.reset(seed=seed)
        rival.reset(seed)
        history = []
        for firm in env.agent_iter():
            observation, _, ended, _, _ = env.last()
            mover = agent if firm == f"firm_{seat}" else rival
            action = None if ended else mover.act(observation)
            if mover is agent and not ended:
                view = agent.view(observation)
                stock = 1 if market.unlimited else view.stock
                history.append((stock, view.rival_price, market.prices[action]))
                expected = game.posterior(literal_policy(rival), seat, history)
                assert agent.beliefs[0] == pytest.approx(expected, abs=1e-9)
                doubted |= max(expected) < 0.9
            env.step(action)
    assert doubted or market.unlimited


@pytest.mark.parametrize("rival", [pytest.param("fk", marks=pytest.mark.slow), "uk"])
def test_it_nearly_reaches_the_ceiling_without_seeing_the_stock(rival):
    found = training.score(f"bayes:against={rival}", rival, episodes=4000)
    assert not found.sees_rival_stock
    assert found.profit - 2 * found.stderr >= 0.99 * found.ceiling


@pytest.mark.parametrize("seat", range(2))
def test_it_is_the_best_response_where_nothing_is_hidden(seat):
    found = training.score("bayes:against=uk", "uk", market=KINDS["klein"], seat=seat, episodes=2)
    assert found.profit == pytest.approx(found.ceiling)


@pytest.mark.parametrize("rival", ["fk", "pk", "undercut", "random", "fixed:price=150"])
def test_it_does_about_as_well_as_uk_against_a_rival_that_it_did_not_expect(rival):
    bayes, uk = (
        training.evaluate(agent, rival, market=LOPSIDED, episodes=1000)
        for agent in ("bayes:against=uk", "uk")
    )
    assert bayes.profit[0] > 0.95 * uk.profit[0]
