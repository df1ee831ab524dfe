"""The punishment test: force one price cut, or one rise, and see how the rival answers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from duopoly_env.agent import BatchAgent
from duopoly_env.engine import AT_RANDOM, is_mixed
from duopoly_env.errors import InputError, whole_number
from duopoly_env.markets import Market, MarketLike, load_market, nearest_action
from duopoly_env.simulation import BLOCK, finished_batches
from duopoly_env.solvers import check_solvable
from duopoly_env.user_agents import verified
from training.evaluation.outcomes import check_sampling, seated, with_notes
from training.evaluation.statistics import RunningMoments
from training.files import PathLike
from training.plotting import claim_picture, new_figure, plain, save

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Punishment:
    """Simulated play with and without one forced change of price, on the same luck.

    Attributes:
        seat: Who was made to change its price.
        period: When.
        undisturbed: By seat and period, the mean price set, or None if no firm was left to set one.
        disturbed: The same with the forced change.
        profit_change: By seat, what the change did to the season's profit.
        stderr: The standard errors of those changes.
        episodes: The number of simulated seasons.
        method: Always "simulated".
        direction: Whether the price was cut or raised.
        note: What the user should know, such as that an agent's seasons may not be independent.
    """

    seat: int
    period: int
    undisturbed: list[list[float | None]]
    disturbed: list[list[float | None]]
    profit_change: tuple[float, ...]
    stderr: tuple[float, ...]
    episodes: int
    method: str = "simulated"
    direction: Literal["cut", "rise"] = "cut"
    note: str | None = None

    def rows(self) -> list[dict[str, Any]]:
        """One row for each seat and period, with its mean price in both cases."""
        return [
            {
                "seat": seat,
                "period": period,
                "forced": (seat, period) == (self.seat, self.period),
                "direction": self.direction,
                "undisturbed": calm,
                "disturbed": shaken,
            }
            for seat, paths in enumerate(zip(self.undisturbed, self.disturbed, strict=True))
            for period, (calm, shaken) in enumerate(zip(*paths, strict=True))
        ]


def punish(
    first: Any,
    second: Any,
    *,
    market: MarketLike = "default",
    seat: int = 0,
    period: int | None = None,
    cut: float = 0.3,
    rise: float | None = None,
    episodes: int = 2_000,
    seed: int = 0,
    plot: PathLike | None = None,
    overwrite: bool = False,
) -> Punishment:
    """Make the firm in `seat` cut or raise its price once, and then let both agents play on.

    A rival that answers a rise as it answers a cut is not defending a high price: it reacts to any
    price that it does not expect. As in `evaluate`, one copy of an agent with memory plays all
    the undisturbed seasons. Another plays all the disturbed ones.

    Args:
        first: The agent in seat 0.
        second: The agent in seat 1.
        market: A preset's name, a TOML file or a `Market`.
        seat: The firm whose price is forced.
        period: When it is forced. The default is mid-season. With simultaneous moves, it is
            earlier if the discount would hide what happens there.
        cut: The part of its chosen price that it gives up, and at least one step of the grid.
        rise: In place of the cut, add this part to its price, and at least one step of the grid.
        episodes: The number of simulated seasons.
        seed: The same seed gives the same seasons.
        plot: A picture to draw both firms' mean prices in.
        overwrite: Whether to replace a picture that is there.
    """
    market, seat = load_market(market), whole_number("seat", seat, 0, 1)
    check_solvable(market, "the punishment test", planes=0, any_moves=True)
    check_sampling(episodes, seed)
    if period is None:
        period = period_to_force(market) if market.simultaneous else market.horizon // 2
    period = whole_number("period", period, 0, market.horizon - 1)
    if not 0 < cut < 1:
        raise InputError(f"cut is a part of the price, between 0 and 1, such as 0.3, not {cut!r}")
    if rise is not None and not 0 < rise < np.inf:
        raise InputError(f"rise is a part of the price, above 0, such as 0.3, not {rise!r}")
    picture = claim_picture(plot, overwrite) if plot else None
    agents, change = seated([first, second], market), -cut if rise is None else rise
    [result] = force_prices(
        verified(agents, episodes, seed), seat, period, [change], episodes, seed
    )
    if picture:
        names = [given if isinstance(given, str) else "" for given in (first, second)]
        save(_figure(result, names), picture)
    return with_notes(result, agents)


def period_to_force(market: Market) -> int:
    """Mid-season, or earlier if the discount would hide what happens there."""
    if market.discount == 1:
        return market.horizon // 2
    return min(market.horizon // 2, int(math.log(1e-4, market.discount)))


def force_prices(
    agents: Sequence[BatchAgent],
    seat: int,
    period: int,
    changes: Sequence[float],
    episodes: int,
    seed: int,
) -> list[Punishment]:
    """`punish`, for agents in their seats, once for each change. A negative change is a cut."""
    # Undisturbed play goes through the same wrapper, so that it differs in nothing but the change.
    pairs = []
    for change in 0.0, *changes:
        pairs.append(pair := [agent.for_match() for agent in agents])
        pair[seat] = _Forced(pair[seat], period, change)
    sums = np.zeros((len(pairs), 2, 2, agents[0].market.horizon))
    effects = [RunningMoments(2) for _ in changes]
    matches = [_play(pair, episodes, seed, own) for pair, own in zip(pairs, sums, strict=True)]
    for calm, *shaken in zip(*matches, strict=True):
        for effect, profits in zip(effects, shaken, strict=True):
            effect.add(profits - calm)
    means = (sums[:, 0] / np.maximum(sums[:, 1], 1)).astype(object)
    means[sums[:, 1] == 0] = None
    return [
        Punishment(
            seat=seat,
            period=period,
            undisturbed=means[0].tolist(),
            disturbed=prices.tolist(),
            profit_change=tuple(effect.mean.tolist()),
            stderr=tuple(effect.stderr.tolist()),
            episodes=episodes,
            direction="cut" if change < 0 else "rise",
        )
        for change, prices, effect in zip(changes, means[1:], effects, strict=True)
    ]


def _play(
    agents: Sequence[BatchAgent], episodes: int, seed: int, sums: np.ndarray
) -> Iterator[np.ndarray]:
    """The seasons' profits, a batch at a time. Adds to `sums[(prices, offers), seat, period]`."""
    # An agent that plays one season at a time would start again with each block.
    size = episodes if any(agent.one_at_a_time for agent in agents) else BLOCK
    for first in range(0, episodes, size):
        numbers = range(first, min(first + size, episodes))
        for batch in finished_batches(agents[0].market, agents, numbers, seed, record=True):
            for seat in range(2):
                levels = batch.record_of(seat).chosen
                sums[:, seat] += batch.rules.prices[levels].sum(axis=0), (levels > 0).sum(axis=0)
            yield batch.state.profit.copy()


