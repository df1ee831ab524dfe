"""What a firm should believe about its demand: several shapes, weighed by their evidence."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import softmax

from duopoly_env.markets import Market, TableDemand, level_prices
from training.fitting import SalesLog
from training.learning.model_based.departures import departures
from training.learning.model_based.regression import Design, Regression, variances
from training.learning.model_based.sales import GroupedSales, Offers
from training.learning.model_based.shapes import SHAPES, Scaled

_LEAST_WEIGHT = 0.01  # a shape with less is left out of the forecasts
_BLOCK = 10_000  # offers whose terms are held at one time
_CLEAR_CHANGE = 1.3  # of the dispersion
_MOST_FITS = 8


class DemandPosterior:
    """It starts as a prior. Its tables of rates are by [period, price, rival's level].

    A table has the whole season, unless it is given a range of `periods`.

    Args:
        rules: The horizon and the prices. Its demand is not used.
        typical: A guess of the sales in a period at a middling price.
        cycle: The periods after which the demand may repeat itself.

    Attributes:
        dispersion: The variance of the sales over their mean. It is at least 1.
    """

    def __init__(self, rules: Market, typical: float, cycle: int = 7) -> None:
        self._rules, self._cycle, self.dispersion = rules, cycle, 1.0
        self._guess = self._typical = typical
        family = self._design(Offers(*np.zeros((4, 1), int))).family
        self._fits = {name: Regression(shape, family) for name, shape in SHAPES.items()}

    @property
    def weights(self) -> dict[str, float]:
        """The chance of each shape that has any to speak of."""
        chances = softmax([fit.evidence for fit in self._fits.values()])
        chances *= chances > _LEAST_WEIGHT
        return {n: c / chances.sum() for n, c in zip(self._fits, chances, strict=True) if c}

    def fit(self, sales: GroupedSales) -> None:
        """Take in all the sales so far. It is quicker if it has had most of them before."""
        if not sales.time:
            return
        # The typical rate is kept near the mean so far, with three sales at the guessed rate added.
        seen = (sales.sales.sum() + 3) / (sales.time + 3 / self._guess)
        self._typical = float(np.clip(self._guess, seen / 4, seen * 1.3))
        design = self._design(sales.offers)
        durations = sales.durations(self._likeliest_rates(design))
        for _ in range(_MOST_FITS):  # the time until a sell-out and the dispersion need the rates
            for fit in self._fits.values():
                fit.fit(design, sales.sales, durations, self.dispersion)
            rates = self._likeliest_rates(design)
            before, durations = durations @ rates, sales.durations(rates)
            found = _dispersion(sales.sales, means := durations @ rates)
            if not 1 / _CLEAR_CHANGE < found / self.dispersion < _CLEAR_CHANGE:
                self.dispersion = found
            elif abs(means - before).sum() < np.sqrt(means.sum() * self.dispersion) / 2:
                break

    def rates(self, optimism: float = 0.0, periods: range | None = None) -> np.ndarray:
        """The table of median rates, or of those that are so many standard deviations higher.

        Each rate is taken as lognormal, with its mean and variance over all the shapes.
        """
        blocks = []
        for design in self._grid(periods):
            mean = square = np.zeros(len(design.terms))
            for name, weight in self.weights.items():
                rates, slopes = (fit := self._fits[name]).linearised(design)
                variance = variances(slopes, fit.root)
                mean = mean + weight * rates * np.exp(variance / 2)
                square = square + weight * rates**2 * np.exp(2 * variance)
            variance = np.log(square / mean**2).clip(0)
            blocks.append(mean * np.exp(optimism * np.sqrt(variance) - variance / 2))
        return self._tables(np.hstack(blocks))

    def draws(
        self, count: int, rng: np.random.Generator, periods: range | None = None
    ) -> np.ndarray:
        """So many tables that may be the true one."""
        weights = self.weights
        counts = dict(zip(weights, rng.multinomial(count, [*weights.values()]), strict=True))
        noise = {n: rng.standard_normal((len(self._fits[n].mean), c)) for n, c in counts.items()}
        blocks = []
        for design in self._grid(periods):
            parts = []
            for name in filter(counts.get, counts):
                rates, slopes = (fit := self._fits[name]).linearised(design)
                spread = slopes @ fit.root
                trusted = np.sqrt(variances(slopes, fit.root) / (spread**2).sum(axis=1))
                parts.append(rates * np.exp(trusted * (spread @ noise[name]).T))
            blocks.append(np.vstack(parts))
        return rng.permutation(self._tables(np.hstack(blocks)))

    def _likeliest_rates(self, design: Design) -> np.ndarray:
        fit = max(self._fits.values(), key=lambda fit: fit.evidence)
        return fit.rates(design, fit.mean)

    def _design(self, offers: Offers, dtype: type = float) -> Design:
        rules, offered = self._rules, offers.rival_price > 0
        middle = (rules.prices[0] + rules.prices[-1]) / 2
        rival = np.where(offered, offers.rival_price, rules.prices[-1])
        columns = offers.time / rules.horizon - 0.5, offers.price / middle, rival / middle
        time, price, rival = np.array(columns, dtype)
        scaled = Scaled(time, price, rival, offered, ceiling=-math.log(self._typical))
        terms = departures(rules, offers, self._cycle)
        family = np.repeat(range(len(terms)), [part.shape[1] for part in terms])
        return Design(scaled, np.hstack(terms, dtype=dtype), family, self._typical)

    def _grid(self, periods: range | None) -> Iterator[Design]:
        """The offers of a table, in blocks."""
        prices, times = level_prices(self._rules), np.array(periods or range(self._rules.horizon))
        delay = self._rules.offsets[1]
        late = delay * (1 - delay)  # the mean time into a period of the move whose rate holds
        shape = len(times), len(prices) - 1, len(prices)
        for first in range(0, size := math.prod(shape), _BLOCK):
            time, own, rival = np.unravel_index(np.arange(first, min(first + _BLOCK, size)), shape)
            offers = Offers(times[time] + late, times[time], prices[own + 1], prices[rival])
            yield self._design(offers, np.float32)

    def _tables(self, flat: np.ndarray) -> np.ndarray:
        count = len(self._rules.prices)
        return flat.reshape(*flat.shape[:-1], -1, count, count + 1)


def _dispersion(sales: np.ndarray, means: np.ndarray) -> float:
    """Pearson's, drawn towards 1. Groups with a small mean say little, and count little."""
    squares, expected = (np.sum(terms / (means + 2)) for terms in ((sales - means) ** 2, means))
    return max((squares + 10) / (expected + 10), 1.0)


def estimate_demand(rules: Market, log: SalesLog, cycle: int = 7) -> DemandPosterior:
    """The posterior of a log, whose prices need not be the grid's."""
    posterior = DemandPosterior(rules, (log.sales.sum() + 1) / log.duration.sum(), cycle)
    posterior.fit(GroupedSales.of_log(log))
    return posterior


def with_rates(rules: Market, rates: np.ndarray) -> Market:
    """The market in which both firms have this table as their demand."""
    return rules.replace(demand=TableDemand(rates=rates.tolist()), sales="poisson")
