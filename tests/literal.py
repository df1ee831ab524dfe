"""The paper's equations as plain, slow sums, for power demand, apart from the solvers' code."""

import math
from functools import cache
from itertools import product


def lowest_best(values):
    best = max(values.values())
    return min(price for price, value in values.items() if value >= best - 1e-9 * abs(best))


class Paper:
    def __init__(self, market):
        self.market = market
        self.fk = cache(self._fk)
        self.sales = cache(self._sales)
        self.uk = cache(self._uk)

    def time(self, move):
        return min(move // 2 + move % 2 * self.market.delay, self.market.horizon)

    def mean(self, move, price, rival):
        if price == 0 or move == 0:
            return 0.0
        demand, start = self.market.demand, self.time(move)
        exponent = -demand.elasticity + demand.drift * start / self.market.horizon
        low = demand.substitution * min(price, rival)
        share = (rival - low) / (price + rival - 2 * low) if rival else 1.0
        rate = (1 - math.exp(-demand.scale * price**exponent)) * share
        return (self.time(move + 1) - start) * rate

    def _sales(self, move, price, rival):
        """Pairs of a demand and its chance. The last stands for all that exceed any stock."""
        mean, most = self.mean(move, price, rival), max(self.market.stock)
        if self.market.sales == "bernoulli":
            return [(0, 1 - mean), (1, mean)]
        chances = [math.exp(-mean) * mean**k / math.factorial(k) for k in range(most)]
        return list(enumerate([*chances, 1 - sum(chances)]))

    def two_intervals(self, move, price, standing, stock, believed, rival_stock, z=1.0):
        """The fourfold sum of equations 7 and 8, or with other beliefs and z, of equation 16."""
        total, margin = 0.0, price - self.market.cost[move % 2]
        first = product(self.sales(move, price, standing), self.sales(move, standing, price))
        for (i1, own), (j1, other) in first:
            shown = price if believed > i1 else 0
            reply = self.fk(move + 1, max(rival_stock - j1, 0), max(believed - i1, 0), shown)[0]
            second = product(self.sales(move + 1, shown, reply), self.sales(move + 1, reply, shown))
            for (i2, own2), (j2, other2) in second:
                left, rival_left = max(stock - i1 - i2, 0), max(rival_stock - j1 - j2, 0)
                later = self.fk(move + 2, left, rival_left, reply if rival_left else 0)[1]
                outcome = margin * min(stock, i1 + i2) + self.market.discount * z * later
                total += own * other * own2 * other2 * outcome
        return total

    def _fk(self, move, stock, rival_stock, standing):
        """FK's price and value."""
        if stock == 0 or move >= 2 * self.market.horizon:
            return 0, 0.0
        values = {
            price: self.two_intervals(move, price, standing, stock, stock, rival_stock)
            for price in self.market.prices
        }
        return lowest_best(values), max(values.values())

    def pk(self, move, stock, standing, own_belief, rival_belief, z):
        """PK's score of each price."""
        beliefs = list(product(enumerate(own_belief), enumerate(rival_belief)))
        return [
            sum(
                own * other * self.two_intervals(move, price, standing, stock, believed, rival, z)
                for (believed, own), (rival, other) in beliefs
            )
            for price in self.market.prices
        ]

    def belief_after(self, belief, move, price, rival, sold_out):
        """Equations 12 and 13."""
        after = [0.0] * len(belief)
        for (stock, chance), (sold, pmf) in product(
            enumerate(belief), self.sales(move, price, rival)
        ):
            if (stock - sold <= 0) == sold_out:
                after[max(stock - sold, 0)] += chance * pmf
        return [chance / sum(after) for chance in after]

    def _uk(self, move, stock, standing):
        """Equations 19 and 20: UK's price and value."""
        if stock == 0 or move >= 2 * self.market.horizon:
            return 0, 0.0
        values = dict.fromkeys(self.market.prices, 0.0)
        for price in values:
            pmfs = self.sales(move, price, standing), self.sales(move + 1, price, standing)
            for (i1, first), (i2, second) in product(*pmfs):
                sold = min(stock, i1 + i2)
                later = self.market.discount * self.uk(move + 2, stock - sold, standing)[1]
                values[price] += (
                    first * second * ((price - self.market.cost[move % 2]) * sold + later)
                )
        return lowest_best(values), max(values.values())

    def cartel(self):
        """The greatest sum of the two discounted profits, with all money valued at time 0."""
        market = self.market

        @cache
        def value(move, stocks, standing):
            if move == 2 * market.horizon:
                return 0.0
            seat, totals = move % 2, []
            for price in market.prices if stocks[seat] else [0]:
                prices, total = (standing, price) if seat else (price, standing), 0.0
                pmfs = self.sales(move, *prices), self.sales(move, *prices[::-1])
                for (i, own), (j, other) in product(*pmfs):
                    sold = min(i, stocks[0]), min(j, stocks[1])
                    left = stocks[0] - sold[0], stocks[1] - sold[1]
                    now = sum(
                        market.discount ** ((move - f) // 2)
                        * sold[f]
                        * (prices[f] - market.cost[f])
                        for f in range(2)
                    )
                    total += own * other * (now + value(move + 1, left, price if left[seat] else 0))
                totals.append(total)
            return max(totals)

        return value(0, market.stock, 0)
