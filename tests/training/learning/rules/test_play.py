import math
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from duopoly_env import InputError, InputWarning, load_market
from duopoly_env.engine import Batch
from tests.reference import TINY
from training.learning import LearnerSetup, RuleLearner, TaskFacts, make_options, train_with_rules

QRule = runpy.run_path(str(Path(__file__).parents[4] / "benchmarks/q_rule.py"))["QRule"]
KLEIN, CALVANO = load_market("klein"), load_market("calvano").replace(horizon=100)


def rule(make, market, seat, steps=100, information="hidden"):
    return RuleLearner("mine", make, TaskFacts("", 0, steps, market, seat), market, information)


def built_in(name, market, seat, **options):
    return make_options(name, market, options).build(LearnerSetup(market, (seat,), "hidden", 0))


def splitmix(key, index):
    """An entry of a key's stream of random bits, as the engine defines it."""
    bits = (key + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        bits = (bits ^ bits >> shift) * factor % 2**64
    return bits ^ bits >> 31


def draws_of_q(market, seat, seasons, seed):
    batch = Batch(market, seasons)
    batch.seed(seed)
    batch.open(batch.rows)
    for key in batch.state.key.tolist():
        for move in range(seat, 2 * market.horizon, 2):
            yield (splitmix(splitmix(key, -1), move) >> 11) / 2**53


@pytest.mark.parametrize("seats", [(0,), (1,), (0, 1)])
@pytest.mark.parametrize("market", [KLEIN, CALVANO], ids=["klein", "calvano"])
def test_q_written_as_a_rule_learns_what_q_does_from_the_same_draws(market, seats):
    steps, seasons, seed = 3_000, 30, 7
    options = {"steps": steps} | ({"exploration_decay": 1e-3} if market.simultaneous else {})
    ours, learners = ([built_in("q", market, s, **options) for s in range(2)] for _ in range(2))
    own = {}
    for seat in seats:
        start = ours[seat].values[seat][0, 0, 0, 0, 0].tolist()
        calvanos = {"rate": 0.15, "decay": 1e-3, "initial": start} if market.simultaneous else {}
        own[seat] = QRule(TaskFacts("", 0, steps, market, seat), **calvanos)
        own[seat].draw = draws_of_q(market, seat, seasons, seed).__next__
        learners[seat] = rule(lambda task: own[task.seat], market, seat)
    ours[0].train_beside(ours[1], seasons, seed)
    train_with_rules(learners, seasons, seed)

    prices = (0, *market.prices)
    for seat, learner in enumerate(learners):
        expected = ours[seat].values[seat][0, :, :, 0, 0]
        if seat in seats:
            found = [[own[seat].values[a, b] for b in prices] for a in prices[: len(expected)]]
        else:
            found = learner.values[seat][0, :, :, 0, 0]
        assert np.array(found) == pytest.approx(expected, abs=1e-9)
        assert learner.steps == steps


class Diary:
    """It sets random prices, and writes down all that it is told."""

    def __init__(self, task):
        self.task, self.acts, self.updates = task, [], []

    def act(self, view):
        self.acts.append((view, view.rng.choice(self.task.prices)))
        return self.acts[-1][1] + 0.01

    def update(self, view, price, profit, following):
        assert (view, price) == self.acts[-1]
        self.updates.append((view, price, profit, following))


def diaries(market, rival, seasons=6, information="hidden"):
    kept = Diary(TaskFacts("", 0, 1, market, 1))
    mine = rule(lambda task: kept, market, 1, information=information)
    train_with_rules([rival, mine], seasons, 3)
    return kept


@pytest.mark.parametrize("moves", ["alternating", "simultaneous"])
@pytest.mark.parametrize("rival", ["rule", "q", "pooled"])
def test_each_move_is_updated_with_the_profit_that_followed_it(moves, rival):
    market = TINY.replace(moves=moves, salvage=2, stock=2)
    other = rule(Diary, market, 0) if rival == "rule" else built_in(rival, market, 0, steps=10**6)
    kept = diaries(market, other)
    assert len(kept.updates) == len(kept.acts)
    assert sum(following is None for *_, following in kept.updates) == 6
    assert other.steps >= 6
    for view, price, profit, following in kept.updates:
        margin = price - market.cost[1]
        if following:
            assert (following.period, following.price) == (view.period + 1, price)
            assert profit == pytest.approx((view.stock - following.stock) * margin)
        else:
            ends = [sold * margin + (view.stock - sold) * 2 for sold in range(view.stock + 1)]
            assert profit in (ends if view.period == market.horizon - 1 else ends[-1:])
        assert view.rival_stock is None


def test_with_unlimited_stock_a_seasons_last_move_gets_no_update():
    market = KLEIN.replace(horizon=5)
    kept = diaries(market, built_in("q", market, 0))
    assert [view.period for view, *_ in kept.updates] == [0, 1, 2, 3] * 6
    assert kept.task.stock == math.inf
    for _, price, profit, following in kept.updates:
        assert profit == pytest.approx(following.sales * (price - 6))


def test_a_view_shows_what_the_information_allows():
    def last_view(information):
        return diaries(TINY, rule(Diary, TINY, 0), 1, information).acts[-1][0]

    assert last_view("full").rival_stock is not None
    assert last_view("belief").rival_belief.sum() == pytest.approx(1)


def test_a_round_ends_after_the_season_in_which_both_have_converged():
    pair = [rule(partial(QRule, patience=20, rate=0), KLEIN, seat) for seat in range(2)]
    train_with_rules(pair, 5, 0)
    assert [learner.steps for learner in pair] == [100, 100]


def test_an_answer_that_is_no_price_is_refused_and_an_index_is_warned_of():
    def play(answer):
        methods = {"__init__": lambda *_: None, "act": lambda *_: answer, "update": lambda *_: None}
        train_with_rules([rule(type("Odd", (), methods), KLEIN, s) for s in range(2)], 1, 0)

    for answer in None, math.nan, "9", [9, 10]:
        with pytest.raises(InputError, match=r"mine in seat 0 returned .* not a price \(period 0"):
            play(answer)
    with pytest.warns(InputWarning, match="not its index"):
        play(2)
    play(np.array([9.0]))
