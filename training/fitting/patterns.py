"""Whether sales stray from a fit in a pattern, by period or by price.

The rows are put in groups, as a list of multipliers or a step at each price would part them. If the
fit is right, each group's sales are as expected but for chance. That is a score test, with the
variance taken from the sales within the groups, so that mere noise is no pattern.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from training.fitting.model import Model
from training.fitting.rates import multiplier_entries, row_times
from training.fitting.sales_log import SalesLog

_LENGTHS = {"cycle": (*range(2, 15), 24, 52), "seasonality": (*range(2, 9), 10, 12, 16, 24)}
_PRICE_GROUPS = 8
_BY_CHANCE = 1e-4  # for each of about 30 groupings
_LEAST_SIZE = 0.05  # of the sales: a long log would show patterns that are too slight to matter


class Pattern(NamedTuple):
    """A warning, and each row's expected sales once the pattern is allowed for."""

    warning: str
    expected: np.ndarray


def find_patterns(model: Model, log: SalesLog, expected: np.ndarray, chosen: bool) -> list[Pattern]:
    """The patterns, clearest first. `chosen` says that the kind is the best of all that were tried.

    One that is found is allowed for before the next is sought, since prices often follow the time.
    """
    groupings, found = list(_groupings(model, log, chosen)), []
    while groupings:
        tests = [_test(group, log.sales, expected) for _, _, group in groupings]
        best = int(np.argmax([evidence for evidence, _ in tests]))
        (evidence, ratios), (key, text, group) = tests[best], groupings[best]
        if evidence == -np.inf:
            break
        size = np.average(abs(ratios[group] - 1), weights=expected)
        expected = expected * ratios[group]
        found.append(
            Pattern(f"sales stray from the fit, by {size:.0%} on average, {text}", expected)
        )
        groupings = [grouping for grouping in groupings if grouping[0] != key]
    return found


def _groupings(model: Model, log: SalesLog, chosen: bool) -> Iterator[tuple[str, str, np.ndarray]]:
    """What each is by, the end of its warning, and each row's group."""
    times, horizon = row_times(log, model.setting), model.setting.horizon
    for key, lengths in _LENGTHS.items():
        shape = "that repeats" if key == "cycle" else "over the season"
        for length in [n for n in lengths if n <= (horizon / 2 if key == "cycle" else horizon)]:
            text = f"in a pattern by period {shape}: fit it with --{key} {length}"
            yield key, text, multiplier_entries(key, length, log, times, horizon)
    mend = (
        "no kind has that shape, but `duopoly advise` needs none"
        if chosen
        else "leave out --kind, and the kinds are compared"
    )
    for name, prices in {"price": log.price, "the rival's price": log.rival_price}.items():
        edges = np.quantile(prices, np.linspace(0, 1, _PRICE_GROUPS + 1)[:-1])
        group = np.searchsorted(np.unique([0, *edges]), prices)
        yield "price", f"in a pattern by {name}: {mend}", group


def _test(group: np.ndarray, sales: np.ndarray, expected: np.ndarray) -> tuple[float, np.ndarray]:
    """The evidence for a pattern, or -inf if chance explains it, and each group's sales ratio."""
    observed, means = np.bincount(group, sales), np.bincount(group, expected)
    ratios, count = (observed + 1) / (means + 1), np.count_nonzero(means)
    if not 1 < count <= len(sales) / 5:
        return -np.inf, ratios
    squares = np.bincount(group, (sales - expected * ratios[group]) ** 2)
    dispersion = squares.sum() / means.sum()
    variances = np.maximum(squares, dispersion * means) * len(sales) / (len(sales) - count) + 1
    statistic = ((observed - means) ** 2 / variances).sum()
    large = abs(observed - means).sum() > _LEAST_SIZE * means.sum()
    clear = large and chdtrc(count - 1, statistic) < _BY_CHANCE
    # Groupings are compared on one scale of noise, less a price for each multiplier.
    explained = len(sales) * np.log(((sales - expected) ** 2).sum() / (squares.sum() + 1e-12))
    return (explained - count * np.log(len(sales)) if clear else -np.inf), ratios
