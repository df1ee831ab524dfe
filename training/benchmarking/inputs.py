"""Make sure that all runs of a result are of one learner, which has read the same files."""

from pathlib import Path

from pydantic import BaseModel

from training.agent_files import FileUse, file_hash


class LearnerFiles(BaseModel):
    """A learner's files, by their paths from its folder.

    Attributes:
        inputs: The hashes of its code, and of what its runs have read. None is for a missing file.
        named: The hashes of the other files that its code names. A library may read those unseen.
        outputs: The files that its runs have written. They are neither of the above.
    """

    inputs: dict[str, str | None] = {}
    named: dict[str, str | None] = {}
    outputs: list[str] = []

    @classmethod
    def of(cls, hashes: dict[str, str]) -> "LearnerFiles":
        """Before the first run."""
        code = {name for name in hashes if name.lower().endswith(".py")}
        return cls(
            inputs={name: sha for name, sha in hashes.items() if name in code},
            named={name: sha for name, sha in hashes.items() if name not in code},
        )

    def add(self, use: FileUse, counts: bool) -> str | None:
        """Take in a run's use of files. Returns an input that it found changed, if any."""
        self.outputs = sorted({*self.outputs, *use.written})
        unsure = use.renewed - self.inputs.keys()
        for name in *use.written, *unsure:
            self.inputs.pop(name, None)
            self.named.pop(name, None)
        known = self.named | self.inputs
        read = [(name, sha) for name, sha in use.read if name not in {*self.outputs, *unsure}]
        if changed := [name for name, sha in read if known.setdefault(name, sha) != sha]:
            return min(changed)
        for name, sha in read if counts else ():
            self.inputs[name] = sha
            self.named.pop(name, None)
        return None


def first_change(hashes: dict[str, str | None], home: Path) -> str | None:
    """The first of these files that is not as it was."""
    return next((name for name in sorted(hashes) if file_hash(home / name) != hashes[name]), None)
