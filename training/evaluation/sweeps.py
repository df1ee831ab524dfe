"""`sweep`: evaluate the same agents at every point of a grid of markets."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from duopoly_env.agent import Spec
from duopoly_env.baselines import parse_agent
from duopoly_env.errors import InputError, MissingExtraError, warn
from duopoly_env.markets import Market, MarketLike, load_market, market_settings
from training.agent_files import AgentFiles, agent_name, find_files, pack_for_workers
from training.evaluation.outcomes import Evaluation, check_sampling, evaluate
from training.evaluation.sweep_grid import as_cell, check_grid, market_at
from training.evaluation.sweep_plots import sweep_figure
from training.files import PathLike, write_rows
from training.plotting import claim_table_and_picture, saving
from training.progress import progress_to
from training.workers import Crash, Pool, job_report, run_jobs

_BY_SEAT = "profit", "stderr", "std", "leftover"


@dataclass(frozen=True)
class SweepPoint:
    """One market of a sweep.

    Attributes:
        settings: The value of each key that varies.
        outcome: What `evaluate` gave, or None if it could not.
        reason: Why it could not.
    """

    settings: dict[str, Any]
    outcome: Evaluation | None
    reason: str | None = None


@dataclass(frozen=True)
class Sweep:
    """The outcomes of some agents over a grid of markets.

    Attributes:
        agents: Their names, by seat.
        points: The grid's points, with the last key changing fastest.
        out: The CSV file that was written, if any.
        plot: The picture that was drawn, if any.
    """

    agents: tuple[str, ...]
    points: list[SweepPoint]
    out: Path | None = None
    plot: Path | None = None

    def rows(self) -> list[dict[str, Any]]:
        """One row for each point. A point that failed has a `reason`, and no figures."""
        return [self._row(point) for point in self.points]

    def _row(self, point: SweepPoint) -> dict[str, Any]:
        outcome, seats = point.outcome, range(len(self.agents))
        row = {key: as_cell(value) for key, value in point.settings.items()}
        row |= {f"agent_{seat}": self.agents[seat] for seat in seats}
        row["method"] = outcome and outcome.method
        for name, seat in product(_BY_SEAT, seats):
            row[f"{name}_{seat}"] = outcome and getattr(outcome, name)[seat]
        row |= {name: outcome and getattr(outcome, name) for name in ("episodes", "note")}
        return row | {"reason": point.reason}


def sweep(
    *agents: Any,
    vary: Mapping[str, Sequence[Any]],
    market: MarketLike = "default",
    out: PathLike | None = None,
    plot: PathLike | None = None,
    episodes: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Sweep:
    """Evaluate one agent for each firm at every combination of some settings of a market.

    The agents are made anew for each point, and every point is simulated on the same luck.

    Args:
        *agents: One for each firm: a spec, a function, a class or an object.
        vary: The values of each key, as in `{"delay": [0.1, 0.5], "demand.scale": [1e4, 2e4]}`.
        market: The market that gives every other setting.
        out: A CSV file for the rows.
        plot: A picture of the profits. By default it is `out` with the ending `.png`.
        episodes: Simulate this many seasons, even where there is an exact answer.
        seed: The same seed gives the same seasons.
        workers: The number of local processes. The default is the number of cores.
        scheduler: The address of a Dask scheduler, on whose workers the points then run.
        overwrite: Replace those files if they exist.
        progress: Whether to show a progress bar.
    """
    base = load_market(market)
    check_sampling(episodes, seed)
    grid = check_grid(base, vary)
    if len(agents) != base.firms and not {"stock", "cost"} & grid.keys():
        raise InputError(
            f"this market has {base.firms} firms: give one agent for each, not {len(agents)}"
        )
    sendable = [_sendable(agent) for agent in agents]
    if out is not None and plot is None and Path(out).name:
        plot = Path(out).with_suffix(".png")
    table, picture = claim_table_and_picture(out, plot, overwrite)
    settings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    with Pool(workers, scheduler) as pool:
        files = [AgentFiles(agent) for agent in sendable]
        if pool.remote:
            files = [found.packed() for found in find_files(sendable, base)]
        jobs = _jobs(files, market_settings(market), settings, episodes, seed)
        results = run_jobs(
            pool, jobs, "Sweeping", progress, sizes=[1] * len(settings), on_crash=_crashed
        )
    points = list(map(_point, settings, results))
    if failed := [point for point in points if point.reason]:
        warn(f"{len(failed)} of {len(points)} points have no result. The first: {failed[0].reason}")
    found = Sweep(tuple(map(agent_name, agents)), points, table, picture)
    rows = found.rows()
    with (
        saving(sweep_figure(rows, list(grid), found.agents), picture) if picture else nullcontext()
    ):
        if table:
            write_rows(table, rows)
    return found


def _sendable(agent: Any) -> Any:
    if isinstance(agent, str | os.PathLike):
        agent = parse_agent(os.fspath(agent))
    if not isinstance(agent, Spec):
        return pack_for_workers(agent, agent_name(agent))
    if agent.file and not agent.file.path.exists():
        raise InputError(f"there is no file {agent.file.path}")
    return agent.absolute()


def _jobs(
    files: Sequence[AgentFiles],
    base: Mapping[str, Any],
    settings: Sequence[Mapping[str, Any]],
    episodes: int | None,
    seed: int,
) -> Iterator[partial[Evaluation | str]]:
    for changes in settings:
        try:
            yield partial(_evaluate, files, market_at(base, changes), episodes, seed)
        except InputError as error:
            yield partial(str, str(error))


def _crashed(index: int, crash: Crash) -> str:
    return f"the job {crash.reason}"


def _evaluate(
    files: Sequence[AgentFiles], market: Market, episodes: int | None, seed: int
) -> Evaluation | str:
    """A job: one point's outcome, or the reason why it has none."""
    try:
        with progress_to(job_report()):
            agents = [each.unpack() for each in files]
            return evaluate(*agents, market=market, episodes=episodes, seed=seed)
    except MissingExtraError:
        raise
    except InputError as error:
        return str(error)
    except MemoryError:
        return "there is not enough memory"


def _point(settings: dict[str, Any], result: Evaluation | str) -> SweepPoint:
    if isinstance(result, str):
        return SweepPoint(settings, None, result)
    return SweepPoint(settings, result)
