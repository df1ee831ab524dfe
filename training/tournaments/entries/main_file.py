"""Find the file of a submission that holds its agent, without running any of them."""

import ast
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from duopoly_env.errors import InputError
from duopoly_env.user_code import PythonFile
from training.agent_files import file_hash, files_in

DEFINITION = re.compile(r"\b(def +agent *\(|class +\w+\((\w+\.)*Agent\)|class +agent\b)")
"""How an agent shows in a text that cannot be parsed."""

_NAME = "agent"
_SET_ASIDE = re.compile(
    r"((conf)?test|template|example|sample|baseline|opponent|rival|backup|draft)s?"
    r"|setup|starter|skeleton|old|bak"
)
_TOOLS = re.compile(r"(conf)?tests?|train(ing)?|eval(uate|uation)?|tune|plot|compare|demo|check")


class Script(PythonFile):
    """What a student's Python file offers as an agent.

    Attributes:
        defines_agent: It has a function or a class called `agent`.
        assigns_agent: It gives that name to something.
        imports_agent: It imports that name.
        has_an_agent: One of those holds, or it has a function of a `view`, a subclass of `Agent`
            or a policy made into one.
        may_have_agent: It has a public function of one argument or a subclass, or cannot be read.
        imported: The names of the student's own modules that it may import.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        top = _run_on_import(self.statements)
        self.defines_agent = any(getattr(node, "name", "") == _NAME for node in top)
        if not self.is_sound:
            self.defines_agent = bool(DEFINITION.search(self.text))
        self.assigns_agent = any(map(_assigns_agent, top))
        self.imports_agent = any(map(_imports_agent, top))
        self.has_an_agent = self.has_the_name or any(map(_looks_like_an_agent, top))
        self.may_have_agent = not self.is_sound or any(map(_may_be_an_agent, top))
        self.imported = {part for name in self.imports() for part in _own_parts(name)}
        self._named = {part for text in self.texts() for part in re.split(r"[/\\]", text)}

    @property
    def has_the_name(self) -> bool:
        """Whether it has the name `agent`, in any of the three ways."""
        return self.defines_agent or self.assigns_agent or self.imports_agent

    @property
    def is_agent_py(self) -> bool:
        """Whether it has the name that students are told to give it."""
        return self.path.stem.lower() == _NAME

    def uses(self, path: Path) -> bool:
        """Whether it imports this other module or package, or names this data file or folder."""
        if is_python(path):
            return path != self.path and path.stem in self.imported
        if path.name not in self.imported | self._named:
            return False
        is_package = any(map(is_python, files_in(path)))
        return path.name in (self.imported if is_package else self._named)

    def builds_on(self, other: "Script") -> bool:
        """Whether it takes in all of a file that has an `agent`, and has an agent in its place."""
        starred = {name.split(".")[-2] for name in self.imports() if name.endswith(".*")}
        names = {node.id for node in self.nodes if isinstance(node, ast.Name)}
        is_template = other.has_the_name and other.path.stem in starred
        return is_template and self.has_an_agent and _NAME not in names


def is_python(path: Path) -> bool:
    """Whether this is named as a Python file is."""
    return path.suffix.lower() == ".py"


def is_set_aside(path: Path, folder: Path) -> bool:
    """Whether its path in the folder has a word such as `test`, `template` or `old`."""
    return _has_word(_SET_ASIDE, str(path.relative_to(folder)))


def find_main_file(scripts: Sequence[Script], folder: Path) -> Script:
    """The one of a submission's Python files to load.

    Files that have an agent come first, and of those, the ones that are not set aside by their
    names. A file that another of them imports is its helper.

    Raises:
        InputError: If several files have an equal claim.
    """
    scripts = sorted(scripts, key=lambda script: len(script.path.parts))
    common = Path(os.path.commonpath([script.path.parent for script in scripts]))
    whole = [s for s in scripts if s.defines_agent and not _is_a_tool(s.path.relative_to(common))]
    helpers = [s for s in scripts if not s.has_the_name and any(w.uses(s.path) for w in whole)]
    tools = [s for s in scripts if _is_a_tool(Path(s.path.name)) and not s.has_the_name]
    helpers += [s for s in tools if any(s.uses(w.path) and not s.builds_on(w) for w in whole)]
    kept = [s for s in scripts if s not in helpers and not is_set_aside(s.path, common)]
    successors = [s for s in kept if s not in tools and any(map(s.builds_on, whole))]
    found = _first(
        [s for s in kept if s.has_an_agent or (s.is_agent_py and s.may_have_agent)],
        [s for s in kept if s.is_agent_py],
        [s for s in scripts if s.has_an_agent],
        [s for s in kept if s.may_have_agent],
        kept,
        scripts,
    )
    found = _without(found, lambda s: s not in successors and _only_uses_another(s, found))
    found = _without(found, lambda script: _is_a_helper(script, found))
    if pointers := [s for s in found if s.is_agent_py and s.imports_agent]:
        found = pointers
    found = _without(found, lambda s: not (s.has_the_name or s.is_agent_py or s in successors))
    found = _without(found, lambda script: _is_a_copy(script.path, found[0].path))
    if len(found) > 1:
        raise ambiguous([script.path.relative_to(folder).as_posix() for script in found])
    return found[0]


def ambiguous(names: Sequence[str]) -> InputError:
    """The error for a submission that has several agents."""
    return InputError(
        f"is ambiguous, since its agent could be in any of {', '.join(names)}: hand in exactly one "
        "file with a function called agent"
    )


def working_folder(used: Sequence[Script], folder: Path) -> Path:
    """Where the first of these files runs.

    That is its own folder, unless they name something that only a folder above it has, as a file
    in `src/` may.
    """
    own = used[0].path.parent
    texts = {text for script in used for text in script.texts() if not Path(text).anchor}
    modules = {name.partition(".")[0] for script in used for name in script.imports()}
    names = {text for text in texts | modules if text.strip("./")} | {f"{m}.py" for m in modules}

    def found_in(place: Path) -> set[str]:
        return {name for name in names if os.path.exists(place / name)}  # noqa: PTH110

    here = found_in(own)
    if any((own / text).is_file() for text in here & texts):
        return own
    above = (place for place in own.parents if place.is_relative_to(folder))
    return next((place for place in above if found_in(place) - here), own)


def _first(*choices: list[Script]) -> list[Script]:
    return next(filter(None, choices))


def _without(scripts: list[Script], is_out: Callable[[Script], bool]) -> list[Script]:
    """The rest, unless none would be left."""
    return [script for script in scripts if not is_out(script)] or scripts


def _only_uses_another(script: Script, scripts: Sequence[Script]) -> bool:
    """Whether it tries out, trains or passes on the agent of a file that it imports."""
    used = [other for other in scripts if script.uses(other.path)]
    if script.is_agent_py or not used:
        return False
    if _is_a_tool(Path(script.path.name)):
        return True
    if script.defines_agent:
        return False
    if any(other.is_agent_py for other in used):
        return True
    is_the_way_in = all(len(script.path.parts) < len(other.path.parts) for other in used)
    return not script.assigns_agent and not is_the_way_in and any(s.has_the_name for s in used)


def _is_a_helper(script: Script, scripts: Sequence[Script]) -> bool:
    """Whether another imports it. An `agent.py` that has an `agent` keeps its claim even so."""
    keeps_its_claim = script.is_agent_py and script.has_the_name
    return not keeps_its_claim and any(other.uses(script.path) for other in scripts)


def _is_a_tool(path: Path) -> bool:
    return _has_word(_TOOLS, str(path))


def _has_word(words: re.Pattern[str], name: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return any(map(words.fullmatch, re.findall("[a-z]+", spaced.lower())))


def _is_a_copy(path: Path, first: Path) -> bool:
    """Whether it is the same file as one beside it, as `agent (1).py` often is."""
    return path != first and path.parent == first.parent and file_hash(path) == file_hash(first)


def _own_parts(name: str) -> list[str]:
    """Of `random.choice`, only the first part could be one of the student's files."""
    parts = name.split(".")
    return parts[:1] if parts[0] in {*sys.stdlib_module_names, "duopoly_env", "numpy"} else parts


