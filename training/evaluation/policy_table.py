"""A policy's prices and values, as a table."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np

from agents.making import make_batch_agent
from agents.trained import BEST, LAST, MANIFEST, agent_files
from duopoly_env.agent import BatchAgent
from duopoly_env.baselines import Certificate, Equilibrium, UnknownStrategy, parse_agent
from duopoly_env.errors import InputError, whole_number
from duopoly_env.markets import MarketLike, level_prices, load_market
from duopoly_env.solvers import PROFIT, against, check_solvable, induct, sticky_plan
from duopoly_env.user_agents import check_exact
from training.evaluation.policy_plots import response_figure
from training.files import PathLike, claim, locked, make_folder, relative, replacing_set, write_csv
from training.plotting import claim_table_and_picture, saving

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = "seat", "period", "own_price", "rival_price", "stock", "rival_stock", "price", "value"


@dataclass(frozen=True, eq=False)
class PolicyTable:
    """A memoryless agent's price and value in each situation. `len()` gives the number of rows.

    Attributes:
        agent: The agent.
        values: By period, the expected profit to come, by the four axes of a policy.
    """

    agent: BatchAgent
    values: Mapping[int, np.ndarray] = field(repr=False)

    @property
    def certificate(self) -> Certificate | None:
        """For the agent `equilibrium`, how little a deviator gains."""
        return self.agent.certificate if isinstance(self.agent, Equilibrium) else None

    def rows(self) -> list[dict[str, Any]]:
        """One row for each situation. A column on which nothing depends holds None."""
        return [dict(zip(COLUMNS, cells, strict=True)) for cells in self.cells()]

    def cells(self) -> Iterator[tuple[Any, ...]]:
        """The rows' values, one row at a time."""
        market, prices = self.agent.market, level_prices(self.agent.market)
        for period, values in sorted(self.values.items()):
            at = np.nonzero(self._possible(period))
            blank = [None] * len(at[0])
            columns = (
                prices[at[0]].tolist() if values.shape[0] > 1 else blank,
                prices[at[1]].tolist(),
                blank if market.unlimited else at[2].tolist(),
                blank if market.unlimited or values.shape[3] == 1 else at[3].tolist(),
                np.broadcast_to(mean_prices(self.agent, period), values.shape)[at]
                .round(9)
                .tolist(),
                values[at].round(6).tolist(),
            )
            yield from ((self.agent.seat, period, *row) for row in zip(*columns, strict=True))

    def __len__(self) -> int:
        return sum(int(self._possible(period).sum()) for period in self.values)

    def _possible(self, period: int) -> np.ndarray:
        """Leaves out a sold-out agent, a sold-out rival with an offer, and the like."""
        shape = self.values[period].shape
        standing, rival_level, stock, rival_stock = np.ix_(*map(np.arange, shape))
        opening = (rival_level == 0) & (period == self.agent.seat == 0)
        possible = np.broadcast_to(stock > 0, shape)
        if shape[0] > 1:  # a firm has no price before its first move
            possible = possible & ((standing > 0) | (period == 0))
        if period == 0 and self.agent.market.simultaneous:
            opening = rival_level == 0
            possible = possible & opening & (standing == 0)
        if self.agent.market.unlimited:  # the rival never sells out
            return possible & (rival_stock == shape[3] - 1) & ((rival_level > 0) | opening)
        if shape[3] > 1:
            possible = possible & (((rival_level > 0) == (rival_stock > 0)) | opening)
        return possible


class RowsWritten(int):
    """The number of rows that `solve` wrote, with their table."""

    table: PolicyTable

    @classmethod
    def of(cls, table: PolicyTable) -> Self:
        """The count for a table."""
        count = cls(len(table))
        count.table = table
        return count


