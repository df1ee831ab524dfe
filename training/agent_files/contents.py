"""What a user's function or object is made of, apart from where and when it was made.

A pickle also holds file names, line numbers, addresses and the order of sets, so the same learner
has another pickle in another process.
"""

import copyreg
import dis
import hashlib
import random
import sys
from collections.abc import Iterator
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from duopoly_env.arrays import as_array
from duopoly_env.user_code import user_modules

GENERATORS = np.random.Generator, np.random.RandomState, random.Random

_PLAIN = type(None), bool, int, float, complex, str, bytes
_SAY_WHERE = {"__module__", "__firstlineno__", "__dict__", "__weakref__", "__slotnames__"}
_SAY_WHERE |= {"__annotate_func__", "__annotations_cache__"}  # Python 3.14's hold the class's line


def objects_in(value: Any, opaque: tuple[type, ...] = ()) -> Iterator[Any]:
    """All that a value holds or that its code names, but for what lies inside `opaque` objects."""
    seen, waiting = {id(value): value}, [value]
    while waiting:
        yield (one := waiting.pop())
        for part in () if isinstance(one, (np.ndarray, *opaque)) else _parts(one):
            if type(part) not in _PLAIN and id(part) not in seen:
                waiting.append(seen.setdefault(id(part), part))


def content_digest(value: Any) -> str:
    """Changes with its code and its settings, and is the same in every process."""
    known: dict[int, tuple[Any, bytes]] = {}  # an object is kept, so that its id is not reused

    def digest(one: Any) -> bytes:
        if type(one) in _PLAIN:
            return one if type(one) is bytes else repr(one).encode(errors="backslashreplace")
        if id(one) not in known:
            known[id(one)] = one, b"itself"
            parts = [digest(part) for part in _parts(one)]
            parts = sorted(parts) if isinstance(one, set | frozenset | dict) else parts
            whole = b"".join(b"%d %b" % (len(part), part) for part in parts)
            known[id(one)] = one, hashlib.sha256(type(one).__name__.encode() + whole).digest()
        return known[id(one)][1]

    return digest([value]).hex()


def _parts(one: Any) -> list[Any]:
    """A library's function or class is only its name, and a random generator is only its kind."""
    if type(one) in (list, tuple) or isinstance(one, set | frozenset):
        return list(one)
    match one:
        case dict() if type(one) is dict:
            return list(one.items())
        case CodeType():
            return [one.co_code, one.co_consts, one.co_names]
        case FunctionType() if _is_users(one) or "<" in one.__qualname__:
            return _parts_of_function(one)
        case type() if _is_users(one):
            own = {name: part for name, part in vars(one).items() if name not in _SAY_WHERE}
            return [one.__qualname__, one.__bases__, own]
        case FunctionType() | type() | ModuleType():
            return [getattr(one, "__qualname__", one.__name__)]
        case MethodType():
            return [one.__func__, one.__self__]
        case property():
            return [one.fget]
        case partial():
            return [one.func, one.args, one.keywords]
    if hasattr(type(one), "is_floating_point"):  # a tensor's pickle holds its address
        return [as_array(one)]
    return [] if isinstance(one, GENERATORS) else _parts_of_object(one)


def _parts_of_function(function: FunctionType) -> list[Any]:
    codes, cells = [function.__code__], []
    for code in codes:
        codes += [one for one in code.co_consts if isinstance(one, CodeType)]
    for cell in function.__closure__ or ():
        cells += [] if cell == type(cell)() else [cell.cell_contents]
    steps = [step for code in codes for step in dis.get_instructions(code)]
    named = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    home = function.__globals__ if _is_users(function) else {}
    found = [*cells, *(home[name] for name in named if name in home)]
    names = [name for code in codes for name in code.co_names]
    imported = [step.argval for step in steps if step.opname == "IMPORT_NAME"]
    held = [one.__name__ for one in found if isinstance(one, ModuleType)]
    for module in user_modules([*held, *imported]).values():
        found += [vars(module)[name] for name in names if name in vars(module)]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, found]


def _parts_of_object(one: Any) -> list[Any]:
    """What pickle would take from it."""
    if wrapped := getattr(one, "__wrapped__", None) if callable(one) else None:
        return [wrapped]
    try:
        special = copyreg.dispatch_table.get(type(one))
        reduced = special(one) if special else one.__reduce_ex__(4)
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]
    except Exception:
        return []


def _is_users(code: Any) -> bool:
    home = code.__module__
    return home == "__main__" or home not in sys.modules or bool(user_modules([home]))
