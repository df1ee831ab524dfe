"""What one student handed in: which agent plays, and what is passed over."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from agents.trained import MANIFEST
from duopoly_env.agent import FileSpec, SavedSpec
from duopoly_env.errors import InputError
from training.agent_files import file_hash, files_in
from training.tournaments.entries.archives import is_zip, may_hold, unzip
from training.tournaments.entries.course_sites import OwnNames, restore_names
from training.tournaments.entries.main_file import (
    DEFINITION,
    Script,
    ambiguous,
    find_main_file,
    is_python,
    is_set_aside,
    working_folder,
)

_MOST_ARCHIVES = 3  # one inside another
_MOST_TEXT_BYTES = 50_000_000
_MEND = "hand in a file agent.py with a function called agent"
_NOT_RUN = {
    ".ipynb": "export the notebook as a Python script",
    **dict.fromkeys((".txt", ""), "if it is Python, give it a name that ends in .py"),
}
_NOT_UNPACKED = dict.fromkeys(
    (".rar", ".7z", ".gz", ".tgz", ".tar"), "unpack it, or hand in a zip file"
)


class Contents(NamedTuple):
    """A submission's agent, the folder that is all its own, and what its author should know."""

    spec: FileSpec | SavedSpec
    folder: Path | None
    notes: Sequence[str] = ()


class _Bundle:
    """The files of a submission's folder, or of one zip file in it.

    Attributes:
        prefix: What stands before their names in a message: the zip files that they came from.
        is_aside: Whether one of those has a name such as `old.zip`.
        agents: The Python files that have an agent.
        saved: The folders of trained agents.
    """

    def __init__(self, folder: Path, files: list[Path], prefix: str = "") -> None:
        self.folder, self.files, self.prefix = folder, files, prefix
        self.is_aside = is_set_aside(Path(prefix), Path())
        self.scripts = [Script(path) for path in files if is_python(path)]
        self.agents = [script.path for script in self.scripts if script.has_an_agent]
        manifests = (path for path in files if path.name == MANIFEST)
        self.saved = [m.parent for m in manifests if any(m.parent.glob("*.safetensors"))]

    @property
    def claim(self) -> int:
        """How clearly it holds the entry, from 0 to 3."""
        kept = [p for p in (*self.agents, *self.saved) if not is_set_aside(p, self.folder)]
        if kept and not self.is_aside:
            return 3
        return 2 if self.agents or self.saved else int(bool(self.scripts))

    def could_be_meant(self, is_clear: bool) -> list[Path]:
        """Its agents, and unless the choice `is_clear`, any other file that may have one."""
        paths = [
            s.path
            for s in self.scripts
            if s.has_an_agent or DEFINITION.search(s.text) or (s.may_have_agent and not is_clear)
        ]
        return [*paths, *self.saved]

    def name(self, path: Path) -> str:
        return self.prefix + path.relative_to(self.folder).as_posix()

    def is_part_of(self, other: "_Bundle") -> bool:
        """Whether the other has a copy of each of its files."""
        names = {path.name for path in self.files}
        theirs = {(path.name, file_hash(path)) for path in other.files if path.name in names}
        return all((path.name, file_hash(path)) in theirs for path in self.files)


def read_contents(paths: OwnNames, scratch: Path) -> Contents:
    """The agent in one student's files. Zip files are unpacked in `scratch`.

    Raises:
        InputError: If there is not exactly one.
    """
    first = min(paths)
    if len(paths) == 1 and is_python(first) and not first.is_dir():
        return Contents(FileSpec(first, working_folder=first.parent), None)
    folder = restore_names(paths, scratch / "files") if len(paths) > 1 else first
    if folder.is_dir():
        next(folder.iterdir(), None)  # a folder that may not be read is not an empty one
        outer = _Bundle(folder, list(files_in(folder)))
    else:
        outer = _Bundle(folder.parent, [folder])
    bundles = list(_with_archives(outer, scratch, _MOST_ARCHIVES))
    bundle = _main_bundle(bundles)
    not_run = {b.name(path): path for b in bundles for path in b.files if _cannot_be_run(path)}
    if bundle.claim < 3 and not_run:
        name, path = min(not_run.items())
        raise InputError(f"has its agent in {name}: {_NOT_RUN[path.suffix.lower()]}")
    if not bundle.claim:
        raise InputError(_no_agent([path for one in bundles for path in one.files]))

    spec, used = _agent_in(bundle)
    is_clear = any(script.has_the_name for script in bundle.scripts if script.path == spec.path)
    others = [b.name(p) for b in bundles for p in b.could_be_meant(is_clear) if p not in used]
    if others := [*others, *not_run]:
        note = f"{bundle.name(spec.path)} was played, and not {', '.join(others)}"
        return Contents(spec, bundle.folder, [f"Of its files, {note}"])
    return Contents(spec, bundle.folder)


def _with_archives(bundle: _Bundle, scratch: Path, depth: int) -> Iterator[_Bundle]:
    """It, and the zip files in it that may hold an entry and are more than copies."""
    yield bundle
    for number, path in enumerate(filter(is_zip, bundle.files) if depth else ()):
        if not bundle.claim or may_hold(path, (".py", ".ipynb", ".zip", MANIFEST)):
            if any(script.uses(path) for script in bundle.scripts):
                continue
            folder = unzip(path, scratch / str(number) / "files")
            inner = _Bundle(folder, list(files_in(folder)), f"{bundle.name(path)}/")
            if not inner.is_part_of(bundle):
                yield from _with_archives(inner, scratch / str(number), depth - 1)


def _main_bundle(bundles: Sequence[_Bundle]) -> _Bundle:
    best = max(bundle.claim for bundle in bundles)
    first, *others = (bundle for bundle in bundles if bundle.claim == best)
    if best and (others := [other for other in others if not other.is_part_of(first)]):
        raise ambiguous([b.name([*b.agents, *b.saved, *b.files][0]) for b in (first, *others)])
    return first


def _agent_in(bundle: _Bundle) -> tuple[FileSpec | SavedSpec, set[Path]]:
    """The agent, and the paths that belong to it."""
    named = [s.path for s in bundle.scripts if s.has_the_name or s.is_agent_py]
    if bundle.saved and all(is_set_aside(path, bundle.folder) for path in named):
        if len(bundle.saved) == 1:
            return SavedSpec(bundle.saved[0]), {*bundle.saved}
        if not bundle.agents:
            raise ambiguous([*map(bundle.name, bundle.saved)])
    main = find_main_file(bundle.scripts, bundle.folder)
    used = [main]
    for script in used:
        used += [other for other in bundle.scripts if script.uses(other.path) and other not in used]
    paths = {script.path for script in used} | set(filter(main.uses, bundle.saved))
    return FileSpec(main.path, working_folder=working_folder(used, bundle.folder)), paths


def _cannot_be_run(path: Path) -> bool:
    """Whether it is a notebook or a text file with an agent in it."""
    if path.suffix.lower() not in _NOT_RUN or path.stem.lower() == "readme" or not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(DEFINITION.search(file.read(_MOST_TEXT_BYTES).decode(errors="replace")))


def _no_agent(files: Sequence[Path]) -> str:
    if not (files := [path for path in files if not is_zip(path)]):
        return f"is empty: {_MEND}"
    names = ", ".join(path.name for path in files[:5]) + " and more" * (len(files) > 5)
    mends = ((_NOT_RUN | _NOT_UNPACKED).get(path.suffix.lower()) for path in files)
    return f"has no Python file, only {names}: {next(filter(None, mends), _MEND)}"
