"""Simple reference learners, which any algorithm should beat. Each is written as a user's would be.

Their settings are first guesses, which were tried on the scenarios 0 to 3 with the seed 100.
"""

import itertools
import math
from functools import partial

import numpy as np

import agents


def _markets(task):
    """So many that each plays 100 seasons."""
    return task.make_vec(task.steps // task.horizon // 100, autoreset_mode="SameStep")


def _rounds(task, rounds, policy, draw):
    """Share the track's seasons among rounds. Each gives the rules and profits of its seasons.

    A market keeps its rule for a season. `draw(n)` gives rules for `n` new seasons, and
    `policy(rules, observations)` their actions.
    """
    observations, _ = (envs := _markets(task)).reset()
    rules, profits = draw(0), np.zeros(envs.num_envs)
    rules = np.zeros_like(rules, shape=(envs.num_envs, *rules.shape[1:]))
    for _ in range(rounds):
        ended_rules, ended_profits = [], []
        while len(ended_rules) < task.steps // task.horizon // rounds:
            if (new := observations[:, 0] == 0).any():
                rules[new], profits[new] = draw(new.sum()), 0
            worth = task.discount ** (observations[:, 0] * task.horizon)
            observations, rewards, ended, _, _ = envs.step(policy(rules, observations))
            profits += worth * rewards
            ended_rules += rules[ended].tolist()
            ended_profits += profits[ended].tolist()
        yield np.array(ended_rules), np.array(ended_profits)


def _hold(actions, observations):
    return np.broadcast_to(actions, len(observations))


def fixed_price(task):
    """Successive halving: try every fixed price, and drop the worse half after each round."""
    left, (sums, counts) = np.arange(len(task.prices)), np.zeros((2, len(task.prices)))
    turns = itertools.count()

    def draw(count):
        return left[np.fromiter(turns, int, count) % len(left)]

    for actions, profits in _rounds(task, math.ceil(math.log2(len(left))), _hold, draw):
        np.add.at(sums, actions, profits)
        np.add.at(counts, actions, 1)
        left = left[np.argsort(-sums[left] / counts[left].clip(1))][: -(-len(left) // 2)]
    return agents.from_policy(partial(_hold, left[0]))


def bandit(task):
    """Upper confidence bounds over fixed prices, in 100 rounds."""
    sums, counts = np.zeros((2, len(task.prices)))

    def draw(count):
        if not counts.all():
            return np.full(count, np.flatnonzero(counts == 0)[-1])
        means = sums / counts
        return np.full(count, np.argmax(means + 0.3 * means.max() / np.sqrt(counts)))

    for actions, profits in _rounds(task, 100, _hold, draw):
        np.add.at(sums, actions, profits)
        np.add.at(counts, actions, 1)
    return agents.from_policy(partial(_hold, np.argmax(sums / counts.clip(1))))


def three_numbers(task):
    """A price that is linear in the pace of sales and the rival's price, by a random search.

    Each round draws rules about a centre, gives each one season, and moves to the best third.
    """
    rng, prices = np.random.default_rng(task.seed), len(task.prices)
    centre, spread = np.array([0.5, 0.3, 0.2]), np.array([0.15, 0.3, 0.3])

    def policy(rules, observations):
        time, stock, _, rival_price, has_offer = observations.T
        ahead, rival = 1 - time - stock, np.where(has_offer, rival_price, 1) - 0.5
        share = rules[..., 0] + rules[..., 1] * ahead + rules[..., 2] * rival
        return np.clip(np.round(share * prices) - 1, 0, prices - 1).astype(int)

    def draw(count):
        return rng.normal(centre, spread, (count, 3))

    rounds = 10 if task.steps <= 100 * task.horizon else 25
    for rules, profits in _rounds(task, rounds, policy, draw):
        best = rules[np.argsort(-profits)[: len(rules) // 3]]
        centre, spread = (centre + best.mean(axis=0)) / 2, 0.7 * spread + 0.3 * best.std(axis=0)
    return agents.from_policy(partial(policy, centre))


def thompson(task):
    """Thompson sampling that ignores the rival, in 100 rounds.

    Each price has a steady rate of Poisson sales, with a gamma prior. A round draws the rates, and
    plays the prices that are best for them by period and stock.
    """
    (observations, _), rng = (envs := _markets(task)).reset(), np.random.default_rng(task.seed)
    margins = np.subtract(task.prices, task.cost)
    sales, periods = np.ones(len(margins)), np.full(len(margins), task.horizon / task.stock)
    for _ in range(100):
        policy, seasons = _best_for(task, rng.gamma(sales, 1 / periods), margins), 0
        while seasons < envs.num_envs:
            observations, rewards, ended, _, _ = envs.step(actions := policy(observations))
            seasons += ended.sum()
            np.add.at(sales, actions, rewards.clip(0) / np.maximum(margins[actions], 1e-9))
            np.add.at(periods, actions, 1)
    return agents.from_policy(_best_for(task, sales / periods, margins))


def _best_for(task, rates, margins):
    stocks = np.arange(task.stock + 1)
    # By [price, demand]. The last demand is "or more".
    chances = np.exp(-rates[:, None]) * rates[:, None] ** stocks / np.cumprod(stocks.clip(1.0))
    chances[:, -1] += 1 - chances.sum(axis=1)
    sold = np.minimum(stocks[:, None], stocks)  # [demand, stock]
    values, table = np.zeros(len(stocks)), np.zeros((task.horizon + 1, len(stocks)), int)
    for period in reversed(range(task.horizon)):
        worth = (
            margins[:, None] * (chances @ sold) + task.discount * chances @ values[stocks - sold]
        )
        table[period], values = worth.argmax(axis=0), worth.max(axis=0)
    scale = [task.horizon, task.stock]
    return lambda observations: table[*np.round(observations[:, :2] * scale).astype(int).T]
