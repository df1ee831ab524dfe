"""What only a simulator knows reaches the infos if it is asked for, and is right."""

import gymnasium
import numpy as np
import pytest
from scipy.stats import poisson

import duopoly_env
from tests.reference import LOPSIDED

MARGINS = np.array(LOPSIDED.prices)[[4, 3]] - LOPSIDED.cost


@pytest.mark.parametrize("stock", [1, 3])
@pytest.mark.parametrize("mean", [1e-3, 0.4, 1, 2.5])
def test_the_mean_is_that_of_poisson_sales_cut_off_at_the_stock(mean, stock):
    market = LOPSIDED.replace(horizon=1, stock=stock, delay=0.5, demand=lambda *_: 2 * mean)
    env = duopoly_env.batch_env(300, market, privileged=True)
    env.reset(seed=0)
    env.step(np.zeros(300, int)), env.step(np.zeros(300, int))
    right = poisson.sf(range(stock), mean).sum()
    assert env.last()[4]["mean_sales"] == pytest.approx(np.full((300, 2), right), rel=1e-11)


@pytest.mark.parametrize("seat", range(2))
def test_the_sales_are_what_left_the_stock_and_centre_on_their_mean(seat):
    settings = {"market": LOPSIDED, "opponent": "pk", "seat": seat}
    env = gymnasium.make_vec("Duopoly-v0", 500, privileged=True, **settings)
    plain = gymnasium.make_vec("Duopoly-v0", 500, **settings)
    assert plain.reset(seed=0)[1] == {}
    info, under_way = env.reset(seed=0)[1], np.ones((500, 1), bool)
    sales, means = info["sales"], info["mean_sales"]
    for actions in np.full((LOPSIDED.horizon, 500), 3):
        seen, _, ended, _, info = env.step(actions)
        unprivileged = plain.step(actions)
        assert np.array_equal(seen, unprivileged[0]) and unprivileged[4] == {}
        assert np.array_equal(info["state"], env.state())
        sales, means = sales + info["sales"] * under_way, means + info["mean_sales"] * under_way
        gone = (1 - info["state"][:, 1:3]) * LOPSIDED.stock
        assert np.allclose(sales * under_way, gone * under_way, atol=1e-5)
        under_way[ended] = False
    surprise = sales - means
    assert (np.abs(surprise.mean(axis=0)) < 4 * surprise.std(axis=0) / 500**0.5).all()


@pytest.mark.parametrize("end_together", [False, True])
def test_each_firms_sales_since_its_move_are_what_it_is_paid_for(end_together):
    batch = duopoly_env.batch_env(4, LOPSIDED, privileged=True)
    one = duopoly_env.env(LOPSIDED, end_together=end_together, privileged=True)
    for env in batch, one:
        env.reset(seed=1)
        sold = np.zeros(2)
        for firm in env.agent_iter():
            _, reward, ended, _, info = env.last()
            seat = env.possible_agents.index(firm)
            assert np.array_equal(reward, info["sales"][..., seat] * MARGINS[seat])
            assert np.array_equal(info["state"], env.state())
            sold[seat] += info["sales"][..., seat].sum()
            env.step(None if np.all(ended) else np.full(np.shape(ended), 4 - seat))
        assert sold.all()


def test_stable_baselines_gets_the_ended_season_in_infos_and_the_new_one_in_reset_infos():
    env = duopoly_env.sb3_vec_env(3, LOPSIDED.replace(horizon=2, stock=50), privileged=True)
    env.seed(0)
    env.reset()
    env.step(np.full(3, 4))
    _, rewards, ended, infos = env.step(np.full(3, 4))
    assert ended.all()
    assert rewards.tolist() == [info["sales"][0] * MARGINS[0] for info in infos]
    assert [info["state"][0] for info in infos] == [1] * 3
    assert np.array_equal([info["state"] for info in env.reset_infos], env.state())
    assert env.state()[0].tolist() == [0, 1, 1, 0, 0]
