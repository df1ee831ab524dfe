"""What a firm sees: the layout of an observation, how it is written, and how it is read back."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from duopoly_env.arrays import as_array
from duopoly_env.compiling import inlined, kernel
from duopoly_env.engine.state import Rules, State
from duopoly_env.errors import InputError, unknown, whole_number
from duopoly_env.markets import Market, MarketLike, level_prices, load_market, tidy_choice

INFORMATION = ("hidden", "belief", "full")


class Visibility(NamedTuple):
    """Who is looking, and what they may see beyond "hidden" information."""

    seat: int
    rival_stock: bool
    beliefs: bool


class Situations(NamedTuple):
    """Observations read back as whole numbers. Each has the axis [row], then [rival] if plural."""

    period: np.ndarray
    stock: np.ndarray
    level: np.ndarray
    rival_levels: np.ndarray
    rival_stocks: np.ndarray  # zeros below "full"


def check_information(information: Any) -> str:
    """One of "hidden", "belief" or "full", tidied."""
    if not isinstance(tidied := tidy_choice(information), str) or tidied not in INFORMATION:
        raise unknown("information level", information, INFORMATION)
    return tidied


def covering(kinds: Iterable[str]) -> str:
    """The information that has all the fields of these, which may be "belief and full".

    It is for parts of the package that serve several agents, and give each only its own columns.
    """
    wanted = " ".join(kinds)
    return " and ".join(kind for kind in INFORMATION[1:] if kind in wanted) or "hidden"


class Layout:
    """The fields of one seat's observation. Rivals come in the order in which they move next."""

    def __init__(self, market: Market, seat: int, information: str) -> None:
        self.market, self.information = market, information
        self.visibility = Visibility(seat, "full" in information, "belief" in information)
        self.rivals = [(seat + turn) % market.firms for turn in range(1, market.firms)]
        sizes = {"time": 1, "stock": 1, "price": 1}
        sizes |= {"rival_price": len(self.rivals), "rival_has_offer": len(self.rivals)}
        if self.visibility.rival_stock:
            sizes["rival_stock"] = len(self.rivals)
        if self.visibility.beliefs:
            sizes["own_belief"] = market.opening_stock[seat] + 1
            sizes["rival_belief"] = sum(market.opening_stock[rival] + 1 for rival in self.rivals)
        self.fields: dict[str, slice] = {}
        self.size = 0
        for name, size in sizes.items():
            self.fields[name] = slice(self.size, self.size + size)
            self.size += size

        prices = level_prices(market) / market.prices[-1]
        self._boundaries = (prices[1:] + prices[:-1]) / 2
        self._counts = np.array(
            [market.horizon, *(market.opening_stock[f] for f in (seat, *self.rivals))]
        )

    def space(self) -> Box:
        """A new observation space."""
        return Box(0.0, 1.0, (self.size,), np.float32)

    def columns(self, other: "Layout") -> np.ndarray:
        """Where the fields of a narrower layout stand in this one."""
        return np.r_[tuple(self.fields[name] for name in other.fields)]

    def checked(self, observation: Any) -> np.ndarray:
        """One observation as a batch of one. An agent that needs only "hidden" takes any."""
        row = np.asarray(as_array(observation), np.float32)
        if row.shape == (self.size,):
            return row[None]
        if self.information == "hidden" and any(
            row.shape == (layout(self.market, self.visibility.seat, kind).size,)
            for kind in INFORMATION
        ):
            return row[None, : self.size]
        raise InputError(
            f"this agent needs an observation of shape ({self.size},), not {row.shape}: make the "
            f"environment with the agent's market and information={self.information!r}"
        )

    def read(self, observations: np.ndarray) -> Situations:
        """The periods, stocks and price levels that a batch of observations shows."""
        rivals = len(self.rivals)
        found = np.zeros((3 + 2 * rivals, len(observations)), np.int64)
        observations = np.ascontiguousarray(observations)
        _read(observations, self._counts, self._boundaries, self.visibility.rival_stock, found)
        return Situations(
            found[0], found[1], found[2], found[3 : 3 + rivals].T, found[3 + rivals :].T
        )


@lru_cache(maxsize=256)
def layout(market: Market, seat: int, information: str) -> Layout:
    """The shared `Layout` for a seat and its information."""
    return Layout(market, seat, information)


def observation_fields(
    market: MarketLike = "default", seat: int = 0, information: str = "hidden"
) -> dict[str, slice]:
    """The name of each field of an observation, and where it stands.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        seat: Whose observation it is. Seat 0 moves first.
        information: "hidden", "belief" or "full".
    """
    market = load_market(market)
    seat = whole_number("seat", seat, 0, market.firms - 1)
    return dict(layout(market, seat, check_information(information)).fields)


@inlined
def write_observation(
    rules: Rules, state: State, row: int, visibility: Visibility, out: np.ndarray
) -> None:
    """Write what a seat sees of one market, in the order of `Layout.fields`."""
    firms, top_price = len(rules.opening), rules.prices[np.uintp(len(rules.prices) - 1)]
    seat, rivals = visibility.seat % firms, firms - 1  # the remainder shows the compiler its range
    period = (state.move[row] - seat + rivals) // firms  # of its next move
    out[0] = period * (1 / rules.horizon)  # as float32 it equals the quotient, and is faster
    out[1] = state.stock[row, seat] * (1 / rules.opening[seat])
    out[2] = rules.prices[state.level[row, seat]] / top_price
    for turn in range(rivals):
        rival = (seat + 1 + turn) % firms
        out[3 + turn] = rules.prices[state.level[row, rival]] / top_price
        out[3 + rivals + turn] = state.level[row, rival] > 0
        if visibility.rival_stock:
            out[3 + 2 * rivals + turn] = state.stock[row, rival] / rules.opening[rival]
    if visibility.beliefs:
        column = 3 + (2 + visibility.rival_stock) * rivals
        for turn in range(firms):
            firm = (seat + turn) % firms
            for stock in range(rules.opening[firm] + 1):
                out[column] = state.belief[row, firm, stock]
                column += 1


@kernel
def _read(
    observations: np.ndarray,
    counts: np.ndarray,
    boundaries: np.ndarray,
    rival_stock: bool,
    found: np.ndarray,
) -> None:
    rivals = len(counts) - 2
    for row, seen in enumerate(observations):
        found[0, row] = min(_count(seen[0], counts[0]), counts[0] - 1)
        found[1, row] = _count(seen[1], counts[1])
        for column in range(2, 3 + rivals):
            found[column, row] = _level(seen[column], boundaries)
        for turn in range(rivals * rival_stock):
            found[3 + rivals + turn, row] = _count(seen[3 + 2 * rivals + turn], counts[2 + turn])


@inlined
def _count(share: float, whole: int) -> int:
    """The nearest count. It is within bounds for any input, since it will index a table."""
    return int(min(share, 1.0) * whole + 0.5) if share > 0 else 0


@inlined
def _level(price: float, boundaries: np.ndarray) -> int:
    low, high = 0, len(boundaries)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if price > boundaries[middle] else (low, middle)
    return low
