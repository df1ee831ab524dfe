"""Score each price by the value one interval ahead, averaged over beliefs about the stocks.

PK and the Bayes agent both decide this way. They differ in their beliefs and in the values.
With the true stock `n`, the beliefs `b` about its own stock and `c` about the rival's, and the pmfs
`p` and `q` of the two firms' sales at the price `a`,

    score(a) = Σᵢ p(i) · [(a − cost) · min(n, i) + Σₖ Σₘ b'(k) · c'(m) · ahead((n − i)⁺, k, m, a)]

where `b'` is `b` after `i` sales, and `c'` is `c` after the rival's sales. The action is the
innermost axis of every array, so that each sum runs over all prices at once.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine import sales_pmf
from duopoly_env.markets import Market, Rates, pair_mean, tabulate
from duopoly_env.solvers.arithmetic import add_shifted, aligned_zeros, clear, is_as_good
from duopoly_env.solvers.limits import most_sales
from duopoly_env.solvers.tiles import whole_tiles

NEGLIGIBLE = 1e-9
"""Stocks at the ends of a belief are left out when they are less likely than this."""


class Lookahead(NamedTuple):
    """What one move's scores need. `ahead` may cover only the stocks from `origin` up."""

    ahead: np.ndarray  # [rival's level or 1, stock, believed stock, rival's stock, action]
    origin: tuple[int, int, int]
    margins: np.ndarray  # [action]
    earned: np.ndarray  # [rival's level, action]: profit that takes no stock, if that is unlimited
    pmfs: np.ndarray  # [rival's level, own or rival's, sales, action]
    terms: np.ndarray  # [rival's level, own or rival's]
    least: float = np.nan  # until `bounded`, and no sum then stops early
    most: float = np.nan

    def bounded(self) -> "Lookahead":
        """With the range of `ahead`, by which sums stop early. It pays if the values are reused."""
        return self._replace(least=self.ahead.min(initial=0), most=self.ahead.max(initial=0))


class Beliefs(NamedTuple):
    """What deciders know. Each has the axis [row], and the two beliefs then [stock]."""

    stock: np.ndarray
    rival_level: np.ndarray
    own: np.ndarray
    rival: np.ndarray


class _Scratch(NamedTuple):
    rival_left: np.ndarray  # [rival's stock, action], flat: c'
    later: np.ndarray  # the same axes: `ahead`, averaged over b'
    own_left: np.ndarray  # [stock]: b'
    outcome: np.ndarray  # [action]: the square bracket above
    unsummed: np.ndarray  # [action]: the chance of more sales than have been summed


def make_lookahead(
    market: Market, move: int, ahead: np.ndarray, origin: tuple[int, int, int] = (0, 0, 0)
) -> Lookahead:
    """Put the pmfs of a move's interval beside the values after it."""
    actions, longest = len(market.prices), most_sales(market) + 1
    pmfs, terms = np.zeros((actions + 1, 2, longest, actions)), np.zeros((actions + 1, 2), np.int64)
    means = np.zeros((actions + 1, actions))
    _tabulate_sales(tabulate(market), move, np.empty(longest), pmfs, terms, means)
    margins = np.array(market.prices) - market.cost[move % 2]
    return Lookahead(ahead, origin, margins, market.unlimited * margins * means, pmfs, terms)


