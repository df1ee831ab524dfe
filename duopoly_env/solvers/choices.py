"""How the mover chooses in one strip of situations, given each level's outcomes there.

`outcomes` has the axes [level, row of the strip, rival's stock].
"""

import math
from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.solvers.arithmetic import clear, is_as_good
from duopoly_env.solvers.tiles import COLUMNS, ROWS, full, load, store, where

LEAST_CHANCE = 1e-6
"""`improve` drops a price whose chance falls below this. The steps skip prices with no chance."""


class Choice(NamedTuple):
    """How the mover chooses. An axis that does not matter has length one.

    With no goal, it follows `levels` or `chances`. With a goal, the backward step writes the best
    `levels`. With a goal and `beliefs`, it adds to `scores`, and moves `chances` towards the best.
    """

    goal: tuple[float, float] = (0.0, 0.0)  # the weights of the two firms' profits
    # [standing level, rival's level, stock, rival's stock]:
    levels: np.ndarray = np.empty((0, 0, 0, 0), np.int16)
    chances: np.ndarray = np.empty((0, 0, 0, 0, 0))  # the same axes, and then [action]
    beliefs: np.ndarray = np.empty((0, 0, 0))  # [rival's level, stock, rival's stock]
    scores: np.ndarray = np.empty((0, 0, 0))  # [rival's level, stock, action]
    step: float = 0.0
    temperature: float = 0.0


def given_choice(policy: np.ndarray) -> Choice:
    """One period of a policy, as compiled code reads it."""
    if policy.ndim == 5:
        return Choice(chances=np.require(policy, float, ["C", "W"]))
    return Choice(levels=np.require(policy, np.int16, ["C", "W"]))


def standing_levels(choice: Choice) -> int:
    """The length of its first axis: 1, unless it depends on the mover's standing price."""
    return max(len(choice.levels), len(choice.chances))


@inlined
def entry(
    policy: np.ndarray, standing: int, rival_level: int, stock: int, rival_stock: int
) -> tuple[int, int, int, int]:
    """The index of a situation in a policy whose axes may have length one."""
    return (
        min(standing, policy.shape[0] - 1),
        min(rival_level, policy.shape[1] - 1),
        min(stock, policy.shape[2] - 1),
        min(rival_stock, policy.shape[3] - 1),
    )


@inlined
def stocks_with_an_offer(top: int, opening: int) -> range:
    """The stocks in a strip at which the mover has something to sell."""
    return range(max(top, 1), min(top + ROWS, opening + 1))


@kernel
def maximise(
    choice: Choice, rival_level: int, top: int, outcomes: np.ndarray, chosen: np.ndarray
) -> None:
    """Write the best levels. Here `outcomes` has the axes [firm, measure] in front."""
    (own_weight, rival_weight), width = choice.goal, chosen.shape[1]
    for column in range(0, width, COLUMNS):
        best, levels = full(-np.inf), full(0)
        for level in range(outcomes.shape[2] - 1, 0, -1):
            values = load(outcomes[0, 0], level * chosen.size + column, width)
            if rival_weight > 0:
                rivals = load(outcomes[1, 0], level * chosen.size + column, width)
                values = own_weight * values + rival_weight * rivals
            levels = where(is_as_good(values, best), full(level), levels)
            best = where(values >= best, values, best)
        store(chosen, column, width, levels)
    for stock in stocks_with_an_offer(top, choice.levels.shape[2] - 1):
        row, out = chosen[stock - top], choice.levels[0, rival_level, stock]
        for rival_stock in range(len(out)):
            out[rival_stock] = row[rival_stock]


@kernel
def add_scores(
    choice: Choice, rival_level: int, top: int, weight: float, outcomes: np.ndarray
) -> None:
    """Average one firm's outcomes over the beliefs: `scores(a) += weight · Σₘ b(m) · Q(a, m)`."""
    for stock in stocks_with_an_offer(top, choice.beliefs.shape[1] - 1):
        belief, scores = choice.beliefs[rival_level, stock], choice.scores[rival_level, stock]
        for action in range(len(scores)):
            values, score = outcomes[action + 1, stock - top], 0.0
            for rival_stock in range(len(belief)):
                score += belief[rival_stock] * values[rival_stock]
            scores[action] += weight * score


