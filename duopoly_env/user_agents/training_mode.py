"""Warn if the user's own network is about to play, and playing would change it."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from types import ModuleType
from typing import Any

from duopoly_env.errors import warn
from duopoly_env.user_code import nested_code

_DEPTH, _MOST_PARTS = 5, 100
_PLAYING_METHODS = "__call__", "act", "act_many", "probabilities"


def warn_of_training_mode(agent: Any, seat: int) -> None:
    """Warn of a layer that keeps running statistics, in a network that the agent holds or names."""
    torch: Any = sys.modules.get("torch")
    for layer in _layers(agent, torch.nn.Module, _DEPTH, {}) if hasattr(torch, "nn") else ():
        if getattr(layer, "training", False) and getattr(layer, "running_mean", None) is not None:
            warn(
                f"the agent in seat {seat} holds your own network in training mode, so its moves "
                f"update the statistics of its {type(layer).__name__}: call .eval(), or pass a copy"
            )
            return


def _layers(given: Any, module: Any, depth: int, seen: dict[int, Any]) -> Iterator[Any]:
    if issubclass(type(given), module):
        yield from given.modules()
    elif depth and id(given) not in seen and not issubclass(type(given), ModuleType):
        seen[id(given)] = given
        with suppress(Exception):  # a user's object may fail at any look
            for part in islice(_parts(given), _MOST_PARTS):
                yield from _layers(part, module, depth - 1, seen)


def _parts(given: Any) -> Any:
    if inspect.isfunction(given):
        names = (name for code in nested_code(given.__code__) for name in code.co_names)
        named = [given.__globals__[name] for name in names if name in given.__globals__]
        held = [cell.cell_contents for cell in given.__closure__ or ()]
        return [*held, *named, *(given.__defaults__ or ())]
    if inspect.ismethod(given):
        return [given.__self__, given.__func__]
    if isinstance(given, partial):
        return [given.func, *given.args, *given.keywords.values()]
    if isinstance(given, list | tuple):
        return given
    if isinstance(given, dict):
        return given.values()
    kind = given if isinstance(given, type) else type(given)
    methods = (getattr(kind, name, None) for name in _PLAYING_METHODS)
    return [
        *filter(inspect.isfunction, methods),
        *(vars(given).values() if kind is not given else ()),
    ]
