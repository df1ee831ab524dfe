"""What the log says about the demand and the rival: a best guess, and draws that may be true."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from duopoly_env.markets import Market
from training.advice.history import firm_record
from training.advice.planning import PlanningMarket
from training.advice.situation import FirmState, Situation, nearest_level
from training.fitting import SalesLog
from training.learning import FirmRecord, estimate_demand, estimate_replies

_DRAWS, _LEAST_DRAWS = 48, 20
_WEEK = 7
_PLANNING_FITS = 3  # of the replies
_DRAWS_A_FIT = 6  # that share one fit of the replies
_EFFORT = 0.1  # of each


class Estimates(NamedTuple):
    """Rates are by [period, price, rival's level], and a rival is a table of chances.

    Attributes:
        rates: The median of the posterior.
        rival: What the plan expects.
        drawn_rates: Draws from the posterior.
        drawn_rivals: Fits to bootstrap samples of the seasons, each for some of the draws.
        dispersion: The variance of the sales over their mean.
        rise: The factor by which the estimate rose with the price, before it was made to fall.
    """

    rates: np.ndarray
    rival: np.ndarray
    drawn_rates: np.ndarray
    drawn_rivals: list[np.ndarray]
    dispersion: float
    rise: float

    def draws(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each draw's rates and rival."""
        for number, rates in enumerate(self.drawn_rates):
            yield rates, self.drawn_rivals[number // _DRAWS_A_FIT % len(self.drawn_rivals)]


def estimate(
    log: SalesLog, situation: Situation, state: FirmState, planning: PlanningMarket, cycle: int
) -> Estimates:
    """The same log always gives the same estimates."""
    rules, elapsed, rng = situation.rules, situation.elapsed, np.random.default_rng(0)
    periods = range(elapsed, elapsed + rules.horizon)
    posterior = estimate_demand(
        rules.replace(horizon=periods.stop), log, cycle if cycle > 1 else _WEEK
    )
    count = max(round(_DRAWS * planning.effort), _LEAST_DRAWS)
    rates, drawn = posterior.rates(periods=periods), posterior.draws(count, rng, periods)
    rise = float((rates / np.minimum.accumulate(rates, axis=1)).max(axis=1).mean())
    rates, drawn = _falling(rates), _falling(drawn)
    if not log.rival_price.any() or (elapsed and not state.rival_price):  # the firm sells alone
        rates, drawn = (each[..., :1].repeat(each.shape[-1], axis=-1) for each in (rates, drawn))
    if not planning.replies:
        rival = _heedless_rival(log, rules, state.rival_price if elapsed else 0.0)
        return Estimates(rates, rival, drawn, [rival], posterior.dispersion, rise)

    seat, market = planning.seat, planning.market(rates)
    record = firm_record(log, planning.rules, seat, planning.lots[seat])
    fits = [estimate_replies(market, seat, record, _EFFORT, rng) for _ in range(_PLANNING_FITS)]
    rivals = []
    for each in drawn[::_DRAWS_A_FIT]:
        seasons = rng.integers(len(record.level), size=len(record.level))
        sample = FirmRecord(*(column[seasons] for column in record))
        rivals.append(estimate_replies(planning.market(each), seat, sample, _EFFORT, rng))
    return Estimates(rates, np.mean(fits, axis=0), drawn, rivals, posterior.dispersion, rise)


def _falling(rates: np.ndarray) -> np.ndarray:
    """Rates that never rise with the price: the geometric mean of the nearest such bounds."""
    below = np.minimum.accumulate(rates, axis=-2)
    return np.sqrt(below * np.flip(np.maximum.accumulate(np.flip(rates, -2), axis=-2), -2))


def _heedless_rival(log: SalesLog, rules: Market, standing: float) -> np.ndarray:
    """A rival that keeps its price as much as it did, and otherwise asks any of its logged ones."""
    count, prices = len(rules.prices), log.rival_price[np.lexsort((log.start, log.season_index))]
    levels = nearest_level(rules, prices[prices > 0]) if prices.any() else np.array([count])
    usual, gaps = np.bincount(levels - 1, minlength=count) / len(levels), levels - levels.mean()
    keeps = np.clip(gaps[1:] @ gaps[:-1] / (gaps @ gaps), 0, 1) if gaps.any() else 1.0
    chances = np.vstack([usual, keeps * np.eye(count) + (1 - keeps) * usual])
    chances[0] = chances[nearest_level(rules, standing)]  # the season may open with a price
    return np.repeat(chances.reshape(1, count + 1, 1, 1, 1, count), rules.horizon, axis=0)
