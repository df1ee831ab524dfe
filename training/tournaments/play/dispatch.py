"""Hand jobs to the workers, unless the journal has them, and keep count of each entrant's time."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from training.progress import progress_bar
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.jobs import (
    EntrantCheck,
    MatchSettings,
    check_entrant,
    explain_entrant,
    play_match,
)
from training.tournaments.play.journal import Journal, fingerprint
from training.tournaments.play.prints import Echo, shortened
from training.tournaments.play.records import Fault, Record, Work, do_job, home_of
from training.tournaments.play.timing import measure_entrant
from training.workers import NOBODY, WHILE_LOADING, Crash, Finished, Job, Pool

_MOST_PRINTED = 2_000  # characters for each seat of each job
_NEW_INTERPRETER = "spawn"  # a fork would take along whatever an earlier job left in the worker

# The journal's format. Records are named after these texts, so a change makes stored ones unknown.
_JOURNAL_VERSION = "0.1.0"
_JOURNAL_KINDS: dict[Work, str] = {
    measure_entrant: "measure_entrant",
    check_entrant: "check_entrant",
    play_match: "play_match",
    explain_entrant: "explain_entrant",
}


class WorkUnit(NamedTuple):
    """Some work in one market, on one entrant or on two by seat."""

    work: Work
    market: str
    entrants: tuple[Entrant, ...]

    @property
    def labels(self) -> tuple[str, ...]:
        """Its entrants' labels."""
        return tuple(entrant.label for entrant in self.entrants)

    def label_in(self, seat: int) -> str:
        """The entrant in a seat. One that is by itself takes both seats in turn."""
        return self.entrants[min(seat, len(self.entrants) - 1)].label


class Limits(NamedTuple):
    """The seconds that an entrant may take: for one decision, and in all."""

    time_limit: float
    time_budget: float | None


