"""The paper's equations and the game itself as plain, slow sums, apart from the solvers' code.

They know power demand, and Bertrand demand for Klein's game.
"""

import math
from collections import Counter, defaultdict
from functools import cache
from itertools import product


def lowest_best(values):
    best = max(values.values())
    return min(price for price, value in values.items() if value >= best - 1e-9 * abs(best))


class Game:
    """The rules. A policy is a function of (move, prices, stocks) that gives {price: chance}."""

    def __init__(self, market):
        self.market, self.end, self.unlimited = market, 2 * market.horizon, market.unlimited
        self.sales, self.interval = cache(self._sales), cache(self._interval)

    def time(self, move):
        return min(move // 2 + move % 2 * self.market.delay, self.market.horizon)

    def mean(self, move, price, rival):
        if price == 0 or move == 0:
            return 0.0
        demand, start = self.market.demand, self.time(move)
        if demand.kind == "bertrand":
            share = 1.0 if price < rival or not rival else 0.5 * (price == rival)
            rate = max(demand.intercept - demand.slope * price, 0) * share
        else:
            exponent = -demand.elasticity + demand.drift * start / self.market.horizon
            low = demand.substitution * min(price, rival)
            share = (rival - low) / (price + rival - 2 * low) if rival else 1.0
            rate = (1 - math.exp(-demand.scale * price**exponent)) * share
        return (self.time(move + 1) - start) * rate

    def _sales(self, move, price, rival):
        """Pairs of a demand and its chance. The last stands for all that exceed any stock."""
        mean = self.mean(move, price, rival)
        if self.market.sales == "expected" or mean == 0:
            return [(mean or 0, 1.0)]
        if self.market.sales == "bernoulli":
            return [(0, 1 - mean), (1, mean)]
        most = 12 if self.unlimited else max(self.market.stock)
        chances = [math.exp(-mean) * mean**k / math.factorial(k) for k in range(most)]
        return list(enumerate([*chances, 1 - sum(chances)]))

    def sold(self, stock, demand):
        return demand if self.unlimited else min(stock, demand)

    def left(self, stock, demand):
        return stock if self.unlimited else max(stock - demand, 0)

    def _interval(self, move, prices, stocks):
        """Each way that it can go: the chance, the profits at time 0, the prices, the stocks."""
        market, ways = self.market, Counter()
        pmfs = self.sales(move, *prices), self.sales(move, *prices[::-1])
        for (i, first), (j, second) in product(*pmfs):
            left = self.left(stocks[0], i), self.left(stocks[1], j)
            earned = tuple(
                market.discount ** (max(move - f, 0) // 2)
                * (
                    self.sold(stocks[f], demand) * (prices[f] - market.cost[f])
                    + (move + 1 == self.end) * left[f] * market.salvage[f]
                )
                for f, demand in enumerate((i, j))
            )
            offers = tuple(price if stock else 0 for price, stock in zip(prices, left, strict=True))
            ways[earned, offers, left] += first * second
        return [(chance, *way) for way, chance in ways.items()]

    def move(self, move, prices, stocks, policy):
        """Each way that a move and its interval can go, as `interval` gives them."""
        seat = move % 2
        for price, chosen in (policy(move, prices, stocks) if stocks[seat] else {0: 1}).items():
            posted = (prices[0], price) if seat else (price, prices[1])
            for chance, *way in self.interval(move, posted, stocks):
                yield chosen * chance, *way

    def outcome(self, policies, seat):
        """A seat's mean profit, its standard deviation and its mean leftover, over all seasons."""
        seasons = {(0.0, (0, 0), self.market.opening_stock): 1.0}
        for move in range(self.end):
            longer = Counter()
            for (profit, *state), reached in seasons.items():
                for chance, earned, *after in self.move(move, *state, policies[move % 2]):
                    longer[round(profit + earned[seat], 9), *after] += reached * chance
            seasons = longer
        mean = sum(chance * profit for (profit, _, _), chance in seasons.items())
        spread = sum(chance * (profit - mean) ** 2 for (profit, _, _), chance in seasons.items())
        left = sum(chance * stocks[seat] for (_, _, stocks), chance in seasons.items())
        return mean, math.sqrt(spread), 0 if self.unlimited else left

    def best_deviation(self, rival, seat, sees_stock):
        """The most that a seat can earn by any strategy at all, with all that it can remember.

        It searches the tree of all that the seat has seen, and never merges two histories.
        """

        def value(move, states):
            """`states` are the chances of the (prices, stocks) that fit one history."""
            if move == self.end:
                return 0.0
            if move % 2 != seat:
                return value_of(rival, move, states)
            choices = [lambda *_, price=price: {price: 1} for price in self.market.prices]
            return max(value_of(choice, move, states) for choice in choices)

        def value_of(policy, move, states):
            total, by_sight = 0.0, defaultdict(Counter)
            for state, reached in states.items():
                for chance, earned, prices, stocks in self.move(move, *state, policy):
                    total += reached * chance * earned[seat]
                    seen = prices, stocks if sees_stock else stocks[seat]
                    by_sight[seen][prices, stocks] += reached * chance
            return total + sum(value(move + 1, states) for states in by_sight.values())

        return value(0, {((0, 0), self.market.opening_stock): 1.0})

    def posterior(self, rival, seat, history):
        """The chance of each rival stock, given (stock, rival's price, price) by period."""
        states = {((0, 0), self.market.opening_stock): 1.0}
        for move in range(self.end):
            policy, (stock, rival_price, price) = rival, history[min(move // 2, len(history) - 1)]
            if move % 2 == seat:
                states = {
                    (prices, stocks): chance
                    for (prices, stocks), chance in states.items()
                    if (stocks[seat], prices[1 - seat]) == (stock, rival_price)
                }
                if move // 2 == len(history) - 1:
                    break
                policy = lambda *_, price=price: {price: 1}  # noqa: E731
            before, states = states, Counter()
            for state, reached in before.items():
                for chance, _, *after in self.move(move, *state, policy):
                    states[tuple(after)] += reached * chance
        belief = [0.0] * (self.market.opening_stock[1 - seat] + 1)
        for (_, stocks), chance in states.items():
            belief[stocks[1 - seat]] += chance / sum(states.values())
        return belief

    def cartel(self):
        """The greatest sum of the two discounted profits, with all money valued at time 0."""

        @cache
        def value(move, prices, stocks):
            if move == self.end:
                return 0.0
            return max(
                sum(
                    chance * (sum(earned) + value(move + 1, *after))
                    for chance, earned, *after in self.move(
                        move, prices, stocks, lambda *_, price=price: {price: 1}
                    )
                )
                for price in self.market.prices
            )

        return value(0, (0, 0), self.market.opening_stock)


def literal_policy(agent):
    """A memoryless agent's policy, as `Game` takes it."""
    seat, grid = agent.seat, (0, *agent.market.prices)

    @cache
    def chances(move, prices, stocks):
        policy = agent.policy(move // 2)
        place = (
            grid.index(prices[seat]),
            grid.index(prices[1 - seat]),
            stocks[seat],
            stocks[1 - seat],
        )
        found = policy[
            tuple(min(at, size - 1) for at, size in zip(place, policy.shape[:4], strict=True))
        ]
        if policy.ndim == 4:
            return {grid[found]: 1.0}
        return {price: chance for price, chance in zip(grid[1:], found, strict=True) if chance}

    return chances


class Paper(Game):
    """The paper's equations, with salvage and unlimited stock added."""

    def __init__(self, market):
        super().__init__(market)
        self.fk, self.uk = cache(self._fk), cache(self._uk)

    def salvage(self, move, stock):
        """What a stock is sure to be worth, in the money of this move's period."""
        periods = self.market.horizon - 1 - move // 2
        return stock * self.market.salvage[move % 2] * self.market.discount**periods

    def two_intervals(self, move, price, standing, stock, believed, rival_stock, z=1.0):
        """The fourfold sum of equations 7 and 8, or with other beliefs and z, of equation 16."""
        total, margin = 0.0, price - self.market.cost[move % 2]
        first = product(self.sales(move, price, standing), self.sales(move, standing, price))
        for (i1, own), (j1, other) in first:
            shown = price if self.left(believed, i1) else 0
            reply = self.fk(move + 1, self.left(rival_stock, j1), self.left(believed, i1), shown)[0]
            second = product(self.sales(move + 1, shown, reply), self.sales(move + 1, reply, shown))
            for (i2, own2), (j2, other2) in second:
                left, rival_left = self.left(stock, i1 + i2), self.left(rival_stock, j1 + j2)
                later = self.fk(move + 2, left, rival_left, reply if rival_left else 0)[1]
                later = z * later + (1 - z) * self.salvage(move + 2, left)
                outcome = margin * self.sold(stock, i1 + i2) + self.market.discount * later
                total += own * other * own2 * other2 * outcome
        return total

    def _fk(self, move, stock, rival_stock, standing):
        """FK's price and value."""
        if stock == 0 or move >= self.end:
            return 0, self.salvage(move, stock)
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
                if own * other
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
        if stock == 0 or move >= self.end:
            return 0, self.salvage(move, stock)
        values = dict.fromkeys(self.market.prices, 0.0)
        for price in values:
            pmfs = self.sales(move, price, standing), self.sales(move + 1, price, standing)
            for (i1, first), (i2, second) in product(*pmfs):
                now = (price - self.market.cost[move % 2]) * self.sold(stock, i1 + i2)
                later = self.uk(move + 2, self.left(stock, i1 + i2), standing)[1]
                values[price] += first * second * (now + self.market.discount * later)
        return lowest_best(values), max(values.values())


class SimultaneousGame(Game):
    """Both firms choose from the old prices. Period `t`'s one interval is that of move `2t + 1`."""

    def time(self, move):
        return move // 2

    def period(self, period, prices, stocks, policies):
        """Each way that a period can go, as `interval` gives them."""
        choices = [
            policy(2 * period, prices, stocks) if stock else {0: 1}
            for policy, stock in zip(policies, stocks, strict=True)
        ]
        for (first, one), (second, other) in product(*(choice.items() for choice in choices)):
            for chance, *way in self.interval(2 * period + 1, (first, second), stocks):
                yield one * other * chance, *way

    def moments(self, policies, seat):
        """A seat's mean profit, its standard deviation and its mean leftover."""

        @cache
        def ahead(period, prices, stocks):
            if period == self.market.horizon:
                return 0, 0, 0 if self.unlimited else stocks[seat]
            mean = square = left = 0.0
            for chance, earned, *after in self.period(period, prices, stocks, policies):
                now, later = earned[seat], ahead(period + 1, *after)
                mean += chance * (now + later[0])
                square += chance * (now**2 + 2 * now * later[0] + later[1])
                left += chance * later[2]
            return mean, square, left

        mean, square, left = ahead(0, (0, 0), self.market.opening_stock)
        return mean, math.sqrt(max(square - mean**2, 0)), left

    def ceiling(self, rival, seat):
        pairs = [(rival, own) if seat else (own, rival) for own in self._fixed_prices()]
        return self._best(pairs, lambda earned: earned[seat])

    def cartel(self):
        return self._best(list(product(self._fixed_prices(), repeat=2)), sum)

    def _fixed_prices(self):
        return [lambda *_, price=price: {price: 1} for price in self.market.prices]

    def _best(self, pairs, goal):
        """The most of a goal that can be had by taking any of these pairs in each situation."""

        @cache
        def value(period, prices, stocks):
            if period == self.market.horizon:
                return 0.0
            return max(
                sum(
                    chance * (goal(earned) + value(period + 1, *after))
                    for chance, earned, *after in self.period(period, prices, stocks, pair)
                )
                for pair in pairs
            )

        return value(0, (0, 0), self.market.opening_stock)
