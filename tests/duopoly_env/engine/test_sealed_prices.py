import copy
import pickle

import numpy as np
import pytest

from duopoly_env import InputError, Market, load_market, market_to_toml
from duopoly_env.engine import AT_RANDOM, INFORMATION, layout, recorded_season
from tests.duopoly_env.engine.test_rules import played
from tests.literal import Paper, SimultaneousGame
from tests.reference import LOPSIDED

AT_ONCE = LOPSIDED.replace(moves="simultaneous")
THREE = AT_ONCE.replace(stock=[1, 4, 2], cost=5)


def all_that_shows(batch):
    state = batch.state._replace(sealed=(), pmf=())
    seats = range(batch.market.firms)
    layouts = [layout(batch.market, seat, kind) for seat in seats for kind in INFORMATION]
    records = [batch.record_of(seat).chosen for seat in seats]
    return [*state, *records, *(batch.observe(seen, batch.rows) for seen in layouts)]


@pytest.mark.parametrize("market", [AT_ONCE, THREE, load_market("calvano").replace(horizon=3)])
def test_nothing_depends_on_a_new_price_until_all_have_set_theirs(market):
    rng, last = np.random.default_rng(0), market.firms - 1
    batch = played(market, [None] * market.firms, 40, beliefs=True, record=True)
    for _ in range(market.horizon):
        other, moves = copy.deepcopy(batch), batch.state.move.copy()
        period = moves // market.firms
        for seat in range(market.firms):
            rows = batch.waiting_for(seat)
            rows = rows[batch.state.move[rows] // market.firms == period[rows]]
            for each in batch, other:
                each.play(rows, rng.integers(len(market.prices), size=len(rows)))
            sealed = np.flatnonzero(batch.state.move // market.firms == period)
            for one, two in zip(all_that_shows(batch), all_that_shows(other), strict=True):
                assert len(one) == 0 or np.array_equal(one[sealed], two[sealed])
        if not moves.any():
            assert (batch.state.level[:, :last] != other.state.level[:, :last]).any()


@pytest.mark.parametrize("market", [LOPSIDED, AT_ONCE, THREE])
def test_the_record_of_a_seat_holds_what_it_saw_and_chose(market):
    rng, batch = np.random.default_rng(1), played(market, [None] * market.firms, 30, record=True)
    moves = []
    for seat in list(range(market.firms)) * market.horizon:
        rows, state = batch.waiting_for(seat), batch.state
        actions = rng.integers(len(market.prices), size=len(rows))
        at = rows, state.move[rows] // market.firms
        moves.append((seat, at, state.level[rows], state.stock[rows], actions + 1))
        batch.play(rows, actions)
    records = [batch.record_of(seat) for seat in range(market.firms)]
    for seat, at, levels, stock, chosen in moves:
        assert np.array_equal(records[seat].levels[at], levels)
        assert np.array_equal(records[seat].stock[at], stock)
        assert np.array_equal(records[seat].chosen[at], chosen)
    assert sum(np.count_nonzero(r.chosen) for r in records) == sum(len(m[-1]) for m in moves)
    for seat, record in enumerate(records):
        earned = record.sales * (batch.rules.prices[record.chosen] - market.cost[seat])
        assert earned @ batch.rules.worth == pytest.approx(batch.state.profit[:, seat])


def test_a_block_of_markets_plays_as_each_would_alone():
    together, alone = (played(THREE, [AT_RANDOM] * 3, 300, record=on) for on in (False, True))
    assert np.array_equal(together.state.profit, alone.state.profit)


def test_a_season_has_one_interval_a_period_and_beliefs_follow_it():
    batch = played(AT_ONCE, [AT_RANDOM] * 2, record=True, beliefs=True)
    season, paper = recorded_season(batch), Paper(AT_ONCE)
    assert season.times.tolist() == list(range(13))
    assert season.prices[0].all()
    assert np.array_equal(season.sales, -np.diff(season.stock, axis=0))
    assert [(row["period"], row["mover"]) for row in season.rows()[1:3]] == [(0, None), (1, None)]
    paper.mean = SimultaneousGame(AT_ONCE).mean
    belief = [0] * 6 + [1]
    for period, (rival, price) in enumerate(season.prices):
        sold_out = season.stock[period + 1, 1] == 0
        belief = paper.belief_after(belief, 2 * period + 1, price, rival, sold_out)
    assert batch.state.belief[0, 1] == pytest.approx(belief)


def test_a_delay_is_refused_and_a_change_of_moves_drops_it():
    with pytest.raises(InputError, match="delay: with moves"):
        Market(moves=" Simultaneous", delay=0.5)
    with pytest.raises(InputError, match="delay: with moves"):
        AT_ONCE.replace(delay=0.5)
    assert THREE.offsets == (0, 0, 0)
    assert load_market("simultaneous").replace(moves="alternating") == Market()


@pytest.mark.parametrize("market", [THREE, load_market("calvano")])
def test_a_simultaneous_market_is_stored_whole(market, tmp_path):
    (tmp_path / "market.toml").write_text(market_to_toml(market))
    assert load_market(tmp_path / "market.toml") == market
    assert Market.model_validate_json(market.model_dump_json()) == market
    assert pickle.loads(pickle.dumps(market)) == market


def test_an_alternating_market_is_stored_without_the_key():
    market = Market(moves="alternating")
    assert "moves" not in market.model_dump_json() + repr(market)
    assert "moves =" not in market_to_toml(market)
    released = copy.copy(market)
    del vars(released)["moves"]
    assert pickle.loads(pickle.dumps(released)) == market
