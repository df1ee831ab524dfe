"""Which of the names in a user's file is its agent."""

import ast
import inspect
from pathlib import Path
from types import ModuleType
from typing import Any

from duopoly_env.agent import Agent
from duopoly_env.errors import InputError, warn
from duopoly_env.user_agents.policies import PolicyAgent
from duopoly_env.user_agents.signatures import required
from duopoly_env.user_code import PythonFile, user_modules


def agent_name(module: ModuleType, path: Path, seat: int) -> str:
    """`agent`, or else the file's only policy, subclass of `Agent` or function of one argument."""
    names = vars(module)
    found = {id(value): name for name, value in names.items() if _could_be_agent(name, value)}
    homes = {name: names[name].__module__ for name in found.values()}
    own = [name for name, home in homes.items() if home == module.__name__]
    if callable(names.get("agent")) or hasattr(names.get("agent"), "act"):
        choices = _beside_agent(module, own, path, seat)
    elif policies := _policies(module):
        choices = policies + [name for name in own if _is_clearly_agent(names[name])]
    else:
        choices = own or [name for name, home in homes.items() if home in user_modules()]
    if len(choices) == 1:
        return choices[0]
    if choices:
        raise InputError(
            f"{path} has several that could be its agent ({', '.join(choices)}): call the right "
            f"one `agent`, or name it, as in {path.name}:{choices[0]}"
        )
    raise InputError(
        f"{path} has no agent: write a function `def agent(view):` that returns a price"
    )


def _beside_agent(module: ModuleType, own: list[str], path: Path, seat: int) -> list[str]:
    """What may be meant in a file that has the name `agent`, which may be a template's.

    The file's own agent comes first if `agent` came in with a star, or serves only as its helper.
    """
    names = vars(module)
    home = getattr(module.agent, "__module__", module.__name__)
    imported = home != module.__name__ and home in user_modules()
    others = [name for name in own if names[name] is not module.agent]
    others = others if imported else [name for name in others if isinstance(names[name], type)]
    policies = _policies(module) if imported else []
    if not others + policies:
        return ["agent"]
    file = PythonFile(Path(module.__file__ or path))
    clear = policies + [name for name in others if _is_clearly_agent(names[name])]
    rest = [node for node in file.statements if getattr(node, "name", "") not in clear]
    used = _names_in(file.statements)
    aliases = (node for node in file.nodes if isinstance(node, ast.alias))
    by_name = any((alias.asname or alias.name) == "agent" for alias in aliases)
    if imported and clear and "agent" not in _names_in(rest) and ("agent" in used or not by_name):
        return clear
    unused = [name for name in others if name not in used]
    if unused and "agent" not in used:  # `agent = …` is the user's own choice
        warn(f"{path.name} plays `agent`, and not {unused[0]}: call the right one `agent`", seat)
    return ["agent"]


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
