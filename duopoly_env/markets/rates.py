"""A market's demand as the tables that compiled code reads.

Two words are used from here on. Move `m` is made by seat `m % firms` in period `m // firms`, and
also names the interval that follows it. A price *level* is 0 for "no offer", and otherwise the
action plus one. With simultaneous moves, only the last interval of a period has any length.
"""

from functools import lru_cache
from typing import Literal, NamedTuple, Protocol

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.errors import InputError
from duopoly_env.markets.demand.model import Demand, place

_MOST_BYTES = 2e9
_MOST_DRAWN = 1e6  # mean sales in an interval, where no stock cuts a Poisson draw short


class MarketSettings(Protocol):
    """What the tables need of a `Market`, which checks itself by making them."""

    horizon: int
    prices: tuple[float, ...]
    sales: Literal["poisson", "bernoulli", "expected"]
    demand: Demand | tuple[Demand, ...]

    @property
    def firms(self) -> int: ...
    @property
    def offsets(self) -> tuple[float, ...]: ...
    @property
    def unlimited(self) -> bool: ...


class Rates(NamedTuple):
    """The factors of an interval's mean sales: see `duopoly_env.markets.demand.model`.

    `trend` includes the interval's length. It runs one period past the season's end, with zeros.
    With two firms, `base` includes the crowding.
    """

    trend: np.ndarray  # [move, firm, own level]
    base: np.ndarray  # [move or 1, firm, own level, cheapest rival's level]
    pull: np.ndarray  # [firm, other firm, its level, lowest level]
    bernoulli: bool


@inlined
def pair_mean(rates: Rates, move: int, firm: int, level: int, rival_level: int) -> float:
    """A duopolist's mean sales in an interval: the paper's Λ."""
    when = np.uintp(min(move, len(rates.base) - 1))  # unsigned: Numba then tests no sign
    return rates.trend[move, firm, level] * rates.base[when, firm, level, rival_level]


@inlined
def cheapest_rival(levels: np.ndarray, firm: int, firms: int) -> int:
    """The lowest level that another firm offers, or 0."""
    if firms == 2:
        return levels[1 - firm]
    cheapest = 0
    for other in range(firms):
        if other != firm and levels[other] > 0 and (cheapest == 0 or levels[other] < cheapest):
            cheapest = levels[other]
    return cheapest


@inlined
def crowding(rates: Rates, firm: int, levels: np.ndarray, firms: int) -> float:
    """What divides `pair_mean` at the cheapest rival's level, for a firm with an offer."""
    total = 1.0
    if firms > 2:
        lowest = min(levels[firm], cheapest_rival(levels, firm, firms))
        own_pull = rates.pull[firm, firm, levels[firm], lowest]
        for other in range(firms):
            if other != firm and levels[other] > 0:
                total += np.exp(rates.pull[firm, other, levels[other], lowest] - own_pull)
    return total


@inlined
def mean_sales(rates: Rates, move: int, firm: int, levels: np.ndarray, firms: int) -> float:
    """A firm's mean sales in an interval in which all firms' `levels` stand."""
    mean = pair_mean(rates, move, firm, levels[firm], cheapest_rival(levels, firm, firms))
    return mean / crowding(rates, firm, levels, firms) if firms > 2 and mean > 0 else mean


@kernel
def interval_mean(rates: Rates, move: int, firm: int, levels: np.ndarray) -> float:
    """`mean_sales`, for Python."""
    return mean_sales(rates, move, firm, levels, len(levels))


def move_times(market: MarketSettings) -> np.ndarray:
    """The time of each move, and then that of the season's end."""
    times = np.add.outer(np.arange(market.horizon), market.offsets)
    return np.append(times, market.horizon)


def interval_times(market: MarketSettings) -> np.ndarray:
    """`move_times`, with simultaneous moves counted as one."""
    return np.unique(move_times(market))


def level_prices(market: MarketSettings) -> np.ndarray:
    """The price of each level."""
    return np.array((0.0, *market.prices))


def demand_by_firm(market: MarketSettings) -> tuple[Demand, ...]:
    """Each firm's demand model."""
    return market.demand if isinstance(market.demand, tuple) else (market.demand,) * market.firms