class Dispatcher:
    """Completes units of work.

    Attributes:
        records: Every unit that is complete.
        over_budget: The entrants that have used up their time. Their units are skipped.
            The time for which an entrant is measured does not count.
    """

    def __init__(
        self,
        markets: Mapping[str, Market],
        settings: MatchSettings,
        limits: Limits,
        pool: Pool,
        journal: Journal,
        progress: bool,
    ) -> None:
        self.markets, self.settings, self.limits = markets, settings, limits
        self.pool, self.progress = pool, progress
        self.records: dict[WorkUnit, Record] = {}
        self.over_budget: set[str] = set()
        self._journal, self._echo = journal, Echo()
        self._seconds: dict[str, float] = defaultdict(float)
        self._market_names = {name: fingerprint(m.model_dump_json()) for name, m in markets.items()}
        self._solved_for = cache(Entrant.solved_for)
        self._apart: set[WorkUnit] = set()
        self._checks: dict[tuple[str, Entrant], Record] = {}

    def recall(self, units: Sequence[WorkUnit]) -> list[WorkUnit]:
        """Take what the journal holds, and return the units that are left."""
        for unit in units:
            if unit not in self.records and (record := self._stored(unit)):
                self._accept(unit, record)
        return [unit for unit in units if unit not in self.records]

    def complete(
        self,
        title: str,
        units: Sequence[WorkUnit],
        weight: Callable[[WorkUnit], float] = lambda unit: 1,
    ) -> None:
        """Do the units that are left, the longest first, so that no worker ends far behind."""
        waiting = sorted(self.recall(units), key=weight, reverse=True)
        with progress_bar(title, sum(map(weight, waiting)), self.progress) as report:
            done = 0.0
            for retrying in False, True:  # a worker can also be lost through nobody's fault
                left = [unit for unit in waiting if unit not in self.records]
                self._apart.update(left if retrying else ())
                for unit, finished in self._run(left):
                    if retrying or not _is_lost(finished):
                        self._finish(unit, finished)
                        report(done := done + weight(unit))

    def repeat_apart(self, units: Sequence[WorkUnit]) -> None:
        """Do complete units again, with each user's entrant in an interpreter of its own."""
        self._apart.update(units)
        for unit in units:
            self._count_time(unit, self.records.pop(unit), sign=-1)
        for unit, finished in self._run(units):
            self._finish(unit, finished)

    def is_in_journal(self, unit: WorkUnit) -> bool:
        """Whether the unit need not run."""
        return self._stored(unit) is not None

    def _stored(self, unit: WorkUnit) -> Record | None:
        return self._journal.read(self._name(unit), self.limits.time_limit, home_of(unit.entrants))

    def _run(self, units: Sequence[WorkUnit]) -> Iterator[tuple[WorkUnit, Finished]]:
        sent: list[WorkUnit] = []

        def jobs() -> Iterator[Job]:
            for unit in units:
                if self.over_budget.isdisjoint(unit.labels):
                    sent.append(unit)
                    yield self._job(unit)

        for finished in self.pool.run_recorded(jobs()):
            yield sent[finished.index], finished

    def _job(self, unit: WorkUnit) -> Job:
        market, budget = self.markets[unit.market], self.limits.time_budget
        entrants = [self._prepared(entrant, unit.market) for entrant in unit.entrants]
        if unit in self._apart:
            entrants = [replace(entrant, start_method=_NEW_INTERPRETER) for entrant in entrants]
        work = partial(do_job, unit.work, entrants, market, self.settings, not self.pool.remote)
        if budget is None or unit.work is measure_entrant:
            return Job(work)
        return Job(work, {seat: budget - self._seconds[unit.label_in(seat)] for seat in range(2)})

    def _prepared(self, entrant: Entrant, market: str) -> Entrant:
        """The entrant with what is worked out once for all workers."""
        prepared = self._solved_for(entrant, self.markets[market])
        check = self._checks.get((market, entrant))
        if check and isinstance(check.result, EntrantCheck):
            return replace(prepared, policies=check.result.policies)
        return prepared

    def _finish(self, unit: WorkUnit, finished: Finished) -> None:
        if _is_lost(finished):
            raise InputError(
                f"the worker for {' against '.join(unit.labels)} {finished.result.reason} on a "
                "second try, outside any entrant's code. If memory is short, run the same command "
                "with fewer --workers"
            )
        record = crash = finished.result
        if isinstance(crash, Crash):
            fault = Fault(seat=crash.note.seat, reason=crash.reason, situation=crash.note.situation)
            record = Record(result=fault)
            if crash.over_budget:
                self.over_budget.add(unit.label_in(fault.seat))
        for seat, text in finished.printed.items():
            if unit not in self._apart:  # it was shown the first time
                self._echo.show(None if seat == NOBODY else unit.label_in(seat), text)
            if seat != NOBODY:
                record.printed[seat] = shortened(text, _MOST_PRINTED)
        record.seconds, record.time_limit = finished.seconds, self.limits.time_limit
        record.apart = unit in self._apart
        if not isinstance(crash, Crash) and _would_recur(unit, record):
            self._journal.add(self._name(unit), record)
        self._accept(unit, record)

    def _accept(self, unit: WorkUnit, record: Record) -> None:
        self.records[unit] = record
        if isinstance(record.result, EntrantCheck):
            self._checks[unit.market, unit.entrants[0]] = record
        self._count_time(unit, record)

    def _count_time(self, unit: WorkUnit, record: Record, sign: int = 1) -> None:
        for seat, seconds in record.seconds.items() if unit.work is not measure_entrant else ():
            self._seconds[label := unit.label_in(seat)] += sign * seconds
            if self.limits.time_budget and self._seconds[label] > self.limits.time_budget:
                self.over_budget.add(label)

    def _name(self, unit: WorkUnit) -> str:
        """A pair's name also covers what each read in its check, when it was tabulated."""
        parts = [(entrant.label, entrant.digest) for entrant in unit.entrants]
        checks = [self._checks.get((unit.market, entrant)) for entrant in unit.entrants]
        reads = [sorted(check.reads.items()) if check else [] for check in checks]
        market = self._market_names[unit.market]
        name = _JOURNAL_KINDS[unit.work], _JOURNAL_VERSION, tuple(self.settings), market, parts
        return fingerprint(name, reads if len(reads) == 2 else None)


def _is_lost(finished: Finished) -> bool:
    return isinstance(finished.result, Crash) and finished.result.note.seat == NOBODY


def _would_recur(unit: WorkUnit, record: Record) -> bool:
    """Most faults are tried again, since their cause, such as a missing library, may be gone."""
    if not isinstance(fault := record.result, Fault):
        return True
    passing = any(kind in fault.reason for kind in ("ImportError", "NotFoundError", "MemoryError"))
    return unit.work is play_match and fault.situation != WHILE_LOADING and not passing
