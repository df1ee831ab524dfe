"""Tell whether a function can carry anything from one call to the next."""

import dis
import inspect
from collections.abc import Iterator
from numbers import Number
from types import CodeType, ModuleType
from typing import Any

_STORES = {"STORE_GLOBAL", "STORE_ATTR"}


def is_stateless(value: Any, depth: int = 4) -> bool:
    """Whether `value` is a constant, or a function that uses only such. In doubt, it is not."""
    if value is None or isinstance(value, Number | str | ModuleType):
        return True
    if isinstance(value, tuple):
        return all(is_stateless(entry, depth) for entry in value)
    if inspect.isbuiltin(value):
        return isinstance(value.__self__, ModuleType)
    if not inspect.isfunction(value) or value.__closure__ or depth == 0:
        return False
    steps = list(_instructions(value.__code__))
    used = [value.__globals__.get(step.argval) for step in steps if step.opname == "LOAD_GLOBAL"]
    used += [value.__defaults__, *(value.__kwdefaults__ or {}).values(), *vars(value).values()]
    return not any(step.opname in _STORES for step in steps) and is_stateless(
        tuple(used), depth - 1
    )


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
