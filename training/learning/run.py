"""One seed's training, in its folder.

`last.safetensors` holds all that a resumed run needs, so a kill at any moment loses a few seconds.
"""

import copy
import time
from importlib.metadata import version
from pathlib import Path
from platform import python_version

from pydantic import BaseModel
from stable_baselines3.common.logger import Logger

from agents.making import make_batch_agent
from agents.trained import BEST, LAST, MANIFEST, Manifest
from agents.trained.networks import Actor, NetworkAgent, blank_actor, named, pack, restore, unpack
from duopoly_env.agent import BatchAgent
from duopoly_env.engine import seed_sequence
from duopoly_env.markets import Market
from training.files import write
from training.learning.evaluator import Evaluator
from training.learning.plots import learning_figure
from training.learning.results import Run, TrainingEvaluation
from training.learning.rivals import Mixture, make_rivals
from training.learning.sb3.algorithms import Learner, isolated
from training.learning.sb3.imitation import imitate
from training.learning.sb3.training_env import TrainingEnv
from training.learning.settings import SELF, Settings
from training.plotting import save
from training.progress import Report

_PACKAGES = (
    "duopoly-env",
    "torch",
    "stable-baselines3",
    "sb3-contrib",
    "numpy",
    "numba",
    "gymnasium",
)
_MOST_READINGS, _STEPS_A_READING = 10, 200_000
_SECONDS_BETWEEN_SAVES = 3


class _Progress(BaseModel):
    steps: int = 0
    seconds: float = 0.0
    curve: list[TrainingEvaluation] = []
    best: int = 0  # in `curve`


def make_manifest(settings: Settings, market: Market, market_name: str) -> Manifest:
    """The description of the agent that these settings train."""
    return Manifest(
        information=settings.information,
        seats=settings.seats(market),
        width=settings.width,
        recurrent=settings.algorithm == "recurrent-ppo",
        market=market,
        origin=f"warm start from {settings.warm_start}" if settings.warm_start else "from scratch",
        command=settings.command(market_name),
        settings=settings.model_dump(mode="json"),
        versions={"python": python_version()} | {name: version(name) for name in _PACKAGES},
    )


def run_training(
    folder: Path, manifest: Manifest, settings: Settings, resume: bool, report: Report
) -> Run:
    """Train in a folder that the caller has locked. Nothing is written until all is set up."""
    tensors, note = unpack(folder / LAST) if resume else ({}, "{}")
    progress = _Progress.model_validate_json(note)
    seed = int(seed_sequence(settings.seed, progress.steps).generate_state(1)[0])
    with isolated(seed):
        session = _Training(folder, manifest, settings, progress, report)
        session.training_env.seed(seed)
        if resume:
            session.restore(tensors)
        elif session.teachers:
            report(0, "imitating")
            imitate(session.learner, session.training_env, session.teachers, seed)
        return session.run(resume)


