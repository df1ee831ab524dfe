"""The steps of a tournament. Each drops the entrants that fail in it, before they cost more."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

from duopoly_env.baselines import parse_agent
from duopoly_env.errors import warn
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.dispatch import Dispatcher, WorkUnit
from training.tournaments.play.estimate import Estimate, estimate, match_seconds
from training.tournaments.play.failures import blame, failure, is_same, stand_ins
from training.tournaments.play.jobs import EntrantCheck, check_entrant, explain_entrant, play_match
from training.tournaments.play.prints import tell
from training.tournaments.play.records import Fault, Record, Work
from training.tournaments.play.timing import Timing, measure_entrant
from training.tournaments.results import Failure


def _baseline(spec: str) -> Entrant:
    return Entrant(spec, spec, parse_agent(spec), digest="built in")


class Stages:
    """A tournament under way.

    Attributes:
        failures: Those that are out, by label.
        failed_in: The unit in which each of them failed, if there is one.
        repeated_in: For one that failed against another user's entrant, a match against a
            baseline in which it fails in the same way, if one was found.
        explanations: The units that explain the memoryless entrants' profits.
    """

    def __init__(self, entrants: Sequence[Entrant], dispatcher: Dispatcher) -> None:
        self.entrants, self.dispatcher, self.markets = entrants, dispatcher, dispatcher.markets
        self.failures = {
            e.label: Failure(agent=e.label, reason=e.problem, situation="before loading")
            for e in entrants
            if e.problem
        }
        self.failed_in: dict[str, WorkUnit] = {}
        self.repeated_in: dict[str, WorkUnit] = {}
        self.explanations: list[WorkUnit] = []

    def play(self) -> None:
        """Take every step up to the last match."""
        self.measure()
        self.announce(self.estimate())
        self.check()
        self.play_themselves()
        self.play_each_other()

    def measure(self) -> None:
        """Load and time each entrant. Most mistakes show here, within seconds."""
        self._step("Measuring entrants", self.singles(measure_entrant))

    def estimate(self) -> Estimate:
        """How long the units that the journal does not hold will take."""
        unchecked = self.dispatcher.recall(self.singles(check_entrant))
        matches = self.matches()
        left = [unit for unit in matches if not self.dispatcher.is_in_journal(unit)]
        timings = {(t.market, t.labels[0]): self.result(t) for t in self.singles(measure_entrant)}
        return estimate(
            timings,
            checks=[(unit.market, unit.labels[0]) for unit in unchecked],
            matches=[(unit.market, *unit.labels) for unit in left],  # type: ignore[misc]
            finished=len(matches) - len(left),
            settings=self.dispatcher.settings,
            workers=self.dispatcher.pool.size,
            time_budget=self.dispatcher.limits.time_budget,
            failures=self.listed_failures(),
        )

    def announce(self, expected: Estimate) -> None:
        """Say how long it will take. Without `progress`, only warn of a slow entrant."""
        if self.dispatcher.progress:
            if self.failures:
                tell(f"Failed so far: {', '.join(one.agent for one in expected.failures)}")
            for line in expected.lines():
                tell(line)
        elif expected.is_long and any(entrant.slow for entrant in expected.entrants):
            warn(" ".join(expected.lines()))

    def check(self) -> None:
        """Have each entrant play a random rival, and solve its ceilings."""
        self._step("Checking entrants", self.singles(check_entrant))

    def play_themselves(self) -> None:
        """Self-play goes first: a fault in it cannot be put down to a rival that is dropped."""
        self._play("Playing themselves", [t for t in self.matches() if len({*t.labels}) == 1])

    def play_each_other(self) -> None:
        """Play every ordered pair."""
        self._play("Playing matches", [t for t in self.matches() if len({*t.labels}) == 2])

    def explain(self) -> None:
        """Find where each memoryless entrant's profit went. Nobody fails in this step.

        The rival is the first built-in entrant that has a ceiling, or else UK.
        """
        for market in self.markets:
            exact = [e for e in self.remaining() if None not in self.check_of(e, market).ceilings]
            rival = next((entrant for entrant in exact if entrant.built_in), _baseline("uk"))
            self.explanations += [WorkUnit(explain_entrant, market, (one, rival)) for one in exact]
        self.dispatcher.complete("Explaining profits", self.explanations)

    def repeat_faults(self) -> None:
        """Look for baselines that repeat faults, since a student lacks the classmates' code."""
        for label, unit in self.failed_in.items():
            fault = self.result(unit)
            rival = unit.entrants[1 - fault.seat] if len(unit.entrants) == 2 else None
            if not rival or rival.label == label or rival.is_baseline:
                continue
            for spec in stand_ins(fault, self.markets[unit.market]):
                pair = unit.entrants[fault.seat], _baseline(spec)
                trial = unit._replace(entrants=pair[::-1] if fault.seat else pair)
                self.dispatcher.complete("Repeating a fault", [trial])
                if (record := self.dispatcher.records.get(trial)) and is_same(record.result, fault):
                    self.repeated_in[label] = trial
                    break

    def remaining(self) -> list[Entrant]:
        """Those that have not failed."""
        return [entrant for entrant in self.entrants if entrant.label not in self.failures]

    def listed_failures(self) -> list[Failure]:
        """The failures, in the entrants' order."""
        return [self.failures[e.label] for e in self.entrants if e.label in self.failures]

    def singles(self, work: Work, among: Iterable[Entrant] | None = None) -> list[WorkUnit]:
        """A unit for each entrant in each market."""
        entrants = self.remaining() if among is None else list(among)
        return [
            WorkUnit(work, market, (entrant,)) for market in self.markets for entrant in entrants
        ]

    def matches(self) -> list[WorkUnit]:
        """A unit for each ordered pair in each market, self-play included."""
        pairs = list(product(self.remaining(), repeat=2))
        return [WorkUnit(play_match, market, pair) for market in self.markets for pair in pairs]

    def result(self, unit: WorkUnit) -> Any:
        """What a unit that is complete gave."""
        return self.dispatcher.records[unit].result

    def check_of(self, entrant: Entrant, market: str) -> EntrantCheck:
        """The check of an entrant that remains."""
        return self.result(WorkUnit(check_entrant, market, (entrant,)))

    def timing_of(self, entrant: Entrant, market: str) -> Timing:
        """The timing of an entrant that remains."""
        return self.result(WorkUnit(measure_entrant, market, (entrant,)))

    def records_of(self, entrant: Entrant) -> list[tuple[WorkUnit, Record]]:
        """An entrant's checks and matches, after the unit in which it failed, if it did."""
        rivals = [one for one in self.entrants if one is entrant or one.label not in self.failures]
        pairs = [pair for rival in rivals for pair in ((entrant, rival), (rival, entrant))]
        units = [self.failed_in[entrant.label]] if entrant.label in self.failed_in else []
        units += self.singles(check_entrant, [entrant])
        units += [WorkUnit(play_match, market, pair) for market in self.markets for pair in pairs]
        records = self.dispatcher.records
        return [(unit, records[unit]) for unit in dict.fromkeys(units) if unit in records]

    def _play(self, title: str, units: Sequence[WorkUnit]) -> None:
        def seconds(unit: WorkUnit) -> float:
            timings = (self.timing_of(entrant, unit.market) for entrant in unit.entrants)
            return sum(match_seconds(*timings, settings=self.dispatcher.settings))

        self._step(title, units, seconds)

    def _step(self, title: str, units: Sequence[WorkUnit], *weight: Any) -> None:
        self.dispatcher.complete(title, units, *weight)
        while True:  # nobody goes for a fault until it has recurred with the entrants apart
            self._drop_those_over_budget()
            blamed = self._blamed(units)
            if not (
                doubtful := [unit for unit in blamed if not self.dispatcher.records[unit].apart]
            ):
                break
            self.dispatcher.repeat_apart(doubtful)
        for unit, fault in blamed.items():
            label = unit.label_in(fault.seat)
            self.failures[label], self.failed_in[label] = failure(unit, fault), unit

    def _drop_those_over_budget(self) -> None:
        for label in self.dispatcher.over_budget - self.failures.keys():
            reason = (
                f"used up its time budget of {self.dispatcher.limits.time_budget:g} s. Make its "
                "decisions quicker, or do the heavy work beforehand and hand in the result"
            )
            self.failures[label] = Failure(agent=label, reason=reason, situation="over all matches")

    def _blamed(self, units: Sequence[WorkUnit]) -> dict[WorkUnit, Fault]:
        results = {unit: self.result(unit) for unit in units if unit in self.dispatcher.records}
        faults = {unit: fault for unit, fault in results.items() if isinstance(fault, Fault)}
        return blame(faults, self.failures)
