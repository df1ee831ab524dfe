"""A tournament's results, and their files."""

from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from agents.trained import Keys, migration, read_document
from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from training.files import PathLike, recover
from training.plotting import claim_picture, save
from training.tournaments.file_names import RESULTS
from training.tournaments.plots import ranking_figure
from training.tournaments.ranking import (
    MatchResult,
    Standing,
    money_form,
    nash_conv_per_firm,
    rank,
    ranks,
    ties,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Failure(BaseModel):
    """An entrant that is left out of the ranking: why, and the situation that it was in.

    Attributes:
        notes: What else its author should know, such as which of its functions was played.
    """

    agent: str
    reason: str
    situation: str
    notes: list[str] = []

    def __str__(self) -> str:
        return " ".join([f"{self.reason} ({self.situation})" + "." * bool(self.notes), *self.notes])


class Profile(BaseModel):
    """An entrant by itself.

    Attributes:
        seconds_per_decision: The mean time of `act`, on one observation at a time.
        responses: By market, its mean price at each of a random rival's prices.
        notes: What its author should know, such as a price far off the grid.
    """

    spec: str
    information: str
    seconds_per_decision: float
    responses: dict[str, list[float | None]]
    notes: list[str] = []


class TournamentResults(BaseModel):
    """All that `results.json` holds. It prints as its ranking.

    Attributes:
        ranking: Best first.
        rankings: By market, the ranking from that market's matches alone.
        failures: The entrants that are left out, and why.
        matches: Every ordered pair's outcome, in each market.
        entrants: By label, what was measured of each entrant by itself.
        markets: The markets, by name.
        seed: The seed of every match's seasons.
        time_limit: The seconds that one decision was allowed.
        time_budget: The seconds that an entrant was allowed in all, if there was a limit.
        version: The version of the package that played it.
        payoffs: `payoffs[a][b]` is a's mean profit against b, over both seats and all markets.
        episodes: The seasons of each simulated match.
        moves: The seasons of each match in `moves.csv`. Release 0.1.0 did not store it.
        feedback: By label, the path of its page within the tournament's folder.
        market_files: By market, the path of the file that goes with those pages, if it needs one.
        anonymous: Whether those pages show the other entrants by rank alone.
        fingerprint: The same for two tournaments with the same entrants, code and settings.
    """

    format_version: int = 3
    ranking: list[Standing]
    failures: list[Failure]
    payoffs: dict[str, dict[str, float]]
    matches: list[MatchResult]
    entrants: dict[str, Profile]
    markets: dict[str, Market]
    episodes: int
    seed: int
    time_limit: float
    version: str
    fingerprint: str
    moves: int | None = None
    time_budget: float | None = None
    feedback: dict[str, str] = {}
    rankings: dict[str, list[Standing]] = {}
    market_files: dict[str, str] = {}
    anonymous: bool = False

    def rows(self, by_market: bool = False) -> list[dict[str, Any]]:
        """The rows of `ranking.csv`: a flat dictionary for each entrant, failed ones last.

        Args:
            by_market: Give a row for each market and entrant, from that market's matches alone,
                with its name in the column `market`. An entrant that failed in one is out of all.
        """
        if not by_market:
            return self._rows(self.ranking)
        return [
            {"market": name} | row
            for name, ranking in self.rankings.items()
            for row in self._rows(ranking)
        ]

    def plot(self, path: PathLike, overwrite: bool = False) -> "Figure":
        """Draw each entrant's mean profit with its interval, by market if there are several.

        Args:
            path: A file whose name ends in .png, .svg or .pdf.
            overwrite: Replace the file if it exists.

        Returns:
            The Matplotlib figure.
        """
        if not self.ranking:
            raise InputError("there is no ranking to draw, since every entrant failed")
        path = claim_picture(path, overwrite)
        save(figure := ranking_figure(self.ranking, self.rankings, self.markets), path)
        return figure

    def __str__(self) -> str:
        table = ranking_table(self.ranking)
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        sides = "><" + ">" * (len(widths) - 2)
        lines = ["  ".join(map("{:{}{}}".format, row, sides, widths)) for row in table]
        lines += ["* sees the rival's stock"] * any(row.sees_rival_stock for row in self.ranking)
        return "\n".join([*lines, *(f"Failed: {one.agent}: {one}" for one in self.failures)])

    __repr__ = __str__

    def _rows(self, ranking: Sequence[Standing]) -> list[dict[str, Any]]:
        figures = ["method", "share", "nash_conv_per_firm", "exploitability", "alpha_rank"]
        figures += ["leftover", "risk", "collusion_index", "sees_rival_stock"]
        rows: list[dict[str, Any]] = [
            {"rank": row.rank, "agent": row.agent, "status": "ranked", "profit": row.profit}
            | {"profit_low": row.interval[0], "profit_high": row.interval[1]}
            | {name: getattr(row, name) for name in figures}
            | {"note": " ".join(self.entrants[row.agent].notes)}
            for row in ranking
        ]
        rows += [
            {"agent": row.agent, "status": "failed", "note": str(row)} for row in self.failures
        ]
        columns = "rank", "agent", "status", "profit", "profit_low", "profit_high", *figures, "note"
        return [
            dict.fromkeys(columns) | row | {"feedback": self.feedback.get(row["agent"])}
            for row in rows
        ]


def load_tournament(path: PathLike) -> TournamentResults:
    """The results of a tournament, also of one that an earlier release ran.

    Args:
        path: The tournament's folder, or its `results.json`.
    """
    path = Path(path).expanduser()
    recover(path)
    return read_document(path / RESULTS if path.is_dir() else path, TournamentResults)


def ranking_table(ranking: Sequence[Standing]) -> list[list[str]]:
    """A header, and a row of texts for each entrant. A star marks those that see both stocks."""
    money = money_form(ranking)
    header = ["#", "agent", "profit", "95%", "tied with", "α-Rank", "share", "NashConv per firm"]
    rows = (
        [
            str(row.rank),
            row.agent + " *" * row.sees_rival_stock,
            f"{row.profit:{money}}",
            "exact" if row.method == "exact" else f"± {row.interval[1] - row.profit:{money}}",
            ties(row, ranking) or "-",
            f"{row.alpha_rank:.1%}",
            "-" if row.share is None else f"{row.share:.1%}",
            "-" if row.nash_conv_per_firm is None else f"{row.nash_conv_per_firm:{money}}",
        ]
        for row in ranking
    )
    return [header, *rows]


@migration(TournamentResults, from_version=1)
def _add_ranks_and_nash_conv(keys: Keys) -> Keys:
    matches = [MatchResult.model_validate(match) for match in keys["matches"]]
    places = ranks([row["profit"] for row in keys["ranking"]])
    ranking = [
        row | {"rank": place, "nash_conv_per_firm": nash_conv_per_firm(row["agent"], matches)}
        for row, place in zip(keys["ranking"], places, strict=True)
    ]
    return keys | {"ranking": ranking}


@migration(TournamentResults, from_version=2)
def _add_each_markets_ranking(keys: Keys) -> Keys:
    """Neither the groups of seasons nor each market's exploitability were stored."""
    if len(keys["markets"]) == 1:
        return keys | {"rankings": dict.fromkeys(keys["markets"], keys["ranking"])}
    matches = [MatchResult.model_validate(match) for match in keys["matches"]]
    checks = {
        label: [SimpleNamespace(information=profile["information"], exploitability=None)]
        for label, profile in keys["entrants"].items()
    }
    rankings = {
        name: rank(checks, [match for match in matches if match.market == name], None)
        for name in keys["markets"]
    }
    return keys | {"rankings": rankings}
