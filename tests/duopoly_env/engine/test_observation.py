import numpy as np
import pytest

import duopoly_env
from duopoly_env import Market, observation_fields
from tests.literal import Paper
from tests.reference import LOPSIDED


def test_the_fields():
    hidden = ["time", "stock", "price", "rival_price", "rival_has_offer"]
    assert list(observation_fields()) == hidden
    assert list(observation_fields(information="full")) == [*hidden, "rival_stock"]
    assert observation_fields(LOPSIDED, 1, "belief")["rival_belief"] == slice(12, 16)
    env = duopoly_env.env(LOPSIDED, "full")
    env.reset(seed=0)
    env.step(3)
    assert env.observe("firm_1").tolist() == pytest.approx([0, 1, 0, 0.4, 1, 1])


@pytest.mark.parametrize("information", ["hidden", "belief"])
def test_nothing_shows_the_rivals_sales(information):
    """Firm 0 never sells, so all that differs between seeds is firm 1's secret."""
    demand = (lambda t, p, r: 0, lambda t, p, r: 1)
    env = duopoly_env.env(Market(horizon=6, stock=(5, 40), demand=demand), information)
    seen, ends = [], set()
    for seed in range(8):
        env.reset(seed=seed)
        seen.append([])
        for _ in env.agent_iter():
            seen[-1].append((env.observe("firm_0").tolist(), dict(env.infos.get("firm_0", {}))))
            env.step(None if env.last()[2] else 20)
        ends.add(env.state()[2])
    assert len(ends) > 2
    assert all(season == seen[0] for season in seen)


@pytest.mark.parametrize("sales", ["poisson", "bernoulli"])
@pytest.mark.parametrize("seed", range(4))
def test_beliefs_follow_equations_12_and_13(sales, seed):
    market = LOPSIDED.replace(sales=sales)
    env, paper, rng = duopoly_env.env(market, "belief"), Paper(market), np.random.default_rng(seed)
    env.reset(seed=seed)
    beliefs, prices = [np.eye(stock + 1)[-1] for stock in market.stock], [0, 0]
    for move in range(24):
        action = int(rng.integers(7))
        prices[move % 2] = market.prices[action]
        env.step(action)
        out = env.state()[1:3] == 0
        for f in range(2):
            beliefs[f] = paper.belief_after(beliefs[f], move, prices[f], prices[1 - f], out[f])
        found = np.split(env.observe("firm_0")[5:], [4])
        for f in np.flatnonzero(out) if out.any() else range(2):  # a sell-out skips the next turn
            assert found[f] == pytest.approx(beliefs[f], abs=1e-6)
        if out.any():
            break
