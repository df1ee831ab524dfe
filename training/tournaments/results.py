"""A tournament's results, and their files."""

import math
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from pydantic import BaseModel

from agents.trained import Keys, migration, read_document
from duopoly_env.markets import Market
from training.evaluation import Evaluation, Method
from training.files import PathLike, recover

RESULTS, MATCHES, MOVES, REPORT = "results.json", "matches.csv", "moves.csv", "report.html"
RANKING, FEEDBACK, JOBS, JOURNAL = "ranking.csv", "feedback", ".jobs.zip", ".journal"

EQUAL = 1e-9
"""Two profits are equal if they differ by less than this part."""


class Standing(BaseModel):
    """A place in the ranking. The means are over all opponents, both seats and all markets.

    Attributes:
        rank: One more than the number of entrants that earn more, so equal profits share a rank.
        interval: The 95% interval of `profit`. It is one point if the method is exact.
        tied_with: The entrants whose profit cannot be told apart from this one's, at 95%.
        alpha_rank: Its part of α-Rank's stationary distribution.
        share: Its profit as a part of the ceiling, against the opponents that have one.
        nash_conv_per_firm: In its match against itself, what a firm would gain by turning to its
            best response, as the mean of the two seats. It is 0 in an equilibrium.
        exploitability: What a best response earns against it, less what a firm earns in
            competition, which with alternating moves is FK against FK.
        risk: The mean over its matches of a season's standard deviation.
        collusion_index: That of its match against itself.
    """

    rank: int
    agent: str
    profit: float
    method: Method
    interval: tuple[float, float]
    tied_with: list[str]
    alpha_rank: float
    share: float | None
    nash_conv_per_firm: float | None
    exploitability: float | None
    leftover: float
    risk: float
    collusion_index: float | None
    sees_rival_stock: bool


class Failure(BaseModel):
    """An entrant that is left out of the ranking: why, and the situation that it was in."""

    agent: str
    reason: str
    situation: str


class Match(BaseModel):
    """Two entrants, by seat, in one market.

    Attributes:
        ceiling: By seat, the best response's profit against the other seat's entrant.
        histogram: By seat, how many simulated seasons' profits fell in each of some equal parts of
            `profit_range`.
    """

    market: str
    agents: tuple[str, str]
    outcome: Evaluation
    ceiling: tuple[float | None, float | None]
    collusion_index: float | None
    profit_range: tuple[float, float]
    histogram: list[list[int]]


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
    """All that `results.json` holds.

    Attributes:
        ranking: Best first.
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
        fingerprint: The same for two tournaments with the same entrants, code and settings.
    """

    format_version: int = 2
    ranking: list[Standing]
    failures: list[Failure]
    payoffs: dict[str, dict[str, float]]
    matches: list[Match]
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

    def rows(self) -> list[dict[str, Any]]:
        """The rows of `ranking.csv`: a flat dictionary for each entrant, failed ones last."""
        figures = ["method", "share", "nash_conv_per_firm", "exploitability", "alpha_rank"]
        figures += ["leftover", "risk", "collusion_index", "sees_rival_stock"]
        rows: list[dict[str, Any]] = [
            {"rank": row.rank, "agent": row.agent, "status": "ranked", "profit": row.profit}
            | {"profit_low": row.interval[0], "profit_high": row.interval[1]}
            | {name: getattr(row, name) for name in figures}
            | {"note": " ".join(self.entrants[row.agent].notes)}
            for row in self.ranking
        ]
        rows += [
            {"agent": row.agent, "status": "failed", "note": f"{row.reason} ({row.situation})"}
            for row in self.failures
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


def ranks(profits: Sequence[float]) -> list[int]:
    """The ranks of profits that are in falling order, such as 1, 2, 2, 4."""
    found: list[int] = []
    for place, profit in enumerate(profits):
        shared = place and math.isclose(profit, profits[found[-1] - 1], rel_tol=EQUAL)
        found.append(found[-1] if shared else place + 1)
    return found


def nash_conv_per_firm(label: str, matches: Sequence[Match]) -> float | None:
    """(ceiling_0 − profit_0 + ceiling_1 − profit_1) / 2 in exact self-play, over the markets."""
    gains = [
        max(sum(filter(None, match.ceiling)) - sum(match.outcome.profit), 0.0) / 2
        for match in matches
        if match.agents == (label, label)
        and match.outcome.method == "exact"
        and None not in match.ceiling
    ]
    return fmean(gains) if gains else None


@migration(TournamentResults, from_version=1)
def _add_ranks_and_nash_conv(keys: Keys) -> Keys:
    matches = [Match.model_validate(match) for match in keys["matches"]]
    places = ranks([row["profit"] for row in keys["ranking"]])
    ranking = [
        row | {"rank": place, "nash_conv_per_firm": nash_conv_per_firm(row["agent"], matches)}
        for row, place in zip(keys["ranking"], places, strict=True)
    ]
    return keys | {"ranking": ranking}
