"""One seed's training: measure the learner as it goes, keep its best agent, and save checkpoints.

Nothing here knows an algorithm, or writes a file. A run hands its files to its caller.
"""

import io
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from agents.making import make_batch_agent
from agents.trained import (
    BEST,
    LAST,
    MANIFEST,
    Arrays,
    agent_from,
    describe,
    weights_file,
    weights_of,
)
from duopoly_env.agent import BatchAgent, Mixture
from duopoly_env.engine import covering, seed_sequence
from duopoly_env.errors import InputError, warn
from duopoly_env.markets import Market
from training.evaluation import lasting_note
from training.learning.checkpoints import TrainingCheckpoint
from training.learning.evaluator import Evaluator
from training.learning.folders import CURVE, RESULT
from training.learning.learner import LearnerSetup
from training.learning.opponents import Opponents, Team
from training.learning.plots import learning_figure
from training.learning.registry import check_task
from training.learning.results import TrainingRun
from training.learning.rounds import play_round
from training.learning.settings import SELF, TrainingSettings
from training.progress import Report

Save = Callable[[dict[str, bytes]], None]
"""Takes some of a run's files, by their names, and writes them in that order."""

_MOST_EVALUATIONS, _STEPS_AN_EVALUATION = 10, 200_000
_TRIAL_SEASONS = 30
_SECONDS_BETWEEN_SAVES = 3
_MOST_TIME_SAVING = 0.05  # of the whole; large checkpoints are saved less often


@dataclass(frozen=True)
class RunOrder:
    """All that one run needs.

    Attributes:
        agents: For each spec or label in the settings, what `make_batch_agent` is given.
        entries: What its manifest says about its making.
        checkpoint: Where it goes on from, if it does.
        overwrites: Whether its first checkpoint may replace old results.
        equilibrium_nash_conv: What self-play's NashConv is shown beside.
    """

    settings: TrainingSettings
    market: Market
    agents: Mapping[str, Any]
    entries: Mapping[str, Any]
    checkpoint: TrainingCheckpoint | None
    overwrites: bool
    equilibrium_nash_conv: float | None


