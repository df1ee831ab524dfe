import numpy as np
import pytest

import agents
from duopoly_env import load_market
from duopoly_env.agent import Mixture
from duopoly_env.engine import recorded_season
from tests.reference import LOPSIDED
from training.learning import PlayedSeasons, play_seasons
from training.learning.opponents import Opponents


@pytest.mark.parametrize("market", [LOPSIDED.replace(salvage=20), load_market("klein")])
@pytest.mark.parametrize("seat", range(2))
def test_a_seats_moves_add_up_to_its_season(market, seat):
    batch = play_seasons([agents.make("random", market, s) for s in range(2)], 50, seed=0)
    moves = (played := PlayedSeasons(seat, batch)).moves()
    discounted = moves.reward @ market.discount ** np.arange(market.horizon)
    assert discounted == pytest.approx(batch.state.profit[:, seat])
    assert played.steps == moves.made.sum() == (moves.stock[..., seat] > 0).sum()
    made, prices = moves.made[0], recorded_season(batch).prices[seat::2]
    assert (np.take(market.prices, moves.action[0]) == prices[:, seat])[made].all()
    assert (batch.rules.prices[moves.levels[0, :, 1 - seat]] == prices[:, 1 - seat]).all()


def test_a_mix_is_drawn_by_weight_once_a_season():
    members = [agents.make(f"fixed:price={price}", LOPSIDED, 1) for price in (50, 300)]
    mix, slots = Mixture(members, [3, 1]).for_batch(4000, 0), np.arange(4000)
    opening, later = np.zeros((4000, 5), np.float32), np.full((4000, 5), 0.5, np.float32)
    first, second, next_season = (mix.act_many(seen, slots) for seen in (opening, later, opening))
    assert np.mean(first == 1) == pytest.approx(0.75, abs=0.03)
    assert first.tolist() == second.tolist() != next_season.tolist()


def test_a_memoryless_opponent_plays_the_same_seasons_as_a_table():
    def follow(view):
        return 100 + view.rival_price / 2 - 10 * view.stock + view.price / 4 + view.period

    follow.memoryless = True
    own, asked = agents.make("random", LOPSIDED, 0), agents.make(follow, LOPSIDED, 1)
    (table,) = Opponents({0: [asked]}, 0, None).tabulated().team(0)
    assert table.table is not None
    np.testing.assert_equal(*(play_seasons([own, r], 50, 0).state.history for r in (asked, table)))
