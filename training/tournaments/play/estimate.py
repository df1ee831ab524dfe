"""From the entrants' timings to how long a tournament will take."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from pydantic import BaseModel

from duopoly_env.solvers import duration
from training.tournaments.play.jobs import MOST_FOR_PICTURES, MOST_FOR_RESPONSES, MatchSettings
from training.tournaments.play.timing import Timing
from training.tournaments.results import Failure

AIM = 300.0
"""The seconds that the suggested number of seasons aims at."""

_ROUND_NUMBERS = [10, 15, 20, 30, 40, 50, 60, 80]
_EPISODES = [number * 10**power for power in range(4) for number in _ROUND_NUMBERS]
_LOADS = 2  # for each match: one to seat the agent, and one to play it
_SECONDS_A_JOB, _SECONDS_A_PAGE = 0.02, 0.6
_SLOW_DECISION, _SLOW_IN_ALL, _TIMES_THE_MEDIAN = 0.005, 60.0, 10

Timings = Mapping[tuple[str, str], Timing]  # by market and label


class EntrantTime(BaseModel):
    """One entrant's part of an estimate.

    Attributes:
        seconds_per_decision: As measured.
        seconds: Its expected time in all the matches that are left, on one core.
        slow: Whether it takes a minute and ten times the median in all, or 5 ms a decision and
            answers no batches.
    """

    agent: str
    seconds_per_decision: float
    seconds: float
    slow: bool


class Estimate(BaseModel):
    """How long a tournament will take, judged from about a second of each entrant's play.

    Attributes:
        seconds: The expected time on the clock, pages included.
        seconds_without_slow: The same if the slow entrants took no time.
        episodes: The seasons of each simulated match.
        suggested_episodes: The round number of seasons that would take about five minutes. It is
            at least 10, and None if no match is simulated.
        matches: The matches that are left to play.
        finished: The matches that are already finished.
        entrants: The slowest first.
        failures: Those that failed while they were measured.
    """

    seconds: float
    seconds_without_slow: float
    episodes: int
    suggested_episodes: int | None
    suggested_seconds: float | None
    matches: int
    finished: int
    workers: int
    time_budget: float | None
    entrants: list[EntrantTime]
    failures: list[Failure]

    @property
    def is_long(self) -> bool:
        """Whether it is well past five minutes."""
        return self.seconds > 1.25 * AIM

    def rows(self) -> list[dict[str, Any]]:
        """One flat dictionary for each entrant."""
        return [entrant.model_dump() for entrant in self.entrants]

    def lines(self, suggest: bool = False) -> list[str]:
        """The estimate in words. It suggests a number of seasons if asked, or if it is long."""
        lines = [
            f"Estimate: about {duration(self.seconds)} for {self.matches:,} matches on "
            f"{self.workers} worker(s), with {self.episodes:,} seasons in a simulated match."
        ]
        if self.finished:
            lines.append(f"{self.finished:,} other matches were already finished.")
        slow = [entrant for entrant in self.entrants if entrant.slow]
        for entrant in slow:
            over = self.time_budget is not None and entrant.seconds > self.time_budget
            lines.append(
                f"Slow: {entrant.agent} takes {entrant.seconds_per_decision:.2g} s a decision, and "
                f"about {duration(entrant.seconds)} in all{', past its time budget' * over}."
            )
        if slow and self.is_long and self.time_budget is None:
            lines.append(
                f"The others need about {duration(self.seconds_without_slow)}. With "
                "--time-budget SECONDS, an entrant fails once it has taken that long in all."
            )
        wanted = suggest or (self.is_long and not self.finished)
        if wanted and self.suggested_episodes and self.suggested_seconds:
            lines.append(
                f"Suggestion: --episodes {self.suggested_episodes} would take about "
                f"{duration(self.suggested_seconds)}."
            )
        return lines


def match_seconds(first: Timing, second: Timing, *, settings: MatchSettings) -> list[float]:
    """By seat, an entrant's expected part of a match."""
    exact = first.solution is not None and second.solution is not None
    alone, parts = first.one_at_a_time or second.one_at_a_time, []
    for own in first, second:
        season = own.season_alone if alone else own.season
        if not exact:
            play = settings.episodes * season
        else:  # the seasons for the pictures are played by tables, once those are verified
            pictures = min(settings.episodes, MOST_FOR_PICTURES) * own.season
            play = (own.solution or 0) / 2 + (own.trial or pictures)
        sampling = settings.samples * (own.season_alone + own.loading)
        parts.append(_SECONDS_A_JOB / 2 + own.starting + _LOADS * own.loading + play + sampling)
    return parts


def estimate(
    timings: Timings,
    *,
    checks: Sequence[tuple[str, str]],
    matches: Sequence[tuple[str, str, str]],
    finished: int,
    settings: MatchSettings,
    workers: int,
    time_budget: float | None,
    failures: list[Failure],
) -> Estimate:
    """The estimate for these checks and matches, each of which is a market and its labels."""
    decisions = {label: timing.decision for (_, label), timing in timings.items()}

    def by_entrant(episodes: int) -> dict[str, float]:
        return _own_seconds(timings, checks, matches, settings._replace(episodes=episodes))

    def on_the_clock(seconds: Mapping[str, float]) -> float:
        capped = (min(own, time_budget or own) for own in seconds.values())
        return sum(capped) / workers + _SECONDS_A_PAGE * len(decisions)

    seconds = by_entrant(settings.episodes)
    singly = {label for (_, label), timing in timings.items() if timing.one_at_a_time}
    usual = median(seconds[label] for label in decisions) if decisions else 0
    entrants = [
        EntrantTime(
            agent=label,
            seconds_per_decision=decision,
            seconds=seconds[label],
            slow=(decision >= _SLOW_DECISION and label in singly)
            or seconds[label] > max(_SLOW_IN_ALL, _TIMES_THE_MEDIAN * usual),
        )
        for label, decision in decisions.items()
    ]
    suggested = None
    if any(timing.solution is None for timing in timings.values()):
        fitting = bisect_right(_EPISODES, 1.1 * AIM, key=lambda n: on_the_clock(by_entrant(n)))
        suggested = _EPISODES[max(fitting - 1, 0)]
    return Estimate(
        seconds=on_the_clock(seconds),
        seconds_without_slow=on_the_clock({e.agent: e.seconds for e in entrants if not e.slow}),
        episodes=settings.episodes,
        suggested_episodes=suggested,
        suggested_seconds=suggested and on_the_clock(by_entrant(suggested)),
        matches=len(matches),
        finished=finished,
        workers=workers,
        time_budget=time_budget,
        entrants=sorted(entrants, key=lambda entrant: -entrant.seconds),
        failures=failures,
    )


def _own_seconds(
    timings: Timings,
    checks: Sequence[tuple[str, str]],
    matches: Sequence[tuple[str, str, str]],
    settings: MatchSettings,
) -> dict[str, float]:
    """By label, the time of its checks in both seats, and of its parts of the matches."""
    seconds = {label: 0.0 for _, label in timings}
    for market, label in checks:
        own = timings[market, label]
        play = min(settings.episodes, MOST_FOR_RESPONSES) * own.season + _LOADS * own.loading
        seconds[label] += 2 * (own.starting + play + own.tabulation + (own.solution or 0))
    for market, *labels in matches:
        parts = match_seconds(*(timings[market, label] for label in labels), settings=settings)
        for label, part in zip(labels, parts, strict=True):
            seconds[label] += part
    return seconds
