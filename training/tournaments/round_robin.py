"""`tournament`: check what was asked, have it played, and write the results."""

import math
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

from duopoly_env import __version__
from duopoly_env.errors import InputError, whole_number
from duopoly_env.markets import MarketLike
from training.evaluation import check_sampling
from training.files import PathLike, locked, make_folder
from training.tournaments import first_release
from training.tournaments.entries.entrants import Entrant, gather, with_files, with_submissions
from training.tournaments.entries.submissions import read_class
from training.tournaments.findings import findings
from training.tournaments.folder import (
    TournamentPlan,
    check_own_files_are_safe,
    mark_begun,
    may_go_on,
    was_anonymous,
    write_results,
)
from training.tournaments.markets import by_name, load_markets
from training.tournaments.pages.at_home import market_files
from training.tournaments.pages.names import page_names
from training.tournaments.play.dispatch import Dispatcher, Limits
from training.tournaments.play.estimate import Estimate
from training.tournaments.play.jobs import MatchSettings
from training.tournaments.play.journal import Journal
from training.tournaments.play.stages import Stages
from training.tournaments.results import TournamentResults, load_tournament
from training.workers import Pool

Entrants = Iterable[Any] | Mapping[str, Any]
Markets = MarketLike | Sequence[MarketLike] | Mapping[Any, MarketLike]


