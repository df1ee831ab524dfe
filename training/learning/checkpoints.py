"""`last.safetensors`: all that a run needs to go on."""

from dataclasses import dataclass, field
from itertools import count, takewhile
from pathlib import Path
from typing import Self

from pydantic import BaseModel

from agents.trained import ACTOR, Arrays, Keys, migration, pack, prefixed, read_checkpoint, under
from training.learning.results import TrainingEvaluation


class TrainingProgress(BaseModel):
    """How far a run has come. It is the checkpoint's note.

    Attributes:
        curve_seconds: When each evaluation in `curve` was made.
        best: The place in `curve` of the best evaluation.
    """

    format_version: int = 2
    steps: int = 0
    seconds: float = 0.0
    curve: list[TrainingEvaluation] = []
    curve_seconds: list[float | None] = []
    best: int = 0


@migration(TrainingProgress, from_version=1)
def _add_the_times(keys: Keys) -> Keys:
    return keys | {"curve_seconds": [None] * len(keys["curve"])}


@dataclass
class TrainingCheckpoint:
    """A run at one moment.

    Attributes:
        state: The learner's own.
        last: The weights of its present agent.
        best: The weights with the best evaluation.
        snapshots: In self-play, those of its snapshot at each evaluation after the first.
    """

    progress: TrainingProgress = field(default_factory=TrainingProgress)
    state: Arrays = field(default_factory=dict)
    last: Arrays = field(default_factory=dict)
    best: Arrays = field(default_factory=dict)
    snapshots: list[Arrays] = field(default_factory=list)

    def file(self) -> bytes:
        """The file's contents."""
        arrays = self.state | prefixed(ACTOR, self.last) | prefixed("best", self.best)
        for index, weights in enumerate(self.snapshots):
            arrays |= prefixed(f"pool{index}", weights)
        return pack(arrays, self.progress.model_dump_json())

    @classmethod
    def read(cls, path: Path) -> Self:
        """The checkpoint in a file of this release or an older one."""
        arrays, progress = read_checkpoint(path, TrainingProgress)
        snapshots = takewhile(bool, (under(f"pool{index}", arrays) for index in count()))
        return cls(progress, arrays, under(ACTOR, arrays), under("best", arrays), list(snapshots))
