import json

import gymnasium
import numpy as np
import pytest

from duopoly_env import InputError, Market, env, load_market
from duopoly_env.agent import TableAgent
from duopoly_env.engine import AT_RANDOM, Batch, playable, recorded_season, unexpected_sales
from tests.reference import LOPSIDED

KLEIN = load_market("klein").replace(horizon=6)
CHANCES = np.array([0, 0.1, 0.25, 0, 0.05, 0.6, 0])


def played(market, tables, size=1, **options):
    tables = [np.full((1,) * 5, t, np.int16) if np.isscalar(t) else t for t in tables]
    batch = Batch(market, size, tables=tables, **options)
    batch.seed(0)
    batch.open(batch.rows)
    return batch


@pytest.mark.parametrize(("first", "second"), [(3, 3), (2, 5), (6, 1), (0, 0)])
def test_a_period_earns_what_a_move_of_kleins_game_does(first, second):
    season = recorded_season(played(KLEIN, [first + 1, second + 1], record=True))
    prices, margins = np.array([first, second]) / 6, np.array([first, second])
    cheapest = prices == prices.min()
    expected = prices * (1 - prices) * cheapest / cheapest.sum()
    assert season.sales[2:4].sum(axis=0) * margins == pytest.approx(expected)


@pytest.mark.parametrize("sales", ["poisson", "bernoulli", "expected"])
def test_unlimited_stock_sells_what_ample_stock_would(sales):
    market = LOPSIDED.replace(stock="unlimited", sales=sales, discount=1)
    batch = played(market, [2, 3], record=True, beliefs=True)
    season = recorded_season(batch)
    assert season.sales.sum(axis=0) * [45, 55] == pytest.approx(season.profit)
    assert season.sales.sum(axis=0) == pytest.approx(batch.state.sold[0])
    assert batch.state.belief.tolist() == [[[0, 1], [0, 1]]]
    assert not batch.leftovers().any()
    json.dumps([season.moves(), season.rows()], allow_nan=False)
    if sales != "expected":
        ample = played(market.replace(stock=500), [2, 3], record=True)
        assert season.sales.tolist() == recorded_season(ample).sales.tolist()


def test_expected_sales_hold_no_surprise():
    batch = played(KLEIN, [4, 4], record=True, learner=0)
    assert batch.state.sales[0, 2:4].all()
    assert not unexpected_sales(batch, np.array([2], np.uint32)).any()


def test_salvage_is_discounted_like_the_last_period():
    plain, paid = (played(LOPSIDED.replace(salvage=s), [5, 5], 50) for s in (0, [7, -2]))
    assert paid.leftovers().any(axis=0).all()
    assert not paid.leftovers().all()
    extra = paid.leftovers() * [7, -2]
    assert paid.state.reward - plain.state.reward == pytest.approx(extra)
    assert paid.state.profit - plain.state.profit == pytest.approx(extra * 0.95**11)


def test_undiscounted_salvage_is_a_higher_cost_plus_a_constant():
    market = LOPSIDED.replace(discount=1)
    paid = played(market.replace(salvage=20), [AT_RANDOM] * 2, 50)
    dearer = played(market.replace(cost=[25, 45]), [AT_RANDOM] * 2, 50)
    assert paid.state.profit == pytest.approx(dearer.state.profit + 20 * np.array([3, 6]))


@pytest.mark.parametrize("seat", range(2))
def test_salvage_comes_once_with_the_last_reward(seat):
    market = Market(horizon=3, stock=[2, 5], prices=[1e9], salvage=[10, 1])
    aec, rewards = env(market), []
    aec.reset(seed=0)
    for firm in aec.agent_iter():
        _, reward, ended, _, _ = aec.last()
        rewards += [reward] * (firm == f"firm_{seat}")
        aec.step(None if ended else 0)
    assert rewards == [0, 0, 0, [20, 5][seat]]
    envs = gymnasium.make_vec("Duopoly-v0", 1, market=market, opponent="fixed", seat=seat)
    envs.reset(seed=0)
    assert [envs.step([0])[1][0] for _ in range(7)] == [*rewards[1:], *rewards]


@pytest.mark.parametrize(
    "market",
    [
        LOPSIDED.replace(salvage=3),
        KLEIN,
        pytest.param(LOPSIDED.replace(stock=[1, 4, 2], cost=5, delay=None), marks=pytest.mark.slow),
    ],
)
def test_a_block_of_markets_plays_as_each_would_alone(market):
    tables = [CHANCES.reshape(1, 1, 1, 1, 1, -1), *[AT_RANDOM] * (market.firms - 1)]
    together, alone = (played(market, tables, 600, beliefs=True, record=on) for on in (False, True))
    for name in "move", "stock", "level", "sold", "profit", "belief":
        assert np.array_equal(getattr(together.state, name), getattr(alone.state, name))


def test_a_season_has_tidy_rows():
    season = recorded_season(played(LOPSIDED, [4, 4], record=True))
    rows = season.rows()
    assert len(rows) == 12 * 2 * 2
    assert rows[2].keys() == {"move", "period", "time", "mover", "seat", "price", "sales", "stock"}
    assert (rows[3]["time"], rows[3]["mover"], rows[3]["price"]) == (0.3, 1, 120)
    assert sum(row["sales"] for row in rows if row["seat"] == 1) == 6 - rows[-1]["stock"]


def test_an_alias_table_holds_exactly_the_chances():
    rng = np.random.default_rng(0)
    chances = rng.dirichlet([0.3] * 7, (12, 1, 8, 4, 1)) * (rng.random((12, 1, 8, 4, 1, 7)) < 0.7)
    chances[..., 3] += 1 - chances.sum(axis=-1)
    columns = playable(chances, LOPSIDED, 0).astype(int)
    kept = (columns[..., 0] * 2**15 + columns[..., 1]) / 2**30
    passed_on = (1 - kept)[..., None] * (columns[..., 2:] == np.arange(1, 8))
    found = (kept + passed_on.sum(axis=-2)) / 7
    assert found == pytest.approx(chances, abs=1e-8)
    assert not found[chances == 0].any()


class Mixed(TableAgent):
    """Its chances are reversed in odd periods."""

    table = np.array([CHANCES, CHANCES[::-1]] * 3, np.float32).reshape(6, 1, 1, 1, 1, 7)


def test_mixed_prices_follow_their_chances_in_the_rules_and_when_asked():
    agent, batch = Mixed(KLEIN), played(KLEIN, [Mixed.table, 4], 4000, record=True)
    agent.reset(seed=0)
    for period, chances in enumerate([CHANCES, CHANCES[::-1]]):
        observations = np.tile(np.float32([period / 6, 1, 0.5, 0.5, 1]), (4000, 1))
        assert agent.behaviour(observations)[0] == pytest.approx(chances)
        asked = agent.act_many(observations, batch.rows)
        for actions in asked, batch.state.history[:, 2 * period, 0, 0] - 1:
            shares = np.bincount(actions, minlength=7) / 4000
            assert (abs(shares - chances) <= 4 * np.sqrt(chances / 4000)).all()


def test_only_chances_that_cannot_change_are_prepared_once():
    table = Mixed.table.copy()
    assert playable(table, KLEIN, 0) is not playable(table, KLEIN, 0)
    table.setflags(write=False)
    assert playable(table, KLEIN, 0) is playable(table, KLEIN, 0)


@pytest.mark.parametrize("table", [Mixed.table[:3], Mixed.table[..., :6], -Mixed.table])
def test_a_table_that_does_not_fit_is_refused(table):
    with pytest.raises(InputError, match="table"):
        playable(table, KLEIN, 0)
