"""Hand out a tournament's jobs, and decide who has failed."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from pydantic import BaseModel

from duopoly_env import __version__
from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from training.progress import progress_bar
from training.tournaments.entrants import Entrant
from training.tournaments.jobs import (
    EntrantCheck,
    Fault,
    MatchSettings,
    Played,
    Work,
    attempt,
    check_entrant,
    play_match,
)
from training.tournaments.journal import Journal, fingerprint
from training.tournaments.results import Failure
from training.workers import NOBODY, Crash, Pool


class Fixture(NamedTuple):
    """A job: the labels of a match's entrants by seat, or of the one that is examined."""

    market: str
    agents: tuple[str, ...]

    def culprit(self, fault: Fault) -> str:
        """The entrant that is to blame."""
        return self.agents[min(fault.seat, len(self.agents) - 1)]


class Rounds(NamedTuple):
    """The failures, and the jobs of all who did not fail."""

    failures: list[Failure]
    checks: dict[Fixture, EntrantCheck]
    matches: dict[Fixture, Played]


class JobRunner(NamedTuple):
    """Runs the jobs that the journal does not hold."""

    entrants: Mapping[str, Entrant]
    markets: Mapping[str, Market]
    terms: MatchSettings
    pool: Pool
    journal: Journal
    progress: bool

    def run(self) -> Rounds:
        """Examine everyone, so that most failures cost one job, and then play every pair."""
        singles = [Fixture(m, (label,)) for m in self.markets for label in self.entrants]
        examined = self._complete("Checking entrants", check_entrant, EntrantCheck, singles)
        failures = _failures(examined)
        sound = [label for label in self.entrants if label not in failures]
        pairs = [Fixture(m, pair) for m in self.markets for pair in product(sound, repeat=2)]
        played = self._complete("Playing matches", play_match, Played, pairs)
        failures |= _failures(played)
        examined, played = (
            {job: result for job, result in done.items() if failures.keys().isdisjoint(job.agents)}
            for done in (examined, played)
        )
        return Rounds(list(failures.values()), examined, played)

    def _complete(
        self, title: str, work: Work, kind: type[BaseModel], fixtures: Sequence[Fixture]
    ) -> dict[Fixture, Any]:
        markets = {name: fingerprint(m.model_dump_json()) for name, m in self.markets.items()}
        names, done = {}, dict[Fixture, Any]()
        for job in fixtures:
            digests = [self.entrants[label].digest for label in job.agents]
            names[job] = fingerprint(__version__, self.terms, markets[job.market], digests)
            if found := self.journal.read(names[job], kind):
                done[job] = found
        with progress_bar(title, len(fixtures), self.progress) as report:
            report(len(done), f"{len(done)} were already finished" if done else "")
            for retrying in (False, True):  # a worker can also be lost through nobody's fault
                waiting = [job for job in fixtures if job not in done]
                for index, result in self.pool.run([self._job(work, job) for job in waiting]):
                    if isinstance(result, BaseModel):
                        self.journal.add(names[waiting[index]], result)
                    elif isinstance(result, Crash) and result.note.seat != NOBODY:
                        result = Fault(result.note.seat, result.reason, result.note.situation)
                    elif isinstance(result, Crash) and retrying:
                        raise _lost(waiting[index], result)
                    if not isinstance(result, Crash):
                        done[waiting[index]] = result
                    report(len(done), "")
        return {job: done[job] for job in fixtures}

    def _job(self, work: Work, fixture: Fixture) -> partial[Any]:
        entrants = [self.entrants[label] for label in fixture.agents]
        return partial(attempt, work, entrants, self.markets[fixture.market], self.terms)


def _lost(fixture: Fixture, crash: Crash) -> InputError:
    return InputError(
        f"the worker for {' against '.join(fixture.agents)} twice {crash.reason}, outside any "
        "entrant's code. If memory is short, run the same command with fewer --workers"
    )


def _failures(done: Mapping[Fixture, Any]) -> dict[str, Failure]:
    """Drop culprits until no fault is left. A fault only against a dropped entrant is forgiven."""
    faults = {job: fault for job, fault in done.items() if isinstance(fault, Fault)}
    failures = {}
    while faults:
        culprits = {job.culprit(fault) for job, fault in faults.items()}
        job = min(faults, key=lambda job: len(culprits.intersection(job.agents)))
        label, fault = job.culprit(faults[job]), faults[job]
        rival = job.agents[1 - fault.seat] if len(job.agents) == 2 else "a random rival"
        meeting = "" if fault.situation == "while loading" else f" against {rival}"
        situation = f"{fault.situation}, in seat {fault.seat}{meeting}, in the market {job.market}"
        failures[label] = Failure(agent=label, reason=fault.reason, situation=situation)
        faults = {job: fault for job, fault in faults.items() if label not in job.agents}
    return failures
