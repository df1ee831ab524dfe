"""A tournament's folder: what may be replaced in it, and the files that are written there."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from training.files import claim_folder, make_folder, replacing_set, write, write_csv, write_rows
from training.tournaments.file_names import (
    FEEDBACK,
    JOBS,
    JOURNAL,
    MATCHES,
    MOVES,
    RANKING,
    REPORT,
    RESULTS,
)
from training.tournaments.pages.at_home import market_text
from training.tournaments.pages.feedback import MARK, render_feedback
from training.tournaments.pages.report import render_report
from training.tournaments.play.jobs import MatchSettings
from training.tournaments.play.journal import Journal, fingerprint
from training.tournaments.play.stages import Stages
from training.tournaments.ranking import MatchResult
from training.tournaments.results import TournamentResults, load_tournament

_PLAN_FORMAT = "0.1.0"
"""A part of the name by which an interrupted tournament is known. It outlasts the releases."""


class TournamentPlan(NamedTuple):
    """What is to be played."""

    labels: Sequence[str]
    markets: Mapping[str, Market]
    settings: MatchSettings
    moves: int

    def fingerprint(self, *more: Any) -> str:
        """A name for this plan, and for whatever else is given."""
        markets = [(name, market.model_dump_json()) for name, market in self.markets.items()]
        return fingerprint(_PLAN_FORMAT, self.labels, markets, (*self.settings, self.moves), more)


def may_go_on(folder: Path, plan: TournamentPlan, resume: bool) -> bool:
    """Whether the folder holds this tournament, finished or not. If not, it holds no results.

    Raises:
        InputError: If it holds results that only `overwrite` may replace.
    """
    if _mark(folder, plan).exists():
        return True
    ours, finished = (RESULTS, MATCHES, MOVES, REPORT, RANKING), (folder / RESULTS).exists()
    if going_on := claim_folder(folder, ours, resumable=finished, resume=resume, overwrite=False):
        _check_same_settings(folder, plan)
    return going_on


def was_anonymous(folder: Path) -> bool:
    """Whether the folder holds results whose feedback shows no other entrant's name."""
    with suppress(InputError):
        return load_tournament(folder / RESULTS).anonymous
    return False


def mark_begun(folder: Path, plan: TournamentPlan) -> None:
    """Note that this tournament may replace what is there, also after an interruption."""
    make_folder(folder / JOURNAL)
    write(_mark(folder, plan), "")


def check_own_files_are_safe(folder: Path, pages: Sequence[str]) -> None:
    """Refuse to write over a ranking, a page or a market file that is the user's own."""
    ours = set(_old_results(folder))
    for name in map(Path, (RANKING, *pages)):
        if (folder / name).exists() and name not in ours:
            raise InputError(
                f"{folder / name} is not a tournament's own file: move it away, or replace it with "
                "--overwrite"
            )


def write_results(
    folder: Path, results: TournamentResults, stages: Stages, journal: Journal
) -> None:
    """Replace the old results with the new ones, all at once."""
    with replacing_set(folder, _old_results(folder)) as new:
        write(new / RESULTS, results.model_dump_json(indent=1) + "\n")
        write_rows(new / RANKING, results.rows())
        _write_matches(new / MATCHES, results.matches)
        if results.moves:
            _write_moves(new / MOVES, stages)
        write(new / REPORT, render_report(results, stages))
        make_folder(new / FEEDBACK)
        for entrant in stages.entrants:
            write(new / results.feedback[entrant.label], render_feedback(entrant, results, stages))
        for name, path in results.market_files.items():
            write(new / path, market_text(results.markets[name]))
        journal.archive(new / JOBS)


def _mark(folder: Path, plan: TournamentPlan) -> Path:
    return folder / JOURNAL / f"{plan.fingerprint()}.begun"


def _check_same_settings(folder: Path, plan: TournamentPlan) -> None:
    """Refuse to resume with other settings, since that would replace every result."""
    stored = load_tournament(folder)
    moves = stored.moves
    if moves is None:  # release 0.1.0 did not store the number
        moves = max(plan.moves, 1) if _is_our_table(folder / MOVES) else 0
    markets = f"the market {' and '.join(stored.markets)} as it was then"
    same = {
        f"--episodes {stored.episodes}": stored.episodes == plan.settings.episodes,
        f"--seed {stored.seed}": stored.seed == plan.settings.seed,
        f"--moves {stored.moves or ('N' if moves else 0)}": moves == plan.moves,
        markets: [*stored.markets.values()] == [*plan.markets.values()],
        "none of these entrants": any(row["agent"] in plan.labels for row in stored.rows()),
    }
    if changed := [words for words, holds in same.items() if not holds]:
        raise InputError(
            f"the tournament in {folder} was played with {', '.join(changed)}: resume it with the "
            "same settings, choose another folder, or replace its results with --overwrite"
        )


def _old_results(folder: Path) -> list[Path]:
    """The files that a tournament wrote here, as paths within the folder."""
    names = [RESULTS, MATCHES, REPORT, JOBS]
    names += [name for name in (RANKING, MOVES) if _is_our_table(folder / name)]
    pages = [path for path in folder.glob(f"{FEEDBACK}/*.html") if MARK in _start_of(path)]
    with suppress(InputError):  # the list, if it can be read, spares the user's copies of pages
        stored = load_tournament(folder / RESULTS)
        listed = {
            folder / name for name in (*stored.feedback.values(), *stored.market_files.values())
        }
        pages = [path for path in folder.glob(f"{FEEDBACK}/*") if path in listed]
    return [*map(Path, names), *(page.relative_to(folder) for page in pages)]


def _is_our_table(path: Path) -> bool:
    return _start_of(path).partition("\n")[0].rstrip().endswith(",format_version")


def _start_of(path: Path) -> str:
    with suppress(OSError), path.open("rb") as file:
        return file.read(10_000).decode(errors="replace")
    return ""


def _write_matches(path: Path, matches: list[MatchResult]) -> None:
    by_seat = "profit", "stderr", "std", "leftover"
    header = ["market", "agent_0", "agent_1", "method", "episodes"]
    header += [f"{name}_{seat}" for name in (*by_seat, "ceiling") for seat in range(2)]
    rows = (
        [match.market, *match.agents, match.outcome.method, match.outcome.episodes]
        + [value for name in by_seat for value in getattr(match.outcome, name)]
        + [*match.ceiling, match.collusion_index]
        for match in matches
    )
    write_csv(path, [*header, "collusion_index"], rows)


def _write_moves(path: Path, stages: Stages) -> None:
    def rows() -> Iterator[list[Any]]:
        for unit in stages.matches():
            for number, sample in enumerate(stages.result(unit).samples):
                for move in sample.season(stages.markets[unit.market]).moves():
                    by_seat = *move["prices"], *move["sales"], *move["stock"]
                    yield [unit.market, *unit.labels, number, move["time"], move["seat"], *by_seat]

    header = ["market", "agent_0", "agent_1", "season", "time", "seat"]
    header += [f"{name}_{seat}" for name in ("price", "sales", "stock") for seat in range(2)]
    write_csv(path, header, rows())