class _Forced(BatchAgent):
    """An agent whose price is changed by a part of itself in one period."""

    def __init__(self, agent: BatchAgent, period: int, change: float) -> None:
        super().__init__(agent.market, agent.seat)
        self.information, self.one_at_a_time = agent.information, agent.one_at_a_time
        self.runs_users_code, self.members = agent.runs_users_code, [agent]
        self._agent, self._period, prices = agent, period, agent.market.prices
        nearest = [nearest_action(prices, price * (1 + change)) for price in prices]
        one_step = np.arange(len(prices)) + int(np.sign(change))
        further = np.minimum if change < 0 else np.maximum
        self._forced = further(nearest, one_step).clip(0, len(prices) - 1)  # [chosen action]

    @cached_property
    def table(self) -> np.ndarray | None:
        table = self._agent.table
        if table is None or is_mixed(table) or AT_RANDOM in table:
            return None
        periods = np.arange(self.market.horizon).clip(max=len(table) - 1)
        table = table[periods]
        table[self._period] = np.r_[0, self._forced + 1][table[self._period]]
        return table

    def for_batch(self, size: int, seed: int | None) -> Self:
        twin = super().for_batch(size, None)
        twin._agent = self._agent.for_batch(size, seed)
        return twin

    def reset(self, seed: int | None = None) -> None:
        self._agent.reset(seed)

    def seed_markets(self, seed: int | None, first_stream: int) -> None:
        self._agent.seed_markets(seed, first_stream)

    def keep_apart_from(self, others: Sequence[BatchAgent], size: int, originals: bool) -> None:
        self._agent.keep_apart_from(others, size, originals)

    def leave_users_code(self) -> None:
        self._agent.leave_users_code()

    def note_sales(self, slots: np.ndarray, sold: np.ndarray) -> None:
        self._agent.note_sales(slots, sold)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        actions = self._agent.act_many(observations, slots)
        now = self.layout.read(observations).period == self._period
        return np.where(now, self._forced[actions], actions)


def _figure(result: Punishment, names: Sequence[str]) -> "Figure":
    """Both firms' mean prices around the forced cut or rise, and how far it moved them."""
    figure, grid = new_figure(7.5, 5.4, rows=2, sharex=True, height_ratios=[3, 2])
    shown = slice(max(result.period - 5, 0), result.period + 50)
    calm, shaken = (np.array(p, float)[:, shown] for p in (result.undisturbed, result.disturbed))
    periods = shown.start + np.arange(calm.shape[1])
    for seat, name in enumerate(names):
        who, colour = f"seat {seat} {plain(name)}".strip(), f"C{seat}"
        grid[0, 0].plot(periods, calm[seat], "--", color=colour, label=f"{who}, undisturbed")
        label = f"{who}, with the {result.direction}"
        grid[0, 0].plot(periods, shaken[seat], ".-", color=colour, label=label)
        grid[1, 0].plot(periods, shaken[seat] - calm[seat], ".-", color=colour)
    action = f"Seat {result.seat} {'cuts' if result.direction == 'cut' else 'raises its price'}"
    title = f"{action} in period {result.period} ({result.episodes:,} simulated seasons)"
    grid[0, 0].set(ylabel="mean price", title=title)
    grid[1, 0].set(ylabel="difference", xlabel="period")
    figure.legend(loc="outside lower center", ncols=2, fontsize="small")
    return figure
