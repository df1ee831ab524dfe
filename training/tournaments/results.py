"""A tournament's results, and their files."""

from pathlib import Path

from pydantic import BaseModel

from agents.trained import read_document
from duopoly_env.markets import Market
from training.evaluation import Evaluation, Method
from training.files import PathLike, write_csv

RESULTS, MATCHES, MOVES, REPORT = "results.json", "matches.csv", "moves.csv", "report.html"


class Standing(BaseModel):
    """A place in the ranking. The means are over all opponents, both seats and all markets.

    Attributes:
        interval: The 95% interval of `profit`. It is one point if the method is exact.
        tied_with: The entrants whose profit cannot be told apart from this one's, at 95%.
        alpha_rank: Its part of α-Rank's stationary distribution.
        share: Its profit as a part of the ceiling, against the opponents that have one.
        exploitability: What a best response earns against it, less what FK earns against FK.
        risk: The mean over its matches of a season's standard deviation.
        collusion_index: That of its match against itself.
    """

    agent: str
    profit: float
    method: Method
    interval: tuple[float, float]
    tied_with: list[str]
    alpha_rank: float
    share: float | None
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
    """

    spec: str
    information: str
    seconds_per_decision: float
    responses: dict[str, list[float | None]]


class TournamentResults(BaseModel):
    """All that `results.json` holds.

    Attributes:
        ranking: Best first.
        payoffs: `payoffs[a][b]` is a's mean profit against b, over both seats and all markets.
        episodes: The seasons of each simulated match.
        fingerprint: The same for two tournaments with the same entrants, code and settings.
    """

    format_version: int = 1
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


def load_tournament(path: PathLike) -> TournamentResults:
    """The results in a tournament's folder, or in its `results.json`."""
    path = Path(path).expanduser()
    return read_document(path / RESULTS if path.is_dir() else path, TournamentResults)


def write_matches(path: Path, matches: list[Match]) -> None:
    """One row for each match."""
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