def check_size(horizon: int, firms: int, prices: int) -> None:
    """Refuse a market whose tables would not fit in memory."""
    needed = 8 * firms**2 * (prices + 1) * (horizon + 2 * prices)
    if needed > _MOST_BYTES:
        raise InputError(
            f"the demand tables would take {needed / 1e9:.1f} GB, and the limit is "
            f"{_MOST_BYTES / 1e9:g} GB: use a shorter horizon, fewer prices or fewer firms"
        )


@lru_cache(maxsize=8)
def tabulate(market: MarketSettings) -> Rates:
    """The market's tables. Refuses a rate that is negative, not finite or not a probability."""
    firms, prices = market.firms, level_prices(market)
    check_size(market.horizon, firms, len(market.prices))
    times = move_times(market)
    selling = slice(firms - 1, firms * market.horizon)  # nobody buys until all have a price
    progress, lengths = times[selling] / market.horizon, np.diff(times)[selling]
    models = demand_by_firm(market)

    with np.errstate(all="ignore"):  # level 0 gives infinities, which are never copied
        bases = [model.base_by_move(progress, prices, firm) for firm, model in enumerate(models)]
        timed = any(len(base) > 1 for base in bases)
        rates = Rates(
            trend=np.zeros((selling.stop + firms, firms, prices.size)),
            base=np.zeros((selling.stop if timed else 1, firms, prices.size, prices.size)),
            pull=np.zeros((firms, firms, prices.size, prices.size)),
            bernoulli=market.sales == "bernoulli",
        )
        for firm, model in enumerate(models):
            weight = lengths * model.multipliers(times[selling], market.horizon)
            trend = weight[:, None] * model.trend(progress[:, None], prices)
            rates.trend[selling, firm, 1:] = trend[:, -len(market.prices) :]
            offers = bases[firm][:, -len(market.prices) :]
            rates.base[selling if timed else slice(None), firm, 1:] = offers
            for other in range(firms):
                rates.pull[firm, other] = model.pull(prices, firm, other)
        _check_means(rates, times, prices, selling)
        if firms == 2:
            _fold_in_crowding(rates)
    if market.unlimited and market.sales == "poisson":
        _check_drawable(rates, selling)
    return rates


def _fold_in_crowding(rates: Rates) -> None:
    own, rival = np.ogrid[1 : rates.pull.shape[2], 1 : rates.pull.shape[2]]
    lowest = np.minimum(own, rival)
    for firm in range(2):
        odds = rates.pull[firm, 1 - firm, rival, lowest] - rates.pull[firm, firm, own, lowest]
        rates.base[:, firm, 1:, 1:] /= 1 + np.exp(odds)


def _check_drawable(rates: Rates, selling: slice) -> None:
    if (most := (rates.trend[: selling.stop] * rates.base.max(axis=3)).max()) > _MOST_DRAWN:
        raise InputError(
            f"demand: mean sales reach {most:.3g} between two moves, and with unlimited stock the "
            f'limit is {_MOST_DRAWN:,.0f}: count in larger units, or use sales = "expected"'
        )


def _check_means(rates: Rates, times: np.ndarray, prices: np.ndarray, selling: slice) -> None:
    trend = rates.trend[: selling.stop]
    least, most = trend * rates.base.min(axis=3), trend * rates.base.max(axis=3)
    limit = 1 + 1e-12 if rates.bernoulli else np.finfo(float).max
    valid = ((least >= 0) & (most <= limit))[selling]
    valid[np.diff(times)[selling] == 0] = True  # the next move has the same rates, and a length
    if valid.all():
        return
    move, firm, level = np.argwhere(~valid)[0] + (selling.start, 0, 0)
    means = trend[move, firm, level] * rates.base[min(move, len(rates.base) - 1), firm, level]
    rival = np.flatnonzero(~((means >= 0) & (means <= limit)))[0]
    where = f"{place(times[move], prices[level], prices[rival])}, for seat {firm}"
    if 1 < means[rival] < np.inf:
        raise InputError(
            f"demand: the Bernoulli probability of a sale is {means[rival]:g} {where}. "
            'It cannot be above 1: lower the demand, or use sales = "poisson"'
        )
    rate = means[rival] / (times[move + 1] - times[move])
    raise InputError(f"demand: the rate is {rate:g} {where}. It must be finite and not negative")
