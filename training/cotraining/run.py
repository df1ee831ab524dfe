"""One run: two learners learn from the same seasons, and are then measured.

A run touches no file. It hands its files to a callback, so it is the same on any machine.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

from pydantic import BaseModel

from agents.trained import Arrays, agent_files, pack, prefixed, under
from duopoly_env.agent import BatchAgent
from training.cotraining import measures
from training.cotraining.plan import STAGES, StudyPlan
from training.cotraining.records import Cycle, Pair, PairResult, RunRecord
from training.learning import Learner, RuleLearner, Save, tabulated, train_with_rules

CHECKPOINT, RECORD = "checkpoint.safetensors", "run.json"
SETTLED_DRIFT = 0.01
CURVE_SEASONS = 500
CONTROL_RUNS = 20
"""In a repeated game, so many of the first runs also let a pair learn for each control."""

_SECONDS_BETWEEN_SAVES = 3.0
_LEARNER, _ROUND, MEASURES = range(3)  # what a seed is for


class PairProgress(BaseModel):
    """A checkpoint's note: each learner's moves, and the measures of each stage that has ended."""

    format_version: int = 1
    steps: tuple[int, int] = (0, 0)
    curve: list[Pair] = []
    drifts: list[float] = []


class PairCheckpoint(NamedTuple):
    """All that a run needs to go on."""

    arrays: Arrays
    progress: PairProgress


def stage_ends(plan: StudyPlan) -> list[int]:
    """The steps after which the policies are measured. A stage has at least one season."""
    stages = min(max(plan.steps // plan.market.horizon, 1), STAGES)
    return [plan.steps * stage // stages for stage in range(1, stages + 1)]


def run_pair(
    plan: StudyPlan,
    number: int,
    checkpoint: PairCheckpoint | None,
    save: Save,
    report: Callable[[float], None],
) -> list[BatchAgent]:
    """Do one of a study's runs. It reports the share that is done, and saves its record last.

    Returns:
        Those of its last agents that cannot be saved.
    """
    progress = checkpoint.progress if checkpoint else PairProgress()
    with ExitStack() as stack:
        learners = _start(plan, number, progress, stack)
        for seat, learner in enumerate(learners):
            learner.steps = progress.steps[seat]
            if checkpoint:
                learner.restore(under(f"seat{seat}", checkpoint.arrays))
        _Pair(plan, number, learners, progress, save, report).learn()
        agents, files, unsaved = _agents(learners), dict[str, bytes](), dict[int, str]()
        for seat, own in enumerate(plan.learners):
            if own.rule:
                agents[seat], cause = tabulated(agents[seat], agents[1 - seat])
                if cause:
                    unsaved[seat] = cause
                    continue
            settings = {"algorithm": own.name, "run": number} | own.options
            saved = agent_files([agents[seat]], command=plan.command(), settings=settings)
            files |= {f"seat-{seat}/{name}": content for name, content in saved.items()}
        converged = all(learner.converged for learner in learners)
        record = _measure(agents, number, progress, converged, plan.seed_of(number, MEASURES))
        record.unsaved = unsaved
    if number < CONTROL_RUNS and measures.is_repeated_game(plan.market):
        cycles = {option: _control_cycle(own, number) for option, own in plan.controls().items()}
        record.controls = {option: cycle for option, cycle in cycles.items() if cycle}
    save(files | {RECORD: record.text().encode()})
    return [agents[seat] for seat in unsaved]


def _start(plan: StudyPlan, number: int, progress: PairProgress, stack: ExitStack) -> list[Any]:
    return [
        stack.enter_context(plan.running(seat, plan.seed_of(number, _LEARNER, seat, steps)))
        for seat, steps in enumerate(progress.steps)
    ]


def _control_cycle(plan: StudyPlan, number: int) -> Cycle | None:
    """What a control's pair ends in. Nothing of it is saved."""
    with ExitStack() as stack:
        learners = _start(plan, number, progress := PairProgress(), stack)
        _Pair(plan, number, learners, progress, lambda files: None, lambda share: None).learn()
        return measures.final_cycle(_agents(learners))


class _Pair:
    """Two learners at work. They share nothing but the seasons that they play."""

    def __init__(
        self,
        plan: StudyPlan,
        number: int,
        learners: Sequence[Any],
        progress: PairProgress,
        save: Save,
        report: Callable[[float], None],
    ) -> None:
        self.plan, self.number, self.learners = plan, number, learners
        self.progress, self.save, self.report = progress, save, report
        self._next_save = time.monotonic() + _SECONDS_BETWEEN_SAVES

    @property
    def steps(self) -> int:
        """The moves that both have made. A firm makes none after it has sold out."""
        return min(learner.steps for learner in self.learners)

    def learn(self) -> None:
        """Go through the stages that remain, and measure the policies after each.

        Once both learners have converged, the stages pass without learning.
        """
        ends, market, progress = stage_ends(self.plan), self.plan.market, self.progress
        seed = self.plan.seed_of(self.number, MEASURES)
        first, second = self.learners
        # A rule need have no policy before it has moved.
        before = self._sample(seed) if progress.curve else None
        for end in ends[len(progress.curve) :]:
            start = self.steps
            while self.steps < end and not (first.converged and second.converged):
                self._play_round(max(ends[0] // market.horizon, 1))
                self.report(min(self.steps / self.plan.steps, 0.99))
            after = before if before and self.steps == start else self._sample(seed)
            progress.curve.append(measures.pair(after.per_period.mean(axis=0)))
            progress.drifts.append(measures.price_drift(before or after, after, market))
            progress.steps, before = (first.steps, second.steps), after
            self._save()

    def _play_round(self, most_seasons: int) -> None:
        first, second = self.learners
        seed = self.plan.seed_of(self.number, _ROUND, first.steps)
        if self.plan.has_rules:
            train_with_rules(self.learners, most_seasons, seed)
        else:
            first.train_beside(second, most_seasons, seed)

    def _sample(self, seed: int) -> measures.SampledSeasons:
        return measures.sample(_agents(self.learners), CURVE_SEASONS, seed)

    def _save(self) -> None:
        """A rule has no checkpoint, so an unfinished run with one starts again."""
        if self.plan.has_rules or time.monotonic() < self._next_save:
            return
        arrays: Arrays = {}
        for seat, learner in enumerate(self.learners):
            arrays |= prefixed(f"seat{seat}", learner.state())
        self.save({CHECKPOINT: pack(arrays, self.progress.model_dump_json())})
        self._next_save = time.monotonic() + _SECONDS_BETWEEN_SAVES


def _agents(learners: Sequence[Learner | RuleLearner]) -> list[BatchAgent]:
    return [learner.agent(seat) for seat, learner in enumerate(learners)]


def _measure(
    agents: Sequence[BatchAgent], number: int, progress: PairProgress, converged: bool, seed: int
) -> RunRecord:
    earned = measures.outcome(agents, seed)
    drift = max(progress.drifts[-2:]) if len(progress.drifts) == STAGES else None
    run = PairResult(
        **dict(earned),
        run=number,
        steps=progress.steps,
        nash_conv=measures.exact_nash_conv(agents),
        collusion_index=measures.meaningful_index(earned.profit, agents[0].market),
        price_drift=drift,
        settled=converged or (drift is not None and drift < SETTLED_DRIFT),
        converged=converged,
        cycle=measures.final_cycle(agents),
    )
    return RunRecord(run=run, curve=progress.curve, answers=measures.answers(agents, seed))
