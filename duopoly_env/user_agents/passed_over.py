"""Say which of a file's functions and classes plays, and which others might have been meant."""

import ast
import inspect
from collections.abc import Sequence
from typing import Any, NamedTuple

from duopoly_env.user_code import PythonFile

_VIEWS = "view", "obs", "observation", "state"  # what an agent's first argument is often called
_FUNCTIONS = ast.FunctionDef, ast.AsyncFunctionDef


class Definition(NamedTuple):
    """A function, class or policy that a file gives a name to."""

    name: str
    node: ast.stmt

    @property
    def arguments(self) -> ast.arguments | None:
        """Those that it takes, if it is a function."""
        function = getattr(self.node, "value", self.node)
        return function.args if isinstance(function, (*_FUNCTIONS, ast.Lambda)) else None

    @property
    def first_argument(self) -> str | None:
        """Its name, if there is one."""
        given = [*self.arguments.posonlyargs, *self.arguments.args] if self.arguments else []
        return given[0].arg if given else None


def passed_over(file: PythonFile, name: str, played: Any) -> list[Definition]:
    """What else in the file could be its agent, if the object `played`, called `name`, is."""
    definitions = _definitions(file.statements)
    own = _own(definitions, name, line := _line_of(played, file))
    helpers = _used_by(name, file.statements, [d for d in definitions if d.name != name] + own)
    views = {*_VIEWS, *filter(None, (definition.first_argument for definition in own))}

    def could_be_meant(other: Definition) -> bool:
        if other.name == "agent" or other.first_argument in views:
            return True
        if other.name in helpers or other.name.startswith("_"):
            return False
        if not (arguments := other.arguments):
            return _is_made_to_act(other.node)
        needed = len(arguments.posonlyargs + arguments.args) - len(arguments.defaults)
        return other.first_argument is not None and (needed <= 1 or name != "agent")

    inner = (node for node in file.nodes if isinstance(node, _FUNCTIONS) and node.name == "agent")
    if name == "agent":  # which a helper may have made
        inner = (node for node in inner if not _lies_in(node, definitions, helpers))
    hidden = [Definition("agent", node) for node in inner if _first_line(node) != line]
    others = dict.fromkeys([*filter(could_be_meant, definitions), *hidden])
    return sorted((other for other in others if other not in own), key=lambda d: d.node.lineno)


def _definitions(statements: Sequence[ast.AST]) -> list[Definition]:
    """Those outside all functions and classes, also under `if __name__ == "__main__":`."""
    found = []
    for node in statements:
        match node:
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                found.append(Definition(node.name, node))
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                if name == "agent" or isinstance(value, ast.Lambda) or _is_made_to_act(node):
                    found.append(Definition(name, node))
            case ast.stmt() | ast.ExceptHandler():
                found += _definitions(list(ast.iter_child_nodes(node)))
    return found


def _own(definitions: Sequence[Definition], name: str, line: int) -> list[Definition]:
    """The definitions that made what plays. A name that is defined twice has lost its first."""
    named = [d for d in definitions if d.name == name]
    made = [d for d in definitions if d.arguments and line == _first_line(d.node)]
    at_top = [d for d in named if d.node.col_offset == 0] or named
    if any(d.name == name for d in made):
        return made
    wraps = at_top and name in _names_read(at_top[-1].node)  # as in `agent = cache(agent)`
    return made + (at_top if wraps else at_top[-1:])


def _line_of(played: Any, file: PythonFile) -> int:
    """Where a function of this file starts, which is at its decorators. It is 0 for all else."""
    code = getattr(inspect.unwrap(played), "__code__", None) if inspect.isfunction(played) else None
    return code.co_firstlineno if code and code.co_filename == str(file.path) else 0


def _used_by(name: str, statements: list[ast.stmt], definitions: list[Definition]) -> set[str]:
    """The names that it needs, with those that the file needs to set its variables."""
    settings = (node for node in statements if isinstance(node, ast.Assign | ast.AnnAssign))
    defined = {d.node for d in definitions}
    used = [name, *(n for node in settings if node not in defined for n in _names_read(node))]
    for needed in used:
        bodies = (d.node for d in definitions if d.name == needed)
        used += {found for body in bodies for found in _names_read(body)} - {*used}
    return {*used}


def _lies_in(node: ast.AST, definitions: Sequence[Definition], names: set[str]) -> bool:
    return any(node in ast.walk(d.node) for d in definitions if d.name in names)


def _names_read(node: ast.AST) -> set[str]:
    names = (part for part in ast.walk(node) if isinstance(part, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Load)}


def _first_line(node: ast.stmt) -> int:
    return min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))


def _is_made_to_act(node: ast.stmt) -> bool:
    match node:
        case ast.ClassDef(bases=bases, body=body):
            methods = {getattr(part, "name", "") for part in body}
            is_agent = any(ast.unparse(base).endswith("Agent") for base in bases)
            return is_agent or not methods.isdisjoint({"act", "__call__"})
        case ast.Assign(value=ast.Call(func=function)):
            return ast.unparse(function).endswith(("from_policy", "from_sb3"))
    return False