def by_period(periods: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each period that occurs, with its rows. Scoring them together keeps its values in cache."""
    order, start = np.argsort(periods), 0
    for period, count in enumerate(np.bincount(periods).tolist()):
        if count:
            yield period, order[start : start + count]
            start += count


def score(
    look_for: Callable[[int, np.ndarray], Lookahead],
    periods: np.ndarray,
    beliefs: Beliefs,
    actions: int,
    whole: bool = False,
) -> np.ndarray:
    """The scores by [row, action]. `look_for(period, rows)` gives the lookahead for those rows.

    Unless `whole`, a row's sum over sales stops once the rest cannot change which action is best.
    """
    scores, scratch = np.empty((len(periods), actions)), _scratch(beliefs, actions)
    for period, rows in by_period(periods):
        _score(look_for(period, rows), beliefs, rows, whole, scratch, scores)
    return scores


class OneDecider:
    """`score` and `best_actions` for one row at a time, with arrays that are made once."""

    def __init__(self, own_stocks: int, rival_stocks: int, actions: int) -> None:
        self._row, self._action, stock, rival_level = np.zeros((4, 1), np.int64)
        own, rival = np.zeros((1, own_stocks)), np.zeros((1, rival_stocks))
        self._beliefs = Beliefs(stock, rival_level, own, rival)
        self._scores = np.empty((1, actions))
        self._scratch = _scratch(self._beliefs, actions)

    def best_action(
        self, look: Lookahead, stock: int, rival_level: int, own: np.ndarray, rival: np.ndarray
    ) -> int:
        """The best action at this stock and rival's level, under these two beliefs."""
        beliefs = self._beliefs
        beliefs.stock[0], beliefs.rival_level[0] = stock, rival_level
        beliefs.own[0], beliefs.rival[0] = own, rival
        _score(look, beliefs, self._row, False, self._scratch, self._scores)
        _choose(self._scores, self._action)
        return self._action.item()


def _scratch(beliefs: Beliefs, actions: int) -> _Scratch:
    size = max(beliefs.rival.shape[1] * actions, beliefs.own.shape[1])
    return _Scratch(*aligned_zeros(5, whole_tiles(size)))


def best_actions(scores: np.ndarray) -> np.ndarray:
    """Each row's best action, by the tie rule."""
    actions = np.zeros(len(scores), np.int64)
    _choose(scores, actions)
    return actions


@kernel
def support(belief: np.ndarray) -> tuple[int, int]:
    """The least and the greatest stock that are not negligible."""
    least, most = 0, len(belief) - 1
    while most > 0 and belief[most] < NEGLIGIBLE:
        most -= 1
    while least < most and belief[least] < NEGLIGIBLE:
        least += 1
    return least, most


@kernel
def _tabulate_sales(
    rates: Rates, move: int, pmf: np.ndarray, pmfs: np.ndarray, terms: np.ndarray, means: np.ndarray
) -> None:
    """Fill `pmfs` and `terms`, and the mover's mean sales by [rival's level, action]."""
    for rival_level in range(len(pmfs)):
        for level in range(1, len(pmfs)):
            means[rival_level, level - 1] = pair_mean(rates, move, move % 2, level, rival_level)
            for firm, (own, other) in enumerate(((level, rival_level), (rival_level, level))):
                mean = pair_mean(rates, move, (move + firm) % 2, own, other)
                count = sales_pmf(mean, rates.bernoulli, len(pmf) - 1, pmf)
                terms[rival_level, firm] = max(terms[rival_level, firm], count)
                for sales in range(count):
                    pmfs[rival_level, firm, sales, level - 1] = pmf[sales]


@kernel
def _score(
    look: Lookahead,
    beliefs: Beliefs,
    rows: np.ndarray,
    whole: bool,
    scratch: _Scratch,
    scores: np.ndarray,
) -> None:
    """The outer sum, over the decider's own sales."""
    actions, outcome, unsummed = len(look.margins), scratch.outcome, scratch.unsummed
    rival_left = scratch.rival_left[: look.ahead.shape[3] * actions]
    for row in rows:
        stock, rival_level, total = beliefs.stock[row], beliefs.rival_level[row], scores[row]
        ahead = look.ahead[min(rival_level, len(look.ahead) - 1)]
        span = _rival_after_sales(look, rival_level, beliefs.rival[row], rival_left)
        for action in range(actions):
            total[action], unsummed[action] = look.earned[rival_level, action], 1.0
        for sales in range(look.terms[rival_level, 0]):
            for action in range(actions):
                outcome[action] = look.margins[action] * min(sales, stock)
            if sales < stock:  # else nothing is ahead
                fewest, own_left = _own_after_sales(beliefs.own[row], sales, scratch.own_left)
                values = ahead[stock - sales - look.origin[0], fewest - look.origin[1] :]
                _add_value_ahead(values, own_left, span, scratch)
            pmf = look.pmfs[rival_level, 0, sales]
            for action in range(actions):
                total[action] += pmf[action] * outcome[action]
                unsummed[action] -= pmf[action]
            if not whole and _is_decided(look, stock, total, unsummed):
                break


@inlined
def _is_decided(look: Lookahead, stock: int, total: np.ndarray, unsummed: np.ndarray) -> bool:
    """Whether one action's least possible score is clear of every other's greatest.

    The sales that are not yet summed add between `least` and `most`, and the stock's profit.
    """
    assured, contenders = -np.inf, 0
    for action in range(len(total)):
        worst = look.least + stock * min(look.margins[action], 0.0)
        assured = max(assured, total[action] + unsummed[action] * worst)
    for action in range(len(total)):
        best = look.most + stock * max(look.margins[action], 0.0)
        contenders += is_as_good(total[action] + unsummed[action] * best, assured)
    return contenders == 1


@inlined
def _rival_after_sales(
    look: Lookahead, rival_level: int, belief: np.ndarray, out: np.ndarray
) -> tuple[int, int]:
    """Write `c'(m) = Σⱼ q(j) · c(m + j)`, with the rest at stock zero. Returns the span in use."""
    actions, terms, origin = len(look.margins), look.terms[rival_level, 1], look.origin[2]
    least, most = support(belief)
    fewest, pmfs = max(least - terms + 1, 0), look.pmfs[rival_level, 1].reshape(-1)
    clear(out)
    if fewest == 0:
        out[:actions] = 1.0
    for left in range(max(fewest, 1), most + 1):
        chance = out[(left - origin) * actions : (left - origin + 1) * actions]
        add_shifted(chance, belief[left : min(left + terms, most + 1)], pmfs, 0, -actions)
        for action in range(actions if fewest == 0 else 0):
            out[action] -= chance[action]
    return (fewest - origin) * actions, (most + 1 - origin) * actions


@inlined
def _own_after_sales(belief: np.ndarray, sales: int, room: np.ndarray) -> tuple[int, np.ndarray]:
    """`b'`: the least believed stock after `sales`, and the chances of the stocks from it up."""
    least, most = support(belief)
    fewest = max(least - sales, 0)
    chances = room[: max(most - sales, 0) - fewest + 1]
    clear(chances)
    for stock in range(least, most + 1):
        chances[max(stock - sales, 0) - fewest] += belief[stock]
    return fewest, chances


@inlined
def _add_value_ahead(
    values: np.ndarray, own_left: np.ndarray, span: tuple[int, int], scratch: _Scratch
) -> None:
    """Add the inner sums to the outcome, for `values[believed stock, rival's stock, action]`."""
    (first, end), actions, outcome = span, values.shape[2], scratch.outcome
    later = scratch.later[first:end]
    clear(later)
    add_shifted(later, own_left, values.reshape(-1), first, -values.shape[1] * actions)
    for start in range(first, end, actions):
        chance, value = scratch.rival_left[start:], scratch.later[start:]
        for action in range(actions):
            outcome[action] += chance[action] * value[action]


@kernel
def _choose(scores: np.ndarray, actions: np.ndarray) -> None:
    for row, values in enumerate(scores):
        best = -np.inf
        for action in range(len(values) - 1, -1, -1):
            if is_as_good(values[action], best):
                actions[row], best = action, max(values[action], best)
