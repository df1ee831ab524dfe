"""The rivals of the numbered scenarios: UK, FK, and rules of thumb that are written as tables."""

import numpy as np

from duopoly_env.agent import GivenTable
from duopoly_env.markets import Market
from duopoly_env.scenarios.draws import Draws
from duopoly_env.scenarios.shared import HORIZON, PRICES, STOCK

_TOP = len(PRICES)
_PERIOD, _, _LEARNERS_LEVEL, _STOCK, _ = np.ogrid[:HORIZON, :1, : _TOP + 1, : STOCK + 1, :1]


class RuleOfThumb(GivenTable):
    """A scenario's rival, which can say what kind it is."""

    def __init__(self, market: Market, seat: int, table: np.ndarray, kind: str) -> None:
        super().__init__(market, seat, table)
        self.kind = kind

    def __repr__(self) -> str:
        return f"<{self.kind} in seat {self.seat}>"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, RuleOfThumb)
            and (self.market, self.seat) == (other.market, other.seat)
            and np.array_equal(self.table, other.table)
        )

    def __hash__(self) -> int:
        return hash((self.kind, self.seat, self.market.delay))


def draw_rival(draws: Draws, market: Market, seat: int) -> RuleOfThumb | str:
    """A rival for this seat. UK and FK are given as specs, and so solved only when they play."""
    kind = draws.choice([*_RULES, "uk", "fk"])
    if kind not in _RULES:
        return kind
    above_cost = 1 + sum(price <= market.cost[seat] for price in PRICES)
    levels = _RULES[kind](draws).clip(above_cost, _TOP)
    if draws.chance(35):
        return RuleOfThumb(market, seat, _noisy(levels, draws.real(0.1, 0.4)), f"noisy {kind}")
    return RuleOfThumb(market, seat, levels, kind)


def _undercutting(draws: Draws) -> np.ndarray:
    """Go below the learner's price, down to a floor, and from there back to a high price."""
    below = _LEARNERS_LEVEL - draws.whole(1, 3)
    floor, high = draws.whole(3, 8), draws.whole(13, _TOP)
    return np.where(below < floor, high, np.minimum(below, high))


def _fare_classes(draws: Draws) -> np.ndarray:
    """Sell the stock in classes of equal size, each dearer than the last."""
    classes, low, high = draws.whole(2, 4), draws.whole(3, 8), draws.whole(13, _TOP)
    sold_out = np.minimum((STOCK - _STOCK) * classes // STOCK, classes - 1)
    return low + (high - low) * sold_out // (classes - 1)


def _markdowns(draws: Draws) -> np.ndarray:
    """Open high, and cut the price on fixed dates."""
    cuts, low, high = draws.whole(2, 5), draws.whole(3, 7), draws.whole(14, _TOP)
    return high - (high - low) * (_PERIOD * (cuts + 1) // HORIZON) // cuts


def _matching(draws: Draws) -> np.ndarray:
    """Match the learner's price, within a band."""
    low, high = draws.whole(3, 8), draws.whole(12, _TOP)
    return np.where(_LEARNERS_LEVEL > 0, _LEARNERS_LEVEL.clip(low, high), high)


def _pacing(draws: Draws) -> np.ndarray:
    """Ask more when sales are ahead of an even pace, and less when they are behind."""
    ahead = (STOCK - _STOCK) * HORIZON - _PERIOD * STOCK  # items, times the horizon
    return draws.whole(8, 14) + draws.whole(1, 3) * ahead // HORIZON


_RULES = {
    "undercutting": _undercutting,
    "fare classes": _fare_classes,
    "markdowns": _markdowns,
    "matching": _matching,
    "pacing": _pacing,
}


def _noisy(levels: np.ndarray, noise: float) -> np.ndarray:
    """Chances, of which the share `noise` goes to the prices up to two steps from each level."""
    steps = abs(np.arange(1, _TOP + 1) - levels[..., None])
    near = (steps > 0) & (steps <= 2)
    chances = np.where(steps == 0, 1 - noise, noise * near / near.sum(axis=-1, keepdims=True))
    chances.flags.writeable = False
    return chances
