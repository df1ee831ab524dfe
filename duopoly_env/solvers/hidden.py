"""Policies that do not see the rival's stock, and the best that can be found against one rival.

Such a policy gives each price a chance, for each period, own stock and rival's price. Backward
induction alone cannot find it, since what a firm should believe about its rival's stock depends on
how both played before. So it is improved in rounds, each of two passes:

1. Forward: the chance `d` of each situation gives the belief `b(m) ∝ d(m)` about the rival's stock.
2. Backward: each price scores `Σₘ b(m) · Q(price, m)`. The chances move a step towards the softmax
   of the scores, and the value of the moved policy is carried back.

With simultaneous moves, the firm's own last price counts too: see `hidden_simultaneous.py`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from duopoly_env.errors import UnsolvableError
from duopoly_env.markets import Market
from duopoly_env.solvers.choices import Choice
from duopoly_env.solvers.exact import against, best_profit, best_response, profits
from duopoly_env.solvers.forward import situation_chances
from duopoly_env.solvers.hidden_simultaneous import SimultaneousPasses
from duopoly_env.solvers.induction import Policy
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
        chances: By [period, own level or 1, rival's level, stock, 1, action].
        unit: A period's profit, by which the temperature scales with the market.
        scores: For the periods that are in it, the scores of the latest round.
    """

    def __init__(self, market: Market, seat: int, profit: float, levels: int = 1) -> None:
        actions, stock = len(market.prices), market.opening_stock[seat]
        shape = market.horizon, levels, actions + 1, stock + 1, 1, actions
        self.chances = np.full(shape, 1 / actions)
        worth = market.discount ** np.arange(market.horizon)
        self.unit = float(abs(profit - worth[-1] * market.salvage[seat] * stock) / worth.sum())
        self.scores: dict[int, np.ndarray] = {}

    def __call__(self, period: int) -> np.ndarray:
        return self.chances[period]

    def follow(self, table: np.ndarray) -> None:
        """Take the prices of a table of levels."""
        levels = table[:, : self.chances.shape[1], ..., None]
        self.chances[:] = levels.clip(1) == np.arange(1, self.chances.shape[-1] + 1)

    def blank_scores(self, period: int) -> np.ndarray:
        """Zeros by [rival's level, stock, action]."""
        return np.zeros_like(self.chances[period, 0, :, :, 0])

    def improved(self, period: int, reached: np.ndarray, settings: Round) -> Choice:
        """The choice that improves a period's chances, given how likely its situations are.

        If `reached` has an axis for the firm's own level, the choice joins it to the rival's.
        """
        if reached.ndim == 3:
            weights = with_floor(reached)
        else:
            weights = np.concatenate(reached + _FLOOR * with_floor(reached.sum(axis=0)))
        chances = self.chances[period].reshape(1, *weights.shape[:2], 1, -1)
        scores = np.zeros_like(chances[0, :, :, 0])
        if period in self.scores:
            self.scores[period] = scores
        return Choice(
            goal=(1.0, 0.0),
            chances=chances,
            beliefs=weights / weights.sum(axis=-1, keepdims=True),
            scores=scores,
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
    needed = 8 * market.horizon * levels * (4 * rows * columns + 3 * levels * (rows + columns))
    _check_effort(what, passes * pass_seconds(market), needed)


def _check_simultaneous(
    market: Market, what: str, rounds: int, seat: int, replies: Sequence[int]
) -> None:
    """As `check_rounds`. `replies` is the greatest shape of the rival's policy in any period."""
    levels, pad = len(market.prices) + 1, most_sales(market)
    rows, cells = market.opening_stock[seat] + 1, math.prod(n + 1 for n in market.opening_stock)
    own = replies[1] * levels * (rows * levels + cells)  # its chances, and those of its situations
    terms = (
        cells
        * levels**2
        * (8 + pad + replies[1] + replies[0] * replies[1] * replies[4] / levels / 3)
    )
    seconds = rounds * market.horizon * (3e-4 + 8e-10 * terms + 4e-9 * own)
    needed = 8 * (market.horizon * (own + 2 * pad * levels**2) + 8 * cells * levels**2)
    _check_effort(what, seconds, needed)


def _check_effort(what: str, seconds: float, needed: float) -> None:
    if seconds > MOST_SECONDS:
        raise UnsolvableError(
            f"{what} would take about {duration(seconds)} of one core and {needed / 1e9:,.1f} GB "
            f"of memory on this market, and the limit is {duration(MOST_SECONDS)}: use less stock, "
            "fewer prices or a shorter horizon, or lower the option `rounds`"
        )
    check_memory(what, needed)


def hidden_response(
    market: Market, rival: Policy, seat: int, rounds: int, start: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """The best table of levels found against a rival's policy, and its exact profit.

    The last rounds take the best price outright. What they end at is a local optimum. `start` is
    a table of levels, whose play gives the first round's beliefs in place of random prices.
    """
    what = "the hidden response"
    check_solvable(market, what, planes=0, any_moves=True)
    if market.simultaneous and market.unlimited:  # nothing is hidden
        table = best_response(market, rival, seat)[..., -1:].copy()
        return table, best_profit(market, rival, seat)
    greedy = min(_GREEDY_ROUNDS, rounds)
    schedule = [*falling(rounds - greedy, Round(0.5, 0.03), Round(0.5, 0.001)), *[GREEDY] * greedy]
    prepare = _simultaneous_rounds if market.simultaneous else _alternating_rounds
    with solver_progress(None):
        own, improve = prepare(market, _remembered(rival), seat, what, rounds)
    if start is not None:
        own.follow(start)
    found = []
    for number, settings in enumerate(reported(what, schedule)):
        with solver_progress(None):
            profit = improve(settings if number else settings._replace(step=1.0))
        if settings == GREEDY:
            found.append(((own.chances.argmax(axis=-1) + 1).astype(np.int16), profit))
    return max(found, key=lambda table_and_profit: table_and_profit[1])


def hidden_scores(
    market: Market, rival: Policy, seat: int, table: np.ndarray, period: int
) -> tuple[np.ndarray, float]:
    """What each price would earn in one period if a hidden response's table were followed after it.

    Those scores are by [own level or 1, rival's level, stock, action]. With them comes the table's
    exact profit. The market and the rival need not be those that it was made for.
    """
    prepare = _simultaneous_rounds if market.simultaneous else _alternating_rounds
    own, improve = prepare(market, rival, seat, "a table's scores", 1)
    own.follow(table)
    own.scores[period] = own.blank_scores(period)
    profit = improve(Round(step=0.0, temperature=0.0))
    return own.scores[period].reshape(own.chances[period, :, :, :, 0].shape), profit


def _alternating_rounds(
    market: Market, rival: Policy, seat: int, what: str, rounds: int
) -> tuple[HiddenPolicy, Callable[[Round], float]]:
    """An even policy, and a function that improves it by a round and returns its profit."""
    check_rounds(market, what, passes=2 * rounds)
    own = HiddenPolicy(market, seat, _scale(market, rival, seat, rounds))

    def improve(settings: Round) -> float:
        reached = chances_at_moves(market, against(rival, seat, own), seat)
        plan = partial(_improved, own, reached, settings)
        return float(profits(market, against(rival, seat, plan))[seat])

    return own, improve


def _simultaneous_rounds(
    market: Market, rival: Policy, seat: int, what: str, rounds: int
) -> tuple[HiddenPolicy, Callable[[Round], float]]:
    shapes = [(*rival(period).shape, 1)[:5] for period in range(market.horizon)]
    replies = np.max(shapes, axis=0).tolist()
    _check_simultaneous(market, what, rounds, seat, replies)
    own = HiddenPolicy(market, seat, _scale(market, rival, seat, rounds), levels=replies[1])
    passes = SimultaneousPasses(market, rival, seat, levels=replies[1])

    def improve(settings: Round) -> float:
        return passes.backward(partial(_improved, own, passes.forward(own), settings))

    return own, improve


def _scale(market: Market, rival: Policy, seat: int, rounds: int) -> float:
    """The profit that the temperature is a share of. Greedy rounds need none."""
    return best_profit(market, rival, seat) if rounds > _GREEDY_ROUNDS else 0.0


def _improved(own: HiddenPolicy, reached: list[np.ndarray], settings: Round, period: int) -> Choice:
    return own.improved(period, reached[period], settings)


def _remembered(policy: Policy) -> Policy:
    """The same policy, asked once for each period as far as memory allows. Asking can be slow."""
    kept: dict[int, np.ndarray] = {}

    def remembered(period: int) -> np.ndarray:
        found = kept[period] if period in kept else policy(period)
        if len(kept) * found.nbytes < _KEPT_BYTES:
            kept[period] = found
        return found

    return remembered