class _Training:
    def __init__(
        self,
        folder: Path,
        manifest: Manifest,
        settings: Settings,
        progress: _Progress,
        report: Report,
    ) -> None:
        self.folder, self.manifest, self.settings = folder, manifest, settings
        self.progress, self.report = progress, report
        self._started, self._saved = time.monotonic() - progress.seconds, time.monotonic()
        self._stride = settings.steps / min(
            max(settings.steps // _STEPS_A_READING, 1), _MOST_READINGS
        )
        market, seats, teacher = manifest.market, manifest.seats, settings.warm_start
        actor = blank_actor(manifest)
        self.best_actor, self.pool = copy.deepcopy(actor), list[Actor]()

        if settings.opponent == SELF:  # the pool starts with the learner itself, as it changes
            mixes = [Mixture([agent], [1.0]) for agent in self._agents(actor).values()]
            rivals = {s: list[BatchAgent](m for m in mixes if m.seat != s) for s in seats}
        else:
            rivals = {seat: make_rivals(settings, market, seat) for seat in seats}
        self.teachers = [make_batch_agent(teacher, market, seat) for seat in seats if teacher]
        taught_with = self.teachers[0].information if teacher else "hidden"
        self.training_env = TrainingEnv(
            market, rivals, settings.information, settings.envs, settings.width, taught_with
        )
        self.learner = Learner(settings, self.training_env, actor)
        self.evaluator = Evaluator(market, {} if settings.opponent == SELF else rivals)
        self.baselines = self.evaluator.baselines()

    def restore(self, tensors: dict) -> None:
        self.learner.restore(tensors, self.progress.steps)
        restore("best", self.best_actor, tensors)
        for index in range(
            len({name.split(".")[0] for name in tensors if name.startswith("pool")})
        ):
            restore(f"pool{index}", snapshot := blank_actor(self.manifest), tensors)
            self._add_to_pool(snapshot)

    def run(self, resume: bool) -> Run:
        if not resume:
            self._take_reading(None)
        if not resume or self.learner.steps < self.settings.steps:
            for stale in (
                self.folder / "result.json",
                *([] if resume else self.folder.glob("tensorboard/events.*")),
            ):
                stale.unlink(missing_ok=True)
        self._save()
        write(self.folder / MANIFEST, self.manifest.model_dump_json(indent=1) + "\n")
        with self.learner.logging_to(self.folder / "tensorboard") as logger:
            if self.learner.steps < self.settings.steps:
                self.learner.learn(lambda: self._between_updates(logger))
            if self.learner.steps > self.progress.curve[-1].steps:
                self._take_reading(logger)
        self._save()
        chosen = self.progress.curve[self.progress.best].steps
        result = Run(
            seed=self.settings.seed,
            origin=self.manifest.origin,
            steps=self.learner.steps,
            best=self.evaluator.read(self._agents(self.best_actor), chosen, final=True),
            seconds=time.monotonic() - self._started,
            curve=self.progress.curve,
            baselines=self.baselines,
        )
        self._draw()
        write(self.folder / "result.json", result.model_dump_json(indent=1) + "\n")
        return result

    def _between_updates(self, logger: Logger) -> None:
        due = self.learner.steps // self._stride > self.progress.curve[-1].steps // self._stride
        if due:
            self._take_reading(logger)
            self._draw()
        if due or time.monotonic() - self._saved > _SECONDS_BETWEEN_SAVES:
            self._save()
        self.report(self.learner.steps, str(self.progress.curve[-1]))

    def _take_reading(self, logger: Logger | None) -> None:
        snapshot, curve = copy.deepcopy(self.learner.actor), self.progress.curve
        curve.append(reading := self.evaluator.read(self._agents(snapshot), self.learner.steps))
        if len(curve) == 1 or self._is_better(reading, curve[self.progress.best]):
            self.progress.best, self.best_actor = len(curve) - 1, snapshot
        if self.settings.opponent == SELF and len(curve) > 1:
            self._add_to_pool(snapshot)
        if logger:
            for name, value in reading:
                if isinstance(value, float):
                    logger.record(f"evaluation/{name}", value)
            logger.dump(reading.steps)

    def _is_better(self, reading: TrainingEvaluation, best: TrainingEvaluation) -> bool:
        if self.settings.opponent != SELF:
            return reading.profit > best.profit
        # An untrained network can be an equilibrium, at the lowest price, so it is never kept.
        if best.steps == 0 or reading.nash_conv is None or best.nash_conv is None:
            return True
        return reading.nash_conv < best.nash_conv

    def _add_to_pool(self, snapshot: Actor) -> None:
        self.pool.append(snapshot)
        agents = self._agents(snapshot)
        for game in self.training_env.games:
            for mix in game.lineup.asked:
                assert isinstance(mix, Mixture)
                mix.add(agents[mix.seat], 1.0)

    def _agents(self, actor: Actor) -> dict[int, BatchAgent]:
        market, information = self.manifest.market, self.manifest.information
        return {
            seat: NetworkAgent(market, seat, actor, information) for seat in self.manifest.seats
        }

    def _save(self) -> None:
        self.progress.steps = self.learner.steps
        self.progress.seconds = time.monotonic() - self._started
        tensors = self.learner.tensors() | named("best", self.best_actor)
        for index, snapshot in enumerate(self.pool):
            tensors |= named(f"pool{index}", snapshot)
        write(self.folder / BEST, pack(named("actor", self.best_actor)))
        write(self.folder / LAST, pack(tensors, self.progress.model_dump_json()))
        self._saved = time.monotonic()

    def _draw(self) -> None:
        title = f"{self.settings.algorithm}, seed {self.settings.seed}, {self.manifest.origin}"
        save(learning_figure(self.progress.curve, self.baselines, title), self.folder / "curve.png")
