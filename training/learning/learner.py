"""The one protocol between a learner and the code that trains, measures and saves it.

Learning goes in rounds. In each, the learner's `explorer` plays some whole seasons, and the learner
then learns from their record. The other seats hold fixed opponents in `train`, and another
learner's explorer in `cotrain`.

To add a learner, subclass `Options` and `Learner` in a new file, and enter the options in
`training.learning.registry`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from agents.trained import Arrays
from duopoly_env.agent import BatchAgent
from duopoly_env.engine import seed_sequence
from duopoly_env.errors import InputError
from duopoly_env.markets import Checked, Market, Whole
from training.learning.opponents import Opponents
from training.learning.rounds import PlayedSeasons, play_round, play_seasons


@dataclass(frozen=True)
class LearnerSetup:
    """What a built-in learner is built with. Unlike a benchmark's task, it has the whole market.

    Attributes:
        market: Where it plays.
        seats: The seats that it learns to play.
        information: What its agents may see: "hidden", "belief" or "full".
        seed: The source of all its own random choices. A resumed run gets a new one.
        others_information: What its opponents and teachers must be shown.
    """

    market: Market
    seats: tuple[int, ...]
    information: str
    seed: int
    others_information: str = "hidden"


class Options(Checked):
    """A learner's settings. Each field is a keyword, a key in a file, a flag and a spec's option.

    A field may arrive as text, such as "0.1" or "false", which pydantic converts.

    Attributes:
        steps: The moves that the learner makes, over all markets.
    """

    extra: ClassVar[str | None] = None
    """The package's optional extra that the learner needs."""

    steps: Whole = Field(ge=1)

    @classmethod
    def defaults(cls, market: Market) -> dict[str, Any]:
        """The defaults that depend on the market. They take precedence over the fields' own."""
        return {}

    @property
    def is_privileged(self) -> bool:
        """Whether training uses what a real firm would lack, such as the demand's mean sales."""
        return False

    def check(self, task: LearnerSetup) -> None:
        """Raise `InputError` if the learner cannot take this task. It runs before any work."""

    def memory(self, task: LearnerSetup) -> float:
        """An estimate of the bytes that the learner needs. A run that needs too many is refused."""
        return 0

    def steps_an_update(self, task: LearnerSetup) -> int:
        """About how many moves it gathers before it learns from them, if it waits for a number."""
        return 0

    @abstractmethod
    def build(self, task: LearnerSetup) -> "Learner":
        """A learner that has learnt nothing yet."""


class Learner(ABC):
    """An algorithm, with all that it has learnt so far.

    Attributes:
        steps: The moves that it has made. The caller counts them, and sets them on resuming.
        seasons: How many seasons it would like in a round.
    """

    seasons: int

    def __init__(self, task: LearnerSetup, options: Options) -> None:
        self.task, self.options, self.steps = task, options, 0

    @property
    def progress(self) -> float:
        """The share of its steps that it has made, from 0 to 1, for its schedules."""
        return min(self.steps / self.options.steps, 1.0)

    @property
    def converged(self) -> bool:
        """Whether its own rule says that it is done. `cotrain` stops once both learners are."""
        return False

    @abstractmethod
    def agent(self, seat: int) -> BatchAgent:
        """What it has learnt: a `TableAgent` or a `NetworkAgent` that later rounds leave alone."""

    @abstractmethod
    def explorer(self, seat: int) -> BatchAgent:
        """The agent that plays the next round. A table is played in the compiled loop."""

    @abstractmethod
    def learn(self, played: Sequence[PlayedSeasons]) -> None:
        """Learn from one round, which has a part for each seat and each opponent in a mix.

        `steps` already counts the round. Beside another learner, a round may have fewer seasons
        than `seasons`, so a learner that needs that many adds up several rounds.
        """

    @abstractmethod
    def state(self) -> Arrays:
        """All that it needs to go on later.

        A checkpoint keeps its agents under `actor.`, `best.`, `pool0.`, `pool1.` and so on, so no
        name here should start so.
        """

    @abstractmethod
    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Go on from what `state` gave. `steps` is already set, and there may be other names."""

    # A learner may leave the rest as it is.

    def live_agent(self, seat: int) -> BatchAgent:
        """The agent that it meets as itself in self-play. It may change as the learner does."""
        return self.agent(seat)

    def snapshot(self, seat: int) -> BatchAgent:
        """The agent that it goes on meeting in self-play, as its earlier self."""
        return self.agent(seat)

    @contextmanager
    def running(self, folder: Path | None = None) -> Iterator[None]:
        """Surround all use of the learner, to set up a library or to log in `folder`."""
        yield

    def log(self, figures: Mapping[str, float]) -> None:
        """Take note of an evaluation's figures."""
        return

    def files(self) -> dict[str, bytes]:
        """What else its run's folder is to hold when the run ends, by name."""
        return {}

    def imitate(self, teachers: Sequence[BatchAgent], opponents: Opponents) -> None:
        """Start from the prices of these agents, one for each seat. Most learners cannot."""
        raise InputError("this learner starts from scratch: leave out warm_start, or use ppo")

    def train(self, opponents: Opponents, between_rounds: Callable[[], None]) -> None:
        """Learn against these opponents, until `steps` reaches the options' steps."""
        rng = np.random.default_rng(seed_sequence(self.task.seed, self.steps))
        opponents = opponents.tabulated()
        while self.steps < self.options.steps:
            between_rounds()
            explorers = {seat: self.explorer(seat) for seat in self.task.seats}
            played = play_round(explorers, opponents, self.seasons, rng)
            self.steps += sum(part.steps for part in played)
            self.learn(played)

    def train_beside(self, other: "Learner", most_seasons: int, seed: int) -> None:
        """Play one round in seat 0 against the learner in seat 1. Both learn, and count steps."""
        seasons = min(self.seasons, other.seasons, most_seasons)
        batch = play_seasons([self.explorer(0), other.explorer(1)], seasons, seed)
        for seat, learner in enumerate((self, other)):
            played = PlayedSeasons(seat, batch)
            learner.steps += played.steps
            learner.learn([played])