@overload
def solve(agent: Any, out: None = None, **options: Any) -> PolicyTable: ...
@overload
def solve(agent: Any, out: PathLike, **options: Any) -> RowsWritten: ...
def solve(  # type: ignore[misc]
    agent: Any,
    out: PathLike | None = None,
    *,
    market: MarketLike = "default",
    seat: int = 0,
    opponent: Any = None,
    period: int | None = None,
    plot: PathLike | None = None,
    save: PathLike | None = None,
    overwrite: bool = False,
) -> PolicyTable | RowsWritten:
    """A memoryless agent's price and value in each situation. A random agent's price is its mean.

    Args:
        agent: The agent, in any form that `agents.make` takes.
        out: A CSV file to write the table to.
        market: A market, a preset's name or a TOML file.
        seat: The agent's seat.
        opponent: The value is the expected profit to come against this agent. By default, a
            response meets its rival and any other agent itself, while UK gives its own estimate.
        period: Give only this period.
        plot: A picture to draw its response curves in, for `period` or else for mid-season.
        save: A folder in which to save a solved agent, so that it need not be solved again. The
            folder is then a spec.
        overwrite: Replace those files if they exist.

    Returns:
        The table, or with `out` the number of rows that were written.
    """
    market, seat = load_market(market), whole_number("seat", seat, 0, 1)
    check_solvable(market, "a policy's table", planes=0, any_moves=True)
    periods: Sequence[int] = range(market.horizon)
    if period is not None:
        periods = [whole_number("period", period, 0, market.horizon - 1)]
    path, picture = claim_table_and_picture(out, plot, overwrite)
    folder = None if save is None else _claim_folder(save, overwrite)
    own = make_batch_agent(agent, market, seat)
    own.check_has_policy()
    if folder and own.table is None:
        raise InputError("only an agent that is solved into a table, such as uk, can be saved")

    if opponent is None and isinstance(own, UnknownStrategy):
        table = PolicyTable(own, _own_estimates(own, periods))
    else:
        table = PolicyTable(own, _values(own, _rival(own, agent, opponent), periods))
    if folder:
        _save(folder, own, agent)
    with saving(_figure(own, periods[len(periods) // 2]), picture) if picture else nullcontext():
        if path:
            write_csv(path, COLUMNS, table.cells())
    return table if out is None else RowsWritten.of(table)


def _figure(agent: BatchAgent, period: int) -> "Figure":
    return response_figure(agent.market, agent.seat, period, mean_prices(agent, period))


def _rival(own: BatchAgent, agent: Any, opponent: Any) -> BatchAgent:
    if opponent is None and isinstance(rival := getattr(own, "rival", None), BatchAgent):
        return rival
    return make_batch_agent(agent if opponent is None else opponent, own.market, 1 - own.seat)


def _claim_folder(path: PathLike, overwrite: bool) -> Path:
    folder = make_folder(path)
    if (folder / LAST).exists() or any(folder.glob(f"*/{LAST}")):
        raise InputError(f"{folder} holds a training run: choose another folder")
    for name in MANIFEST, BEST:
        claim(folder / name, overwrite)
    return folder


def _save(folder: Path, own: BatchAgent, agent: Any) -> None:
    """Save the agent for both seats, unless it was given for one."""
    seated = [own]
    if not isinstance(agent, BatchAgent):
        seated.insert(1 - own.seat, make_batch_agent(agent, own.market, 1 - own.seat))
    origin = f"solved: {type(own).__name__}"
    if isinstance(agent, str):
        spec = parse_agent(agent)
        origin = f"solved: {spec.at(relative(spec.file.path)) if spec.file else agent}"
    with locked(folder), replacing_set(folder, [MANIFEST, BEST]) as new:
        for name, content in agent_files(seated, origin=origin).items():
            (new / name).write_bytes(content)


def mean_prices(agent: BatchAgent, period: int) -> np.ndarray:
    """A policy's prices, by its four axes."""
    policy, prices = agent.policy(period), level_prices(agent.market)
    return policy @ prices[1:] if policy.ndim == 5 else prices[policy]


def _values(agent: BatchAgent, rival: BatchAgent, periods: Sequence[int]) -> dict[int, np.ndarray]:
    check_exact(sorted([agent, rival], key=lambda each: each.seat))
    market, standing = agent.market, len(agent.policy(periods[-1]))
    if market.simultaneous:  # its old price counts too if the rival answers it
        standing = max(standing, rival.policy(periods[-1]).shape[1])
    check_solvable(market, "a policy's table", len(periods) * standing, any_moves=True)
    return {
        stage.period: stage.values[0, PROFIT].copy()
        for stage in induct(market, against(rival.policy, agent.seat, agent.policy))
        if stage.seat == agent.seat and stage.period in periods
    }


def _own_estimates(agent: BatchAgent, periods: Sequence[int]) -> dict[int, np.ndarray]:
    levels = range(len(agent.market.prices) + 1)
    values = np.stack([sticky_plan(agent.market, agent.seat, [level])[1] for level in levels], 1)
    return {period: values[period, None, :, :, None] for period in periods}
