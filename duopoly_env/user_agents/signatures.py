"""Read which arguments users' functions and constructors take."""

import inspect
import sys
from typing import Any


def parameters(function: Any) -> list[inspect.Parameter]:
    """Those of a function or a constructor, or none if it has no signature to read."""
    options: dict[str, Any] = {}
    if sys.version_info >= (3, 14):  # which would evaluate annotations that may name nothing
        from annotationlib import Format

        options["annotation_format"] = Format.STRING
    try:
        return list(inspect.signature(function, **options).parameters.values())
    except (TypeError, ValueError):
        return []


def required(function: Any) -> list[inspect.Parameter]:
    """The parameters that a call must give."""
    named = (p for p in parameters(function) if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    return [p for p in named if p.default is p.empty]


def takes(function: Any, name: str) -> bool:
    """Whether it can be given an argument by this name."""
    return any(p.name == name or p.kind is p.VAR_KEYWORD for p in parameters(function))