def _run_on_import(statements: Sequence[ast.stmt]) -> list[ast.stmt]:
    """These, with those in an `if`, `try` or `with`, but not under a test of `__name__`."""
    found = list(statements)
    for node in found:
        match node:
            case ast.If(test=ast.Compare(left=ast.Name(id="__name__"))):
                pass
            case ast.If() | ast.Try() | ast.With():
                found += [*node.body, *getattr(node, "orelse", [])]
    return found


def _assigns_agent(node: ast.stmt) -> bool:
    targets = getattr(node, "targets", [node.target] if isinstance(node, ast.AnnAssign) else [])
    return any(getattr(target, "id", "") == _NAME for target in targets)


def _imports_agent(node: ast.stmt) -> bool:
    aliases = node.names if isinstance(node, ast.ImportFrom) else []
    return any((alias.asname or alias.name) == _NAME for alias in aliases)


def _looks_like_an_agent(node: ast.stmt) -> bool:
    if isinstance(node, ast.FunctionDef):
        return _may_be_an_agent(node) and [one.arg for one in node.args.args[:1]] == ["view"]
    if isinstance(node, ast.Assign) and isinstance(node.value, ast.Call):
        return _last_name(node.value.func) == "from_policy"
    bases = node.bases if isinstance(node, ast.ClassDef) else []
    return any(_last_name(base).endswith("Agent") for base in bases)


def _last_name(node: ast.expr) -> str:
    return str(getattr(node, "attr", getattr(node, "id", "")))


def _may_be_an_agent(node: ast.stmt) -> bool:
    if isinstance(node, ast.FunctionDef):
        arguments = len(node.args.posonlyargs + node.args.args)
        return node.name[0] != "_" and arguments - len(node.args.defaults) <= 1 <= arguments
    return isinstance(node, ast.ClassDef) and node.name[0] != "_" and bool(node.bases)