class Training:
    """A run that is set up, and has saved nothing yet."""

    def __init__(self, order: RunOrder, save: Save, report: Report) -> None:
        settings, market = order.settings, order.market
        self._settings, self._save_files, self._report = settings, save, report
        self._resumed, self._kept = (
            order.checkpoint is not None,
            order.checkpoint or TrainingCheckpoint(),
        )
        self._overwrites = order.overwrites
        self._progress, self._equilibrium = self._kept.progress, order.equilibrium_nash_conv
        self._started, self._next_save = time.monotonic() - self._progress.seconds, 0.0

        seats, teacher = settings.seats(market), settings.warm_start
        mixed = settings.self_share < 1
        fixed = {seat: _fixed_team(order, seat) for seat in seats if mixed}
        self._teachers = [
            make_batch_agent(order.agents[teacher], market, s) for s in seats if teacher
        ]
        _warn_of_restarts(fixed)
        others = [*self._teachers, *(agent for team in fixed.values() for agent in team)]
        seed = int(seed_sequence(settings.seed, self._progress.steps).generate_state(1)[0])
        shown = covering(agent.information for agent in others)
        self._task = LearnerSetup(market, seats, settings.information, seed, shown)
        check_task(settings.options, self._task)

        self._learner = settings.options.build(self._task)
        self._opponents = Opponents(fixed, settings.self_share, self._learner.live_agent)
        self._evaluator = Evaluator(market, fixed, settings.self_share)
        entries = {"information": settings.information, **order.entries}
        self._manifest = describe([self._learner.agent(seat) for seat in seats], **entries)

    def run(self, log_folder: Path) -> TrainingRun:
        """Train up to the settings' steps, and measure the best agent."""
        learner, progress = self._learner, self._progress
        with learner.running(log_folder):
            self._begin()
            if learner.steps < learner.options.steps:
                self._save({MANIFEST: self._manifest.text().encode()})
                learner.train(self._opponents, self._between_rounds)
            if learner.steps > progress.curve[-1].steps:
                self._evaluate()
                self._save()
            chosen = progress.curve[progress.best].steps
            best = self._evaluator.evaluate(self._agents(self._kept.best), chosen, final=True)
            baselines, files = self._baselines, learner.files()
        result = TrainingRun(
            seed=self._settings.seed,
            origin=self._manifest.origin,
            steps=learner.steps,
            seconds=time.monotonic() - self._started,
            best=best,
            curve=progress.curve,
            curve_seconds=progress.curve_seconds,
            baselines=baselines,
            equilibrium_nash_conv=self._equilibrium,
        )
        self._save(
            self._picture() | files | {RESULT: (result.model_dump_json(indent=1) + "\n").encode()}
        )
        self._report(learner.steps, str(best))
        return result

    @cached_property
    def _baselines(self) -> dict[str, float]:
        return self._evaluator.baselines()

    def _begin(self) -> None:
        if self._resumed:
            self._learner.steps = self._progress.steps
            self._learner.restore(self._kept.state)
            self._opponents.snapshots += map(self._agents, self._kept.snapshots)
        elif self._teachers:
            self._report(0, "imitating")
            self._learner.imitate(self._teachers, self._opponents)
        if not self._progress.curve:
            if not self._overwrites:  # else the opponents must first get through a whole evaluation
                self._save_at_once()
            self._evaluate()

    def _save_at_once(self) -> None:
        """A first checkpoint need not wait for an evaluation, which a slow opponent makes long.

        A few seasons come first, so that a broken opponent leaves nothing in the folder.
        """
        agents = {seat: self._learner.agent(seat) for seat in self._task.seats}
        play_round(agents, self._opponents, _TRIAL_SEASONS, np.random.default_rng(0))
        self._kept.best = self._weights()
        self._save({MANIFEST: self._manifest.text().encode()})

    def _between_rounds(self) -> None:
        steps, planned = self._learner.steps, self._learner.options.steps
        stride = planned / min(max(planned // _STEPS_AN_EVALUATION, 1), _MOST_EVALUATIONS)
        if steps // stride > self._progress.curve[-1].steps // stride:
            self._evaluate()
            self._save(self._picture())
        elif time.monotonic() > self._next_save:
            self._save()
        self._report(steps, str(self._progress.curve[-1]))

    def _evaluate(self) -> None:
        """Measure the present agent. Keep it if it is the best, and as a snapshot in self-play."""
        weights, progress = self._weights(), self._progress
        agents, trained = self._agents(weights), bool(progress.curve)
        progress.curve_seconds.append(time.monotonic() - self._started)
        progress.curve.append(found := self._evaluator.evaluate(agents, self._learner.steps))
        if not trained or self._evaluator.prefers(found, progress.curve[progress.best]):
            progress.best, self._kept.best = len(progress.curve) - 1, weights
        if trained:
            self._learner.log({name: value for name, value in found if isinstance(value, float)})
        if trained and self._settings.self_share:
            snapshot = weights_of([self._learner.snapshot(seat) for seat in self._task.seats])
            self._kept.snapshots.append(snapshot)
            self._opponents.snapshots.append(self._agents(snapshot))

    def _weights(self) -> Arrays:
        return weights_of([self._learner.agent(seat) for seat in self._task.seats])

    def _agents(self, weights: Arrays) -> dict[int, BatchAgent]:
        """The agents with these weights, by seat, just as they would load from a file."""
        task = self._task
        return {seat: agent_from(weights, self._manifest, task.market, seat) for seat in task.seats}

    def _save(self, more: Mapping[str, bytes] | None = None) -> None:
        kept, began = self._kept, time.monotonic()
        kept.progress.steps, kept.progress.seconds = self._learner.steps, began - self._started
        kept.state, kept.last = self._learner.state(), self._weights()
        # A run may be stopped long after its last evaluation, whose best agent is then out of date.
        outdated = any(2 * last.steps < kept.progress.steps for last in kept.progress.curve[-1:])
        best = weights_file(kept.last if outdated else kept.best)
        self._save_files({LAST: kept.file(), BEST: best, **(more or {})})
        pause = max(_SECONDS_BETWEEN_SAVES, (time.monotonic() - began) / _MOST_TIME_SAVING)
        self._next_save = time.monotonic() + pause

    def _picture(self) -> dict[str, bytes]:
        title = f"{self._settings.algorithm}, seed {self._settings.seed}, {self._manifest.origin}"
        figure = learning_figure(self._progress.curve, self._baselines, self._equilibrium, title)
        figure.savefig(picture := io.BytesIO(), format="png")
        return {CURVE: picture.getvalue()}


def _fixed_team(order: RunOrder, seat: int) -> Team:
    """The opponents other than itself that the learner meets in this seat."""
    settings, market = order.settings, order.market
    others = [other for other in range(market.firms) if other != seat]
    agents, weights = zip(
        *((order.agents[text], weight) for text, weight in settings.mix if text != SELF),
        strict=True,
    )
    if isinstance(settings.opponent, str):
        return [make_batch_agent(agents[0], market, other) for other in others]
    if isinstance(settings.opponent, tuple) and len(others) > 1 and not settings.self_share:
        if len(agents) != len(others):
            raise InputError(
                f"give one opponent, or one for each of the {len(others)} other seats, or weights "
                "for a mix"
            )
        return [make_batch_agent(a, market, other) for a, other in zip(agents, others, strict=True)]
    return [
        Mixture([make_batch_agent(a, market, other) for a in agents], weights) for other in others
    ]


def _warn_of_restarts(fixed: Mapping[int, Team]) -> None:
    if any(lasting_note(team) for team in fixed.values()):
        warn(
            "an opponent may have memory. Each market plays a copy of its own, and rounds and "
            "evaluations start new ones, so what it keeps from one season to the next is lost, "
            "and standard errors take the seasons as independent. If it has no memory, declare it "
            "memoryless"
        )
