import numpy as np
import pytest

import training
from duopoly_env import InputError, load_market
from duopoly_env.engine import Batch
from tests.reference import TINY
from training.learning.learner import LearnerSetup
from training.learning.q.updates import play_and_learn
from training.learning.registry import check_task, make_options
from training.learning.rounds import PlayedSeasons

KLEIN, CALVANO = load_market("klein"), load_market("calvano")


def learner(market, seat, information="hidden", **given):
    options, task = make_options("q", market, given), LearnerSetup(market, (seat,), information, 0)
    check_task(options, task)
    return options.build(task)


def learn_together(market, seasons, **given):
    learners = [learner(market, seat, steps=seasons * market.horizon, **given) for seat in range(2)]
    batch = Batch(market, seasons, record=True)
    batch.seed(5)
    batch.open(batch.rows)
    play_and_learn(batch.rules, batch.state, learners[0].compiled(0), learners[1].compiled(1))
    return learners, batch


def kleins_profit(own, rival):
    """A move's profit at two of Klein's prices, 0 to 1."""
    return own * (1 - own) * (1.0 if own < rival else 0.5 if own == rival else 0.0)


def test_the_updates_are_kleins():
    (_, second), batch = learn_together(KLEIN, 6)
    values = np.zeros((7, 7))
    for season in batch.state.history:
        rivals, owns = season[0::2, 0, 0] - 1, season[1::2, 1, 0] - 1
        for state, own, following in zip(rivals, owns, rivals[1:], strict=False):
            reward = (kleins_profit(own / 6, state / 6) + kleins_profit(own / 6, following / 6)) / 2
            target = reward + 0.95**2 * values[following].max()
            values[state, own] = 0.7 * values[state, own] + 0.3 * target
    assert values.max() > 0.1
    np.testing.assert_allclose(second.values[1].squeeze()[1:], values, atol=1e-12)


@pytest.mark.parametrize(
    ("market", "given"),
    [
        (KLEIN, {"sees": "nothing"}),
        (TINY.replace(salvage=(20, 5)), {"information": "full"}),
        (TINY, {"sees": "price+stock", "rate_decay": 0}),
        (TINY.replace(moves="simultaneous", salvage=(20, 5)), {"sees": "price+rival_price+stock"}),
        (CALVANO.replace(horizon=10), {"sees": "nothing"}),
    ],
)
def test_a_record_teaches_what_playing_does(market, given):
    online, batch = learn_together(market, 30, **given)
    for seat in range(2):
        later = learner(market, seat, **given)
        later.learn([PlayedSeasons(seat, batch)])
        assert later.values[seat].any()
        np.testing.assert_allclose(later.values[seat], online[seat].values[seat], atol=1e-9)


def test_exploration_falls_geometrically_to_a_millionth():
    q = learner(KLEIN, 0)
    assert [q.exploration(s) for s in (0, 125_000, 250_000)] == pytest.approx([1, 1e-3, 1e-6])
    _, batch = learn_together(KLEIN, 40, final_exploration=1)
    counts = np.bincount(batch.state.history[:, 0::2, 0, 0].ravel())
    assert counts[0] == 0
    assert np.abs(counts[1:] / counts.sum() - 1 / 7).max() < 0.02


def test_the_state_has_what_the_market_and_the_information_allow():
    assert learner(KLEIN, 0).agent(0).table.shape == (1, 1, 8, 1, 1)
    assert learner(TINY, 1).agent(1).table.shape == (4, 1, 4, 4, 1)
    assert learner(TINY, 1, "full").agent(1).table.shape == (4, 1, 4, 4, 3)
    assert learner(TINY, 0, sees=" Nothing").agent(0).table.size == 1
    assert learner(TINY, 0, sees=["stock", "rival-price"]).options.sees == "rival_price+stock"


@pytest.mark.parametrize(
    ("market", "given", "message"),
    [
        (TINY, {"sees": "rival_stock"}, "--information full"),
        (TINY, {"sees": "stok"}, "Did you mean 'stock'"),
        (TINY, {"sees": "nothing+stock"}, "nothing alone"),
        (TINY, {"information": "belief"}, "cannot hold beliefs"),
        (TINY, {"learning_rate": "2"}, "learning_rate"),
        (KLEIN, {"discount": 1}, "without end"),
        (KLEIN, {"initial_values": "against_random"}, "move simultaneously"),
        (CALVANO, {"final_exploration": 0.1}, "exploration_decay=0"),
    ],
)
def test_bad_options_are_refused(market, given, message):
    with pytest.raises(InputError, match=message):
        learner(market, 0, **given)


@pytest.mark.parametrize("seat", [0, 1])
def test_train_comes_close_to_the_best_response(folder, seat):
    training.train("undercut", out="q", algorithm="q", market=TINY, seat=seat, steps=200_000)
    found = training.score("./q", opponent="undercut", market=TINY, seat=seat)
    assert found.method == "exact"
    assert found.share > 0.97


def calvanos_profit(own, rival):
    weight, rivals = np.exp((2 - own) / 0.25), np.exp((2 - rival) / 0.25)
    return (own - 1) * weight / (1 + weight + rivals)


def test_the_updates_and_the_rule_of_convergence_are_calvanos():
    (_, second), batch = learn_together(CALVANO, 3, exploration_decay=4e-3)
    prices = np.array(CALVANO.prices)
    start = calvanos_profit(prices[:, None], prices).mean(axis=1) / (1 - 0.95)
    values, unchanged = np.tile(start, (16, 16, 1)), 0
    for rivals, owns in zip(*(batch.record_of(seat).chosen for seat in range(2)), strict=True):
        state, unchanged = (0, 0), unchanged + 1
        for own, rival in zip(owns[:-1], rivals[:-1], strict=True):
            reward, row = calvanos_profit(prices[own - 1], prices[rival - 1]), values[state]
            best, state = row.argmax(), (own, rival)
            row[own - 1] = 0.85 * row[own - 1] + 0.15 * (reward + 0.95 * values[state].max())
            unchanged = unchanged + 1 if row.argmax() == best else 0
    np.testing.assert_allclose(second.values[1].squeeze(), values, atol=1e-9)
    assert second.unchanged[1] == unchanged
    assert learner(CALVANO, 0).exploration(10**6) == pytest.approx(np.exp(-4))


@pytest.mark.parametrize("sees", ["price+rival_price", "nothing", "period+rival_price"])
def test_the_loop_for_repeated_games_learns_what_the_engines_loop_does(sees):
    market = CALVANO.replace(horizon=20, cost=(1, 1.2), demand=CALVANO.demand.replace(quality=7))
    given = {"sees": sees, "exploration_decay": 0.002}
    slow, _ = learn_together(market, 50, **given)
    fast = [learner(market, seat, **given) for seat in range(2)]
    fast[0].train_beside(fast[1], 50, seed=5)
    for seat in range(2):
        np.testing.assert_allclose(fast[seat].values[seat], slow[seat].values[seat], atol=1e-12)


def test_two_learners_stop_once_both_have_converged():
    pair = [learner(CALVANO, s, exploration_decay=1e-4, patience=2_000 + s) for s in range(2)]
    pair[0].train_beside(pair[1], 2_000, seed=0)
    assert [one.converged for one in pair] == [True, True]
    assert 2_000 < pair[0].steps < 1_000_000
