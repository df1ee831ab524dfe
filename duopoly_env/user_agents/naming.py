"""Which of the names in a user's file is its agent."""

import ast
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

from duopoly_env.agent import Agent
from duopoly_env.errors import InputError, warn
from duopoly_env.user_agents.passed_over import passed_over
from duopoly_env.user_agents.policies import PolicyAgent
from duopoly_env.user_agents.signatures import required
from duopoly_env.user_code import PythonFile, user_modules

_noting = ContextVar("noting", default=False)


@contextmanager
def noting_choices() -> Iterator[None]:
    """A block in which a file's seat is warned unless `agent` is all that could have been meant.

    Elsewhere it is warned only if the choice is in doubt.
    """
    before = _noting.set(True)
    try:
        yield
    finally:
        _noting.reset(before)


def agent_name(module: ModuleType, path: Path, seat: int) -> str:
    """`agent`, or else the file's only policy, subclass of `Agent` or function of one argument."""
    names = vars(module)
    found = {id(value): name for name, value in names.items() if _could_be_agent(name, value)}
    homes = {name: names[name].__module__ for name in found.values()}
    own = [name for name, home in homes.items() if home == module.__name__]
    in_doubt = False
    if callable(names.get("agent")) or hasattr(names.get("agent"), "act"):
        choices, in_doubt = _beside_agent(module, own, path)
    elif policies := _policies(module):
        choices = policies + [name for name in own if _is_clearly_agent(names[name])]
    else:
        choices = own or [name for name, home in homes.items() if home in user_modules()]
    if len(choices) == 1:
        if in_doubt or _noting.get():
            _note_choice(module, choices[0], seat, in_doubt)
        return choices[0]
    if hidden := _hidden_agent(module, path):
        raise InputError(hidden)
    if choices:
        raise InputError(
            f"{path} has several that could be its agent ({', '.join(choices)}): call the right "
            f"one `agent`, or name it, as in {path.name}:{choices[0]}"
        )
    raise InputError(
        f"{path} has no agent: write a function `def agent(view):` that returns a price"
    )


def _note_choice(module: ModuleType, name: str, seat: int, in_doubt: bool) -> None:
    path, played = Path(module.__file__ or ""), getattr(module, name)
    others = passed_over(PythonFile(path), name, played)
    own_name = str(getattr(played, "__name__", name))
    plays = f"the file {path.name} plays `{name}`"
    plays += f", which is {own_name}" * (own_name.isidentifier() and own_name != name)
    if others:
        listed = ", ".join(f"{other.name} (line {other.node.lineno})" for other in others)
        plays += f", and not {listed}"
    if name != "agent" and callable(vars(module).get("agent")):
        warn(f"{plays}: that is its own, and the `agent` that it imports does not play", seat)
    elif name != "agent":
        warn(f"{plays}: it has nothing called `agent` when it is imported", seat)
    elif others or in_doubt:
        warn(f"{plays}: only the right one should be called `agent`", seat)


def _hidden_agent(module: ModuleType, path: Path) -> str | None:
    """Why a file's `agent` is not there, if the file defines it."""
    others = passed_over(PythonFile(Path(module.__file__ or path)), "", None)
    lines = [other.node.lineno for other in others if other.name == "agent"]
    if not lines or hasattr(module, "agent"):
        return None
    return (
        f"{path} has no agent when it is imported, since the `agent` in line {lines[0]} is inside "
        'a function, a class or `if __name__ == "__main__":`. Move it to the left margin'
    )


def _beside_agent(module: ModuleType, own: list[str], path: Path) -> tuple[list[str], bool]:
    """What may be meant in a file that has the name `agent`, and whether that is in doubt.

    The name may be a template's. The file's own agent comes first if `agent` came in with a star,
    or serves only as its helper.
    """
    names = vars(module)
    home = getattr(module.agent, "__module__", module.__name__)
    imported = home != module.__name__ and home in user_modules()
    others = [name for name in own if names[name] is not module.agent]
    others = others if imported else [name for name in others if isinstance(names[name], type)]
    policies = _policies(module) if imported else []
    if not others + policies:
        return ["agent"], False
    file = PythonFile(Path(module.__file__ or path))
    clear = policies + [name for name in others if _is_clearly_agent(names[name])]
    rest = [node for node in file.statements if getattr(node, "name", "") not in clear]
    used = _names_in(file.statements)
    aliases = (node for node in file.nodes if isinstance(node, ast.alias))
    by_name = any((alias.asname or alias.name) == "agent" for alias in aliases)
    if imported and clear and "agent" not in _names_in(rest) and ("agent" in used or not by_name):
        return clear, False
    unused = [name for name in others if name not in used]
    return ["agent"], bool(unused) and "agent" not in used  # `agent = …` is the user's own choice


def _names_in(statements: list[ast.stmt]) -> set[str]:
    nodes = (node for statement in statements for node in ast.walk(statement))
    return {node.id for node in nodes if isinstance(node, ast.Name)}


def _policies(module: ModuleType) -> list[str]:
    names = vars(module).items()
    return list({value: name for name, value in names if isinstance(value, PolicyAgent)}.values())


def _is_clearly_agent(value: Any) -> bool:
    """Of those that could be one: a class, or a function whose argument is called `view`."""
    return isinstance(value, type) or required(value)[0].name == "view"


def _could_be_agent(name: str, value: Any) -> bool:
    if name.startswith("_") or not callable(value):
        return False
    if isinstance(value, type):
        return issubclass(value, Agent)
    if not inspect.isfunction(value) and "__wrapped__" not in getattr(value, "__dict__", ()):
        return False
    needed = required(value)
    return len(needed) == 1 and needed[0].kind is not needed[0].KEYWORD_ONLY
