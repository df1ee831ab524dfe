"""The figures of an advice, from its outcomes under the draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from training.advice.planning import Outcome
from training.advice.situation import FirmState, Situation

COVERAGE = 0.9

_NEARLY = 0.02  # of the profit of one of the periods that are left
_MAY = 0.25  # the chance of being better
_TRIES = 10  # periods, for which a test price is asked


def price_figures(
    action: int,
    profits: np.ndarray,
    rates: np.ndarray,
    dispersion: float,
    situation: Situation,
    state: FirmState,
) -> dict[str, Any]:
    """The advised price, those that are nearly as good, and the one to try."""
    (rules, seat, *_), now = situation, profits.mean(axis=0)
    prices, left = np.array(rules.prices), rules.horizon - state.period
    period_profit = (now[action] - rules.salvage[seat] * state.stock) / left
    near, *others = (prices[run].tolist() for run in nearly_as_good(profits, action, period_profit))
    test = most_informative(profits, rates, dispersion, prices > rules.cost[seat])
    return {
        "price": rules.prices[action],
        "nearly_as_good": (near[0], near[-1]),
        "also_good": [price for run in others for price in run],
        "test_price": None if test is None else rules.prices[test],
        "test_cost": None if test is None else max(float(now[action] - now[test]), 0.0),
    }


def gain_figures(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """A season's gain over the best fixed price, the ends of its interval, and that price's profit.

    The plan is the same in all draws, while the fixed price is the best of each. So the plan pays
    for the errors of the estimates, and the fixed price does not.
    """
    fixed = np.array([outcome.fixed.max() for outcome in outcomes])
    gains = np.array([outcome.season for outcome in outcomes]) - fixed
    ends = np.quantile(gains, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2], method="weibull")
    return {
        "gain": float(gains.mean()),
        "gain_interval": tuple(ends.tolist()),
        "fixed_profit": float(fixed.mean()),
    }


def nearly_as_good(profits: np.ndarray, action: int, period_profit: float) -> list[np.ndarray]:
    """The runs of actions that lose little beside this one, or may well be better.

    `profits` is by [draw, action]. The action's own run comes first.
    """
    losses = profits[:, [action]] - profits
    good = (losses.mean(axis=0) <= _NEARLY * abs(period_profit)) | (
        (losses < 0).mean(axis=0) > _MAY
    )
    actions = np.flatnonzero(good)
    runs = np.split(actions, np.flatnonzero(np.diff(actions) > 1) + 1)
    return sorted(runs, key=lambda run: action not in run)


def most_informative(
    profits: np.ndarray, rates: np.ndarray, dispersion: float, allowed: np.ndarray
) -> int | None:
    """The allowed action whose trial would most improve the next choice, if any would.

    That is the knowledge gradient. `profits` and `rates` are by [draw, action]. A trial shows its
    action's rate with noise, and each action's expected profit moves with it, by their covariance.
    """
    means = profits.mean(axis=0)
    covariance = (rates - rates.mean(axis=0)).T @ (profits - means) / len(rates)
    variance = rates.var(axis=0) + dispersion * rates.mean(axis=0) / _TRIES + 1e-300
    shifts, news = covariance / np.sqrt(variance)[:, None], np.linspace(-4, 4, 33)
    best = (means - means.max() + news[:, None, None] * shifts).max(axis=2)
    worth = allowed * np.average(best, axis=0, weights=np.exp(-(news**2) / 2))
    return int(worth.argmax()) if worth.max() > 1e-9 * abs(means.max()) else None
