"""Find the file of a submission that holds its agent, without running any of them."""

import ast
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from duopoly_env.errors import InputError
from training.agent_files import files_in

_NAME = "agent"
_TOOLS = re.compile(r"(test_.*|.*_test|tests?|conftest|setup)\.py", re.IGNORECASE)


class Source:
    """What a Python file defines and mentions.

    Attributes:
        defines_agent: It has a function or a class called `agent`.
        binds_agent: It has that name in some other way: by assignment, or by an import.
        may_have_agent: It has a public function of one argument or a subclass, or cannot be read.
        takes_view: One of those functions calls its argument `view`.
        imports: The parts of the names of the modules that it imports.
        names: The parts of the paths that its texts may be.
    """

    def __init__(self, path: Path) -> None:
        self.path, text, tree = path, b"", None
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(text := path.read_bytes())
        except (OSError, SyntaxError, ValueError, RecursionError, MemoryError):
            pass  # the error is reported when the file is loaded
        top, nodes = (tree.body, list(ast.walk(tree))) if tree else ([], [])
        self.defines_agent = bool(re.search(rb"(?m)^(\xef\xbb\xbf)?(def|class) +agent\b", text))
        if tree:
            self.defines_agent = any(getattr(node, "name", "") == _NAME for node in top)
        self.binds_agent = any(map(_binds_agent, top))
        self.may_have_agent = tree is None or any(map(_may_be_an_agent, top))
        functions = [node for node in top if isinstance(node, ast.FunctionDef)]
        arguments = [node.args.args[:1] for node in functions if _may_be_an_agent(node)]
        self.takes_view = any(one.arg == "view" for first in arguments for one in first)
        modules = [module for node in nodes for module in _modules(node)]
        if not tree:
            modules = re.findall(r"(?m)^(?:from|import) +([\w.]+)", text.decode(errors="replace"))
        self.imports = {
            part for module in modules if not _is_installed(module) for part in module.split(".")
        }
        texts = (node.value for node in nodes if isinstance(node, ast.Constant))
        self.names = {part for t in texts if isinstance(t, str) for part in re.split(r"[/\\]", t)}

    def uses(self, path: Path) -> bool:
        """Whether it imports this other module or package, or names this data file or folder."""
        if is_python(path):
            return path != self.path and path.stem in self.imports
        if any(map(is_python, files_in(path))):
            return path.name in self.imports
        return path.name in self.names


def is_python(path: Path) -> bool:
    """Whether this is named as a Python file is."""
    return path.suffix.lower() == ".py"


def find_main_file(paths: Sequence[Path], folder: Path) -> Path:
    """The one of a submission's Python files to load.

    The file with a function called `agent` comes first. Failing that, it is `agent.py`, or the file
    that has something that could be an agent. A file that another candidate imports is its helper.

    Raises:
        InputError: If several files have an equal claim.
    """
    sources = [Source(path) for path in sorted(paths, key=lambda path: len(path.parts))]
    sources = [
        s for s in sources if s.defines_agent or not _TOOLS.fullmatch(s.path.name)
    ] or sources
    claims: list[Callable[[Source], bool]] = [
        lambda source: source.defines_agent,
        lambda source: source.path.stem.lower() == _NAME,
        lambda source: source.binds_agent,
        lambda source: source.may_have_agent,
        lambda source: True,
    ]
    found = next(filter(None, ([s for s in sources if claim(s)] for claim in claims)))
    found = [s for s in found if not any(other.uses(s.path) for other in found)] or found
    found = [s for s in found if not _is_a_copy(s.path, found[0].path)]
    if len(found) > 1:
        names = ", ".join(source.path.relative_to(folder).as_posix() for source in found[:6])
        raise InputError(
            f"is ambiguous, since its agent could be in any of {names}: hand in exactly one file "
            "with a function called agent"
        )
    (chosen,) = found
    above = (s for s in sources if s.binds_agent and len(s.path.parts) < len(chosen.path.parts))
    return next((s.path for s in above if _imports_from(s, chosen.path)), chosen.path)


def _imports_from(source: Source, path: Path) -> bool:
    """Whether a file is the way in to a module of a package, which cannot be loaded by itself."""
    return source.uses(path) or source.uses(path.parent)


def _is_a_copy(path: Path, first: Path) -> bool:
    """Whether it is the same file as one beside it, as `agent (1).py` often is."""
    return path != first and path.parent == first.parent and path.read_bytes() == first.read_bytes()


def _modules(node: ast.AST) -> list[str]:
    """The full names of what a statement imports."""
    if isinstance(node, ast.ImportFrom):
        return [f"{node.module or ''}.{alias.name}" for alias in node.names]
    return [alias.name for alias in node.names] if isinstance(node, ast.Import) else []


def _is_installed(module: str) -> bool:
    return module.partition(".")[0] in {*sys.stdlib_module_names, "duopoly_env", "numpy"}


def _binds_agent(node: ast.stmt) -> bool:
    if isinstance(node, ast.ImportFrom):
        return any((alias.asname or alias.name) == _NAME for alias in node.names)
    targets = getattr(node, "targets", [node.target] if isinstance(node, ast.AnnAssign) else [])
    return any(getattr(target, "id", "") == _NAME for target in targets)


def _may_be_an_agent(node: ast.stmt) -> bool:
    if isinstance(node, ast.FunctionDef):
        arguments = len(node.args.posonlyargs + node.args.args)
        return node.name[0] != "_" and arguments - len(node.args.defaults) <= 1 <= arguments
    return isinstance(node, ast.ClassDef) and node.name[0] != "_" and bool(node.bases)
