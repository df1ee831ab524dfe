"""`tournament`: check what was asked, have it played, and write the results."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from statistics import fmean
from typing import Any

from duopoly_env import __version__
from duopoly_env.errors import InputError, UnsolvableError, whole_number
from duopoly_env.markets import Market, MarketLike, is_list, load_market
from training.evaluation import check_sampling
from training.files import PathLike, locked, make_folder, write, write_csv
from training.tournaments.entrants import Entrant, gather
from training.tournaments.jobs import MatchSettings, profit_range
from training.tournaments.journal import Journal, fingerprint
from training.tournaments.ranking import payoffs, rank
from training.tournaments.report import render_report
from training.tournaments.results import (
    MATCHES,
    MOVES,
    REPORT,
    RESULTS,
    Match,
    Profile,
    TournamentResults,
    load_tournament,
    write_matches,
)
from training.tournaments.rounds import Fixture, JobRunner, Rounds
from training.workers import Pool


def tournament(
    entrants: Iterable[Any] | Mapping[str, Any],
    *,
    out: PathLike | None = None,
    market: MarketLike | Sequence[MarketLike] = "default",
    episodes: int = 2_000,
    seed: int = 0,
    moves: int = 0,
    time_limit: float = 10.0,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> TournamentResults:
    """Play every ordered pair of entrants, self-play included, and rank them.

    Args:
        entrants: Specs, which may read "label=spec", functions of a view, or agent classes. Or a
            mapping from labels to those. Their code is trusted.
        out: A folder for `results.json`, `matches.csv` and `report.html`. A tournament that was
            interrupted there goes on from its finished matches.
        market: One market, or a list.
        episodes: The seasons of each match that cannot be solved exactly.
        moves: Write the moves of this many seasons of each match to `moves.csv`.
        time_limit: The seconds that an entrant may take for one decision.
        workers: The number of local processes. The default is the number of cores.
        scheduler: The address of a Dask scheduler, on whose workers the matches then run.
        resume: If this same tournament has already finished in `out`, return its results.
        overwrite: Replace the results that are in `out`.
        progress: Whether to show a progress bar.
    """
    check_sampling(whole_number("episodes", episodes, 2), seed)
    if not 0 < time_limit < math.inf:
        raise InputError(f"time_limit must be a number of seconds above 0, not {time_limit!r}")
    moves = whole_number("moves", moves, 0, 1_000)
    field, markets = {e.label: e for e in gather(entrants, bool(scheduler))}, _markets(market)
    terms = MatchSettings(int(episodes), int(seed), max(moves, 1))
    everyone = [(label, entrant.digest) for label, entrant in field.items()]
    places = [(name, market.model_dump_json()) for name, market in markets.items()]
    plan = fingerprint(__version__, everyone, places, terms, moves)

    with Pool(workers, scheduler, time_limit) as pool:
        folder = None if out is None else make_folder(out)
        with locked(folder) if folder else nullcontext():
            if resume and not overwrite and folder and (finished := _finished(folder, plan)):
                return finished
            journal = Journal(folder, plan, overwrite)
            rounds = JobRunner(field, markets, terms, pool, journal, progress).run()
            results = TournamentResults(
                **_findings(rounds, field, markets),
                markets=markets,
                episodes=episodes,
                seed=seed,
                time_limit=time_limit,
                version=__version__,
                fingerprint=plan,
            )
            if folder:
                _write(folder, results, rounds, bool(moves))
            journal.remove()
    return results


def _markets(given: Any) -> dict[str, Market]:
    markets = {}
    for number, entry in enumerate(given if is_list(given) else [given], start=1):
        market = load_market(entry)
        name = f"market {number}" if isinstance(entry, Market) else os.fspath(entry)
        if market.firms != 2:
            raise UnsolvableError(f"a tournament needs two firms, and {name} has {market.firms}")
        if name in markets:
            raise InputError(f"the market {name} is listed twice")
        markets[name] = market
    if not markets:
        raise InputError("a tournament needs at least one market")
    return markets


def _finished(folder: Path, plan: str) -> TournamentResults | None:
    results = load_tournament(folder) if (folder / RESULTS).exists() else None
    return results if results and results.fingerprint == plan else None


def _findings(
    rounds: Rounds, field: Mapping[str, Entrant], markets: Mapping[str, Market]
) -> dict[str, Any]:
    labels = [job.agents[0] for job in rounds.checks]
    exams = {a: [rounds.checks[Fixture(m, (a,))] for m in markets] for a in labels}
    matches = []
    for (name, (first, second)), played in rounds.matches.items():
        against = [rounds.checks[Fixture(name, (a,))].ceilings for a in (first, second)]
        matches.append(
            Match(
                market=name,
                agents=(first, second),
                outcome=played.outcome,
                ceiling=(against[1][1], against[0][0]),
                collusion_index=played.collusion_index,
                profit_range=profit_range(markets[name]),
                histogram=played.histogram,
            )
        )
    ranking = rank(exams, matches, [played.groups for played in rounds.matches.values()])
    profiles = {
        label: Profile(
            spec=field[label].spec,
            information=own[0].information,
            seconds_per_decision=fmean(exam.seconds_per_decision for exam in own),
            responses={name: exam.responses for name, exam in zip(markets, own, strict=True)},
        )
        for label, own in exams.items()
    }
    return {
        "ranking": ranking,
        "failures": rounds.failures,
        "payoffs": payoffs([standing.agent for standing in ranking], matches),
        "matches": matches,
        "entrants": profiles,
    }


def _write(folder: Path, results: TournamentResults, rounds: Rounds, with_moves: bool) -> None:
    seasons = {
        job: played.samples[0].season(results.markets[job.market])
        for job, played in rounds.matches.items()
    }
    write_matches(folder / MATCHES, results.matches)
    if with_moves:
        header = ["market", "agent_0", "agent_1", "season", "time", "seat"]
        header += [f"{name}_{seat}" for name in ("price", "sales", "stock") for seat in range(2)]
        write_csv(folder / MOVES, header, _moves(rounds, results.markets))
    else:
        (folder / MOVES).unlink(missing_ok=True)  # that of the results which are being replaced
    write(folder / REPORT, render_report(results, seasons))
    write(folder / RESULTS, results.model_dump_json(indent=1) + "\n")


def _moves(rounds: Rounds, markets: Mapping[str, Market]) -> Iterator[list[Any]]:
    for (market, agents), played in rounds.matches.items():
        for number, sample in enumerate(played.samples):
            for move in sample.season(markets[market]).moves():
                by_seat = *move["prices"], *move["sales"], *move["stock"]
                yield [market, *agents, number, move["time"], move["seat"], *by_seat]