@kernel
def improve(choice: Choice, rival_level: int, top: int, target: np.ndarray) -> None:
    """Move chances that do not depend on the rival's stock a step towards the better prices.

    `chances ← (1 − step) · chances + step · softmax(scores / temperature)`. At temperature zero,
    the softmax is the best action, by the tie rule.
    """
    for stock in stocks_with_an_offer(top, choice.scores.shape[1] - 1):
        _softmax(choice.scores[rival_level, stock], choice.temperature, target)
        chances, total = choice.chances[0, rival_level, stock, 0], 0.0
        for action in range(len(target)):
            chance = chances[action] + choice.step * (target[action] - chances[action])
            chances[action] = chance if chance >= LEAST_CHANCE else 0.0
            total += chances[action]
        for action in range(len(target)):
            chances[action] /= total


@inlined
def _softmax(scores: np.ndarray, temperature: float, out: np.ndarray) -> None:
    best, chosen, total = -np.inf, 0, 0.0
    for action in range(len(scores) - 1, -1, -1):
        if is_as_good(scores[action], best):
            best, chosen = max(scores[action], best), action
    for action in range(len(scores)):
        gap = best - scores[action]
        if gap < -math.log(LEAST_CHANCE) * temperature:
            out[action] = math.exp(-gap / temperature)
        else:
            out[action] = action == chosen
        total += out[action]
    for action in range(len(scores)):
        out[action] /= total


@kernel
def find_spans(
    choice: Choice, rival_level: int, top: int, stocks: tuple[int, int], spans: np.ndarray
) -> None:
    """For each level, the least and the greatest rival's stock at which it is chosen in a strip.

    Its outcomes are needed nowhere else. A level that is never chosen gets an empty span.
    """
    for level in range(len(spans)):
        spans[level, 0], spans[level, 1] = stocks[1] + 1, -1
    if top == 0:  # a sold-out firm makes no offer
        _widen(spans, 0, 0, stocks[1])
    for stock in stocks_with_an_offer(top, stocks[0]):
        for standing in range(len(choice.chances)):
            chances = choice.chances[entry(choice.chances, standing, rival_level, stock, 0)[:3]]
            for rival_stock in range(len(chances)):
                last = rival_stock if len(chances) > 1 else stocks[1]
                for action in range(chances.shape[1]):
                    if chances[rival_stock, action] > 0:
                        _widen(spans, action + 1, rival_stock, last)
        for standing in range(len(choice.levels)):
            levels = choice.levels[entry(choice.levels, standing, rival_level, stock, 0)[:3]]
            for rival_stock in range(len(levels)):
                last = rival_stock if len(levels) > 1 else stocks[1]
                _widen(spans, np.uintp(levels[rival_stock]), rival_stock, last)


@inlined
def _widen(spans: np.ndarray, level: int | np.uintp, first: int, last: int) -> None:
    spans[level, 0], spans[level, 1] = min(spans[level, 0], first), max(spans[level, 1], last)


@kernel
def follow(
    choice: Choice, rival_level: int, top: int, outcomes: np.ndarray, values: np.ndarray
) -> None:
    """In each situation, take the outcome of what is chosen. `values` has a policy's four axes."""
    for standing in range(len(values)):
        plane = values[standing, rival_level]
        for rival_stock in range(plane.shape[1] if top == 0 else 0):
            plane[0, rival_stock] = outcomes[0, 0, rival_stock]
        for stock in stocks_with_an_offer(top, len(plane) - 1):
            if len(choice.chances):
                chances = choice.chances[entry(choice.chances, standing, rival_level, stock, 0)[:3]]
                _mix(chances, outcomes, stock - top, plane[stock])
            else:
                levels = choice.levels[entry(choice.levels, standing, rival_level, stock, 0)[:3]]
                _pick(levels, outcomes, stock - top, plane[stock])


@inlined
def _pick(levels: np.ndarray, outcomes: np.ndarray, row: int, out: np.ndarray) -> None:
    for rival_stock in range(len(out)):
        level = np.uintp(levels[rival_stock if len(levels) > 1 else 0])
        out[rival_stock] = outcomes[level, row, rival_stock]


@inlined
def _mix(chances: np.ndarray, outcomes: np.ndarray, row: int, out: np.ndarray) -> None:
    clear(out)
    for action in range(chances.shape[1]):
        values, chance = outcomes[action + 1, row], chances[0, action]
        if len(chances) > 1:
            for rival_stock in range(len(out)):
                out[rival_stock] += chances[rival_stock, action] * values[rival_stock]
        elif chance > 0:
            for rival_stock in range(len(out)):
                out[rival_stock] += chance * values[rival_stock]
