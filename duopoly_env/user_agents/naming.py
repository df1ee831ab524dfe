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


def agent_name(module: ModuleType, path: Path) -> str:
    """`agent`, or else the file's only subclass of `Agent`, function of one argument or policy."""
    names = vars(module)
    if callable(names.get("agent")) or hasattr(names.get("agent"), "act"):
        _warn_of_another(module, path)
        return "agent"
    found = {id(value): name for name, value in names.items() if _could_be_agent(name, value)}
    homes = {name: names[name].__module__ for name in found.values()}
    own = [name for name, home in homes.items() if home == module.__name__]
    own = own or [name for name, home in homes.items() if home in user_modules()]
    own = own or [name for name, value in names.items() if isinstance(value, PolicyAgent)]
    if len(own) == 1:
        return own[0]
    if own:
        raise InputError(
            f"{path} has several that could be its agent ({', '.join(own)}): call the right one "
            f"`agent`, or name it, as in {path.name}:{own[0]}"
        )
    raise InputError(
        f"{path} has no agent: write a function `def agent(view):` that returns a price"
    )


def _warn_of_another(module: ModuleType, path: Path) -> None:
    """A template's `agent` may be left beside the user's own, which the file then never uses."""
    home, file = module.__name__, Path(module.__file__ or path)
    imported = getattr(module.agent, "__module__", home) in user_modules().keys() - {home}
    others = [
        name
        for name, value in vars(module).items()
        if (imported or isinstance(value, type)) and value is not module.agent
        if _could_be_agent(name, value) and value.__module__ == home
    ]
    nodes = PythonFile(file).nodes if others else []
    used = {node.id for node in nodes if isinstance(node, ast.Name)}
    unused = [name for name in others if name not in used]
    if unused and "agent" not in used:  # `agent = …` is the user's own choice
        warn(f"{path.name} plays `agent`, and not {unused[0]}: call the right one `agent`")


def _could_be_agent(name: str, value: Any) -> bool:
    if name.startswith("_") or not callable(value):
        return False
    if isinstance(value, type):
        return issubclass(value, Agent)
    if not inspect.isfunction(value) and "__wrapped__" not in getattr(value, "__dict__", ()):
        return False
    needed = required(value)
    return len(needed) == 1 and needed[0].kind is not needed[0].KEYWORD_ONLY
