"""Policies that do not see the rival's stock, and the best that can be found against one rival.

Such a policy gives each price a chance, for each period, own stock and rival's price. Backward
induction alone cannot find it, since what a firm should believe about its rival's stock depends on
how both played before. So it is improved in rounds, each of two passes:

1. Forward: the chance `d` of each situation gives the belief `b(m) ∝ d(m)` about the rival's stock.
2. Backward: each price scores `Σₘ b(m) · Q(price, m)`. The chances move a step towards the softmax
   of the scores, and the value of the moved policy is carried back.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from duopoly_env.errors import UnsolvableError
from duopoly_env.markets import Market
from duopoly_env.solvers.choices import Choice
from duopoly_env.solvers.exact import against, best_profit, profits
from duopoly_env.solvers.forward import situation_chances
from duopoly_env.solvers.induction import Plan, Policy
from duopoly_env.solvers.limits import check_memory, check_solvable, most_sales
from duopoly_env.solvers.progress import duration, reported, solver_progress
from duopoly_env.solvers.tiles import COLUMNS, ROWS

MOST_SECONDS = 1200

_FLOOR = 1e-3  # the weight of other situations' beliefs in each, so that unreached ones have one
_GREEDY_ROUNDS = 4
_KEPT_BYTES = 5e8  # of a rival's policy


class Round(NamedTuple):
    """One round's settings. The temperature is a share of a period's profit."""

    step: float
    temperature: float
    caution: float = 0.0  # see `fictitious_play.py`


GREEDY = Round(step=1.0, temperature=0.0)


class HiddenPolicy:
    """One seat's chances, which start even. It is a `Policy`.

    Attributes:
        chances: By [period, 1, rival's level, stock, 1, action].
        unit: A period's profit, by which the temperature scales with the market.
    """

    def __init__(self, market: Market, seat: int, profit: float) -> None:
        actions, stock = len(market.prices), market.opening_stock[seat]
        self.chances = np.full((market.horizon, 1, actions + 1, stock + 1, 1, actions), 1 / actions)
        worth = market.discount ** np.arange(market.horizon)
        self.unit = float(abs(profit - worth[-1] * market.salvage[seat] * stock) / worth.sum())

    def __call__(self, period: int) -> np.ndarray:
        return self.chances[period]

    def blank_scores(self, period: int) -> np.ndarray:
        """Zeros by [rival's level, stock, action]."""
        return np.zeros_like(self.chances[period, 0, :, :, 0])

    def improved(self, period: int, reached: np.ndarray, settings: Round) -> Choice:
        """The choice that improves a period's chances, given how likely its situations are."""
        weights = with_floor(reached)
        return Choice(
            goal=(1.0, 0.0),
            chances=self.chances[period],
            beliefs=weights / weights.sum(axis=-1, keepdims=True),
            scores=self.blank_scores(period),
            step=settings.step,
            temperature=settings.temperature * self.unit,
        )


def with_floor(reached: np.ndarray) -> np.ndarray:
    """Chances by [rival's level, stock, rival's stock], with a little for every possible case.

    At a price that it has never met, a firm so believes what it would at its rival's other prices.
    """
    any_price = reached[1:].sum(axis=0)
    weights = reached.copy()
    weights[1:, :, 1:] += _FLOOR * (any_price + 1e-6 * any_price.sum(axis=0) + 1e-12)[:, 1:]
    weights[0, :, 0] += _FLOOR * 1e-12  # a rival with no offer has sold out
    return weights


def chances_at_moves(market: Market, policies: Sequence[Policy], seat: int) -> list[np.ndarray]:
    """By period, the chances of one seat's situations, which must not need its standing level."""
    moves = islice(situation_chances(market, policies), seat, 2 * market.horizon, 2)
    return [chances[0] for chances in moves]


def falling(count: int, first: Round, last: Round) -> Iterator[Round]:
    """Rounds whose step and temperature fall geometrically."""
    for step, temperature in np.geomspace(first[:2], last[:2], count).tolist():
        yield Round(step, temperature, first.caution)


def pass_seconds(market: Market) -> float:
    """Roughly how long one core takes for one firm's pass over the season."""
    levels, (rows, columns) = len(market.prices) + 1, np.add(market.opening_stock, 1).tolist()
    tiles = -(-rows // ROWS) * -(-columns // COLUMNS)
    pair_of_levels = 1e-7 + 4e-9 * tiles * (10 + most_sales(market))
    return 2 * market.horizon * (1e-4 + levels**2 * pair_of_levels)


def check_rounds(market: Market, what: str, passes: float) -> None:
    """Refuse rounds that need too much memory, or too long for so many passes over the season."""
    check_solvable(market, what, planes=0)
    levels, (rows, columns) = len(market.prices) + 1, np.add(market.opening_stock, 1).tolist()
    seconds = passes * pass_seconds(market)
    needed = 8 * market.horizon * levels * (4 * rows * columns + 3 * levels * (rows + columns))
    if seconds > MOST_SECONDS:
        raise UnsolvableError(
            f"{what} would take about {duration(seconds)} of one core and {needed / 1e9:,.1f} GB "
            f"of memory on this market, and the limit is {duration(MOST_SECONDS)}: use less stock, "
            "fewer prices or a shorter horizon, or lower the option `rounds`"
        )
    check_memory(what, needed)


def hidden_response(
    market: Market, rival: Policy, seat: int, rounds: int
) -> tuple[np.ndarray, float]:
    """The best table of levels found against a rival's policy, and its exact profit.

    The last rounds take the best price outright. What they end at is a local optimum.
    """
    what = "the hidden response"
    check_rounds(market, what, passes=2 * rounds)
    greedy = min(_GREEDY_ROUNDS, rounds)
    schedule = [*falling(rounds - greedy, Round(0.5, 0.03), Round(0.5, 0.001)), *[GREEDY] * greedy]
    rival = _remembered(rival)
    with solver_progress(None):
        own = HiddenPolicy(market, seat, best_profit(market, rival, seat))
    found = []
    for number, settings in enumerate(reported(what, schedule)):
        with solver_progress(None):
            reached = chances_at_moves(market, against(rival, seat, own), seat)
            plan = _improving(own, reached, settings if number else settings._replace(step=1.0))
            profit = float(profits(market, against(rival, seat, plan))[seat])
        if settings == GREEDY:
            found.append(((own.chances.argmax(axis=-1) + 1).astype(np.int16), profit))
    return max(found, key=lambda table_and_profit: table_and_profit[1])


def _improving(own: HiddenPolicy, reached: list[np.ndarray], settings: Round) -> Plan:
    return lambda period: own.improved(period, reached[period], settings)


def _remembered(policy: Policy) -> Policy:
    """The same policy, asked once for each period as far as memory allows. Asking can be slow."""
    kept: dict[int, np.ndarray] = {}

    def remembered(period: int) -> np.ndarray:
        found = kept[period] if period in kept else policy(period)
        if len(kept) * found.nbytes < _KEPT_BYTES:
            kept[period] = found
        return found

    return remembered
