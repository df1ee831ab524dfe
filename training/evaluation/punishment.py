"""The punishment test: force one price cut, and see how the rival answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from duopoly_env.agent import BatchAgent
from duopoly_env.errors import InputError, whole_number
from duopoly_env.markets import MarketLike, load_market, nearest_action
from duopoly_env.simulation import BLOCK, finished_batches
from duopoly_env.solvers import check_solvable
from training.evaluation.outcomes import check_sampling, seated
from training.evaluation.policy_plots import punishment_figure
from training.evaluation.statistics import RunningMoments
from training.files import PathLike
from training.plotting import claim_picture, save


@dataclass(frozen=True)
class Punishment:
    """Simulated play with and without one forced cut, on the same luck.

    Attributes:
        seat: Who was made to cut.
        period: When.
        undisturbed: By [seat][period], the mean price set, or None if no firm was left to set one.
        disturbed: The same with the cut.
        profit_change: By seat, what the cut did to the season's profit.
        stderr: The standard errors of those changes.
    """

    seat: int
    period: int
    undisturbed: list[list[float | None]]
    disturbed: list[list[float | None]]
    profit_change: tuple[float, ...]
    stderr: tuple[float, ...]
    episodes: int
    method: str = "simulated"


def punish(
    first: Any,
    second: Any,
    *,
    market: MarketLike = "default",
    seat: int = 0,
    period: int | None = None,
    cut: float = 0.3,
    episodes: int = 2_000,
    seed: int = 0,
    plot: PathLike | None = None,
    overwrite: bool = False,
) -> Punishment:
    """Make the firm in `seat` cut its price once, and then let both agents play on.

    Args:
        period: When it cuts. The default is mid-season.
        cut: The part of its chosen price that it gives up, and at least one step of the grid.
        plot: A picture to draw both firms' mean prices in.
    """
    market, seat = load_market(market), whole_number("seat", seat, 0, 1)
    check_solvable(market, "the punishment test", planes=0)
    check_sampling(episodes, seed)
    period = market.horizon // 2 if period is None else period
    period = whole_number("period", period, 0, market.horizon - 1)
    if not 0 < cut < 1:
        raise InputError(f"cut is a part of the price, between 0 and 1, such as 0.3, not {cut!r}")
    picture = claim_picture(plot, overwrite) if plot else None
    players = seated([first, second], market)
    # Both runs go through the same wrapper, so that they differ in nothing but the cut.
    runs = [[_Cutter(p, t, cut) if p.seat == seat else p for p in players] for t in (None, period)]

    sums, change = np.zeros((2, 2, 2, market.horizon)), RunningMoments(2)
    for start in range(0, episodes, BLOCK):
        numbers = range(start, min(start + BLOCK, episodes))
        calm, shaken = (_play(run, numbers, seed, sums[i]) for i, run in enumerate(runs))
        change.add(shaken - calm)
    means = np.where(sums[:, 1] > 0, sums[:, 0] / np.maximum(sums[:, 1], 1), None)  # type: ignore[call-overload]
    changes, errors = tuple(change.mean.tolist()), tuple(change.stderr.tolist())
    result = Punishment(
        seat, period, means[0].tolist(), means[1].tolist(), changes, errors, episodes
    )
    if picture:
        names = [given if isinstance(given, str) else "" for given in (first, second)]
        save(punishment_figure(result, names), picture)
    return result


def _play(players: Sequence[BatchAgent], numbers: range, seed: int, sums: np.ndarray) -> np.ndarray:
    """The seasons' profits. Adds to `sums[(prices, offers), seat, period]`."""
    profits = []
    for batch in finished_batches(players[0].market, players, numbers, seed, record=True):
        profits.append(batch.state.profit.copy())
        for seat in range(2):
            levels = batch.state.history[:, seat::2, seat, 0]
            sums[:, seat] += batch.rules.prices[levels].sum(axis=0), (levels > 0).sum(axis=0)
    return np.concatenate(profits)


class _Cutter(BatchAgent):
    """An agent whose price is lowered in one period."""

    def __init__(self, agent: BatchAgent, period: int | None, cut: float) -> None:
        super().__init__(agent.market, agent.seat)
        self.information, self.one_at_a_time = agent.information, agent.one_at_a_time
        self._agent, self._period, prices = agent, period, agent.market.prices
        lowered = [nearest_action(prices, price * (1 - cut)) for price in prices]
        self._lowered = np.minimum(lowered, np.arange(len(prices)) - 1).clip(0)

    def for_batch(self, size: int, seed: int | None) -> Self:
        twin = super().for_batch(size, None)
        twin._agent = self._agent.for_batch(size, seed)
        return twin

    def reset(self, seed: int | None = None) -> None:
        self._agent.reset(seed)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        actions = self._agent.act_many(observations, slots)
        now = self.layout.read(observations).period == self._period
        return np.where(now, self._lowered[actions], actions)
