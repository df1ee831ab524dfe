"""The reasons not to trust a fit."""

from collections.abc import Iterator

import numpy as np

from duopoly_env.markets import Market
from training.fitting.estimation import (
    DemandEstimate,
    Precision,
    estimate,
    often_sold_out,
    precision,
    sample,
)
from training.fitting.kinds import CAPPED
from training.fitting.market_file import unlogged_start
from training.fitting.model import Model
from training.fitting.patterns import find_patterns
from training.fitting.sales_log import SalesLog

_FAR_FROM_POISSON = 1.5  # the dispersion, or its inverse
_LEAST_LOSS = 0.02  # of a season


def diagnose(found: DemandEstimate, known: Precision, log: SalesLog, chosen: bool) -> Iterator[str]:
    """The warnings about an estimate. `chosen` says that its kind is the best of all."""
    model = found.model
    patterns = find_patterns(model, log, known.expected, chosen)
    yield from (pattern.warning for pattern in patterns)
    if not patterns or _is_noisy(log.sales, patterns[-1].expected):
        yield from _dispersion(model, known, log)
    yield from _identification(found, known, log)
    if _rises_with_price(found, sample(log)):
        yield (
            "demand rises with the price in this log, so a policy solved on it will ask the "
            "highest price. Prices probably followed demand: fit --cycle or --seasonality, or use "
            "periods whose prices were set at random"
        )
    if model.kind in CAPPED and log.sales.sum() > 1.2 * known.expected.sum():
        yield f"{model.kind} demand is at most 1 a period, and the log sells more: try another kind"
    if not found.converged:
        yield "the search stopped before it came to rest, so these may not be the best parameters"
    yield from _hidden_stock(log)


def mismatches(market: Market, log: SalesLog, periods: int) -> Iterator[str]:
    """The warnings about a fitted market that is unlike the log, whose season has `periods`."""
    keys = market.model_dump()["demand"]
    if periods > market.horizon and (keys.get("drift") or len(keys["seasonality"]) > 1):
        yield (
            f"the log's season has {periods:,} periods and the market's has {market.horizon:,}, "
            "so demand's course over the season is squeezed to fit"
        )
    low, high = log.price.min(), log.price.max()
    if market.prices[0] > 1.01 * high or market.prices[-1] < 0.99 * low:
        yield (
            f"the log's prices run from {low:g} to {high:g}, and the market's from "
            f"{market.prices[0]:g} to {market.prices[-1]:g}, where its demand is a guess"
        )
    if (lost := (market.offsets[-1] - unlogged_start(log)) / market.horizon) > _LEAST_LOSS:
        yield (
            f"nobody buys in the market until every firm has a price, so its season is {lost:.0%} "
            'shorter than the log\'s. Lower its delay, or set moves = "simultaneous"'
        )
    if market.firms > 2:
        yield f"the log is fitted as one of two firms, but the market has {market.firms}"


def _is_noisy(sales: np.ndarray, expected: np.ndarray) -> bool:
    return bool(((sales - expected) ** 2).sum() > _FAR_FROM_POISSON * expected.sum())


def _dispersion(model: Model, known: Precision, log: SalesLog) -> Iterator[str]:
    start = f"sales are far from Poisson: their dispersion is {known.dispersion:,.2f}, and not 1."
    if model.noise_power:
        if known.dispersion > _FAR_FROM_POISSON:
            yield (
                f"{start} The demand in the rows that sold out is judged by a negative binomial, "
                "and the fit rests on that. The market's sales will vary less"
            )
    elif known.dispersion > max(_FAR_FROM_POISSON, 1 + 4 * known.dispersion_stderr):
        yield f"{start} The standard errors allow for that, but the market's sales will vary less"
    elif known.dispersion < min(1 / _FAR_FROM_POISSON, 1 - 3 * known.dispersion_stderr):
        bias = ", and the rows that sold out bias the fit" if often_sold_out(log) else ""
        yield f"{start} The market's sales will vary more than the log's{bias}"


def _identification(found: DemandEstimate, known: Precision, log: SalesLog) -> Iterator[str]:
    model, vector = found.model, found.vector
    entries = [f"{key}[{index}]" for key, count in model.lengths.items() for index in range(count)]
    names = np.array([*model.keys, "", *entries, ""])

    def listed(which: np.ndarray) -> str:
        chosen = names[which & (names != "")]
        return ", ".join(chosen[:8]) + (f" and {len(chosen) - 8} more" if len(chosen) > 8 else "")

    if np.ptp(log.price) == 0:
        yield "the price never changes, so its effect is not identified: do not set prices by this"
    if not log.rival_price.any():
        yield (
            "the log has no rival's price, so a rival's effect is not identified. This is a lone "
            "seller's demand, and what a rival takes from it in the market is an assumption"
        )
    if missing := listed(np.isnan(known.stderr)):
        yield (
            f"not identified: {missing}. The log cannot tell such a parameter's effect from that "
            "of the others, so its value is arbitrary"
        )
    size = np.where(model.logarithmic, 1, np.maximum(model.unit, abs(vector) / 2))
    if vague := listed(known.stderr > size):
        yield (
            f"not identified well: {vague}. The standard error is large, so the log needs more "
            "rows, or prices that vary more"
        )
    if bounded := listed(found.free & ((vector <= model.low) | (vector >= model.high))):
        yield f"at the limit of {model.kind} demand: {bounded}. Another kind may fit better"


def _rises_with_price(found: DemandEstimate, log: SalesLog) -> bool:
    """Most kinds cannot rise, so exponential demand is asked too. A clear rise in it counts."""
    model, dearer = found.model, log._replace(price=log.price * 1.001)
    if model.means(found.vector, dearer).sum() > model.means(found.vector, log).sum():
        return True
    if model.kind == "exponential" or not log.sales.any():
        return False
    other = estimate(Model("exponential", log, model.setting, model.lengths), log)
    slope = other.model.keys.index("slope")
    return bool(other.vector[slope] < -2 * precision(other, log).stderr[slope])


def _hidden_stock(log: SalesLog) -> Iterator[str]:
    totals = np.bincount(log.season_index, log.sales)
    full = (totals == totals.max()).sum()
    if np.isinf(log.stock).all() and totals.max() >= 10 and full >= max(4, len(totals) / 4):
        yield (
            f"{full:,} seasons sold exactly {totals.max():g}, and none sold more. If they sold "
            "out, demand is underestimated: add a stock column"
        )