def tournament(
    entrants: Entrants = (),
    *,
    submissions: PathLike | None = None,
    out: PathLike | None = None,
    market: Markets = "default",
    episodes: int = 2_000,
    seed: int = 0,
    moves: int = 0,
    anonymous: bool | None = None,
    time_limit: float = 10.0,
    time_budget: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> TournamentResults:
    """Play every ordered pair of entrants, self-play included, and rank them.

    The entrants' code is trusted: it runs with your permissions.

    Args:
        entrants: Specs, which may read "label=spec", functions of a view, agent classes or mixes.
            Or a mapping from labels to those.
        submissions: A class's folder, in which each file or sub-folder is one more entrant.
        out: A folder for the results, the ranking, the report and each entrant's feedback. A
            tournament that was interrupted there goes on from its finished matches.
        market: One market, a list, or a dictionary of names and markets.
        episodes: The seasons of each match that cannot be solved exactly.
        seed: The same seed gives the same seasons.
        moves: Write the moves of this many seasons of each match to `moves.csv`.
        anonymous: Whether each feedback page shows the other entrants by rank alone. By default
            it does only if those that are resumed did.
        time_limit: The seconds that an entrant may take for one decision.
        time_budget: The seconds that an entrant may take in the whole tournament.
        workers: The number of local processes. The default is the number of cores.
        scheduler: The address of a Dask scheduler, on whose workers the matches then run.
        resume: Bring the finished tournament in `out` up to date. Only the matches of new and
            changed entrants are played, and entrants that are no longer given are taken out.
        overwrite: Replace the results that are in `out`.
        progress: Whether to show the estimate of the time, and a progress bar.
    """
    moves = whole_number("moves", moves, 0, 1_000)
    settings, limits = _settings(episodes, seed, moves), _limits(time_limit, time_budget)
    markets = load_markets(sources := by_name(market))
    with ExitStack() as stack:
        field = stack.enter_context(_field(entrants, submissions, out, sources))
        pool = stack.enter_context(Pool(workers, scheduler, time_limit))
        if folder := None if out is None else make_folder(out):
            stack.enter_context(locked(folder))
        plan = TournamentPlan([entrant.label for entrant in field], markets, settings, moves)
        pages, files = (page_names(plan.labels), market_files(markets)) if folder else ({}, {})
        going_on = bool(folder and not overwrite and may_go_on(folder, plan, resume))
        if anonymous is None:
            anonymous = bool(folder and going_on and was_anonymous(folder))
        field = with_files(field, next(iter(markets.values())), pool)
        if folder:
            if going_on and resume and first_release.is_unchanged(folder, field, settings, moves):
                return load_tournament(folder)
            if not overwrite:
                check_own_files_are_safe(folder, [*pages.values(), *files.values()])
            mark_begun(folder, plan)

        journal = stack.enter_context(Journal(folder, resume or going_on))
        stages = Stages(field, Dispatcher(markets, settings, limits, pool, journal, progress))
        stages.play()
        results = TournamentResults(
            **findings(stages),
            markets=markets,
            episodes=episodes,
            seed=seed,
            moves=moves,
            time_limit=time_limit,
            time_budget=time_budget,
            feedback=pages,
            market_files=files,
            anonymous=anonymous,
            version=__version__,
            fingerprint=plan.fingerprint(*(entrant.digest for entrant in field)),
        )
        if folder:
            stages.explain()
            stages.repeat_faults()
            write_results(folder, results, stages, journal)
            journal.remove()
    return results


def estimate_tournament(
    entrants: Entrants = (),
    *,
    submissions: PathLike | None = None,
    market: Markets = "default",
    episodes: int = 2_000,
    seed: int = 0,
    time_limit: float = 10.0,
    time_budget: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Estimate:
    """Load and time each entrant, and say how long `tournament` would take. No match is played.

    Args:
        entrants: As `tournament` takes them.
        submissions: A class's folder, in which each file or sub-folder is one more entrant.
        market: One market, a list, or a dictionary of names and markets.
        episodes: The seasons of each match that cannot be solved exactly.
        seed: The seed of the seasons that are timed.
        time_limit: The seconds that an entrant may take for one decision.
        time_budget: The seconds that an entrant may take in the whole tournament.
        workers: The number of local processes. The default is the number of cores.
        scheduler: The address of a Dask scheduler, on whose workers the entrants are then timed.
        progress: Whether to show a progress bar.
    """
    settings, limits = _settings(episodes, seed, 0), _limits(time_limit, time_budget)
    markets = load_markets(sources := by_name(market))
    with (
        _field(entrants, submissions, None, sources) as field,
        Pool(workers, scheduler, time_limit) as pool,
    ):
        dispatcher = Dispatcher(markets, settings, limits, pool, Journal(None, False), progress)
        stages = Stages(with_files(field, next(iter(markets.values())), pool), dispatcher)
        stages.measure()
        return stages.estimate()


def _settings(episodes: int, seed: int, moves: int) -> MatchSettings:
    check_sampling(whole_number("episodes", episodes, 2), seed)
    return MatchSettings(int(episodes), int(seed), max(moves, 1))


def _limits(time_limit: float, time_budget: float | None) -> Limits:
    given = {"time_limit": time_limit, "time_budget": 1 if time_budget is None else time_budget}
    for name, seconds in given.items():
        if not isinstance(seconds, Real) or not 0 < float(seconds) < math.inf:
            raise InputError(f"{name} must be a number of seconds above 0, not {seconds!r}")
    return Limits(time_limit, time_budget)


@contextmanager
def _field(
    given: Entrants, submissions: PathLike | None, out: PathLike | None, markets: Mapping[str, Any]
) -> Iterator[list[Entrant]]:
    """All the entrants. What had to be unpacked for them lasts as long as the block."""
    entrants, hint = gather(given), ""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        if submissions is not None:
            results = None if out is None else Path(out).expanduser()
            folder = Path(submissions).expanduser()
            others = [Path(m) for m in markets.values() if isinstance(m, str | os.PathLike)]
            if not (found := read_class(folder, Path(scratch).resolve(), results, others)):
                raise InputError(f"{folder} holds no submissions: each is a file or a sub-folder")
            entrants = with_submissions(entrants, found)
            hint = f", and {folder} holds only {found[0].name}: give the folder that has them all"
        if len(entrants) < 2:
            raise InputError(f"a tournament needs at least two entrants{hint}")
        yield entrants
