import numpy as np
import pytest

import training
from duopoly_env import InputError, load_market
from duopoly_env.engine import Batch
from tests.reference import TINY
from training.learning.learner import LearningTask
from training.learning.q.updates import play_and_learn
from training.learning.registry import check_task, make_options
from training.learning.rounds import PlayedSeasons

KLEIN = load_market("klein")


def learner(market, seat, information="hidden", **given):
    options, task = make_options("q", market, given), LearningTask(market, (seat,), information, 0)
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
