"""How to pickle some objects that `copy.deepcopy` copies, and that pickle refuses or spoils."""

import copy
import enum
import functools
import io
import sys
import typing
import warnings
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FunctionType
from typing import Any

from duopoly_env.user_code.modules import user_modules

_NAMED_TYPES = "TypeAliasType", "NewType", "ParamSpec", "TypeVarTuple"


def reduce_awkward(given: Any) -> Any:
    """How to pickle an object, or None for the usual way."""
    if isinstance(given, dict) and id(getattr(given, "__dict__", None)) == id(given):
        return _own_attributes, (type(given),), None, None, iter(given.items())
    if type(given) is weakref.ref and given() is not None:
        return weakref.ref, (given(),)
    if type(given) is functools.cached_property and hasattr(given, "lock"):  # up to Python 3.11
        return type(given), (given.func,), {"attrname": given.attrname}
    if type(given).__module__ == "typing" and type(given).__name__ in _NAMED_TYPES:
        return _reduce_named_type(given)
    torch: Any = sys.modules.get("torch")
    if not hasattr(torch, "jit"):
        return None
    if isinstance(given, torch.jit.ScriptModule | torch.jit.ScriptFunction):
        with warnings.catch_warnings(action="ignore"):
            torch.jit.save(given, saved := io.BytesIO())
        is_module = isinstance(given, torch.nn.Module)
        tensors = dict(given.state_dict(keep_vars=True)) if is_module else {}
        return _scripted, (saved.getvalue(), tensors)
    if isinstance(given, torch.nn.Module) and torch.nn.utils.parametrize.is_parametrized(given):
        return _empty, (type(given),), vars(given)
    return None


def copies_itself(given: Any) -> bool:
    """Whether it has a `__deepcopy__` that may do more than its pickle does."""
    home = getattr(getattr(type(given), "__deepcopy__", None), "__module__", None) or "numpy"
    return home.partition(".")[0] not in ("numpy", "torch", "enum")


def stays_itself(given: Any) -> bool:
    """Whether it is a singleton or an enum, which `copy.deepcopy` gives back as it is.

    Not so an enum with methods, which may read the agent's globals and so must be copied with them.
    """
    if isinstance(given, enum.EnumType):
        own = (getattr(v, "fget", None) or getattr(v, "__func__", v) for v in vars(given).values())
        return not any(type(v) is FunctionType and v.__module__ != "enum" for v in own)
    return copies_itself(given) and copy.deepcopy(given) is given


def with_members_attributes(given: Any, reduced: Any) -> Any:
    """How to pickle a class, given cloudpickle's way, which keeps only an enum's values."""
    members: Any = given.__members__ if isinstance(given, enum.EnumType) else {}
    attributes = {
        name: own
        for name, member in members.items()
        if (own := {k: v for k, v in vars(member).items() if k[:1] != "_" or k[-1:] != "_"})
    }
    if not attributes:
        return reduced
    make, arguments, state, *_, fill = reduced
    return make, arguments, (fill, state, attributes), None, None, _fill_enum


@contextmanager
def readable_annotations(given: Any) -> Iterator[None]:
    """From Python 3.14 on, a function's may name what was never imported. It then has none here."""
    annotate = getattr(given, "__annotate__", None) if type(given) is FunctionType else None
    try:
        annotate and annotate(1)
    except Exception:
        given.__annotations__ = {}
    else:
        annotate = None
    try:
        yield
    finally:
        if annotate:
            given.__annotate__ = annotate


def _reduce_named_type(given: Any) -> Any:
    """Pickle would look for it in its module, which a copy of a user's code does not share."""
    kind, home = type(given), given.__module__
    if home not in ("__main__", "typing") and home in sys.modules and not user_modules([home]):
        return None
    if kind is typing.NewType:
        return kind, (given.__name__, given.__supertype__)
    if kind.__name__ != "TypeAliasType":
        return kind, (given.__name__,)
    box, values = list[Any](), []
    with suppress(Exception):  # its value is found late, and may name what was never imported
        values.append(given.__value__)
    parameters = [parameter.__name__ for parameter in given.__type_params__]
    return _alias, (given.__name__, parameters, box), (box, values), None, None, _fill_alias


def _alias(name: str, parameters: list[str], box: list[Any]) -> Any:
    """A `type` alias whose value comes later, in the box, since it may refer to the alias."""
    names = {"__name__": "__main__", "__box__": box}
    brackets = f"[{', '.join(parameters)}]" if parameters else ""
    exec(f"type {name}{brackets} = __box__[0]", names)
    return names[name]


def _fill_alias(_: Any, state: tuple[list[Any], list[Any]]) -> None:
    state[0].extend(state[1])


def _fill_enum(kind: Any, parts: Any) -> None:
    fill, state, attributes = parts
    fill(kind, state)
    for name, own in attributes.items():
        vars(kind[name]).update(own)


def _own_attributes(kind: Any) -> Any:
    made = _empty(kind)
    object.__setattr__(made, "__dict__", made)
    return made


def _empty(kind: Any) -> Any:
    return kind.__new__(kind)


def _scripted(saved: bytes, tensors: dict[str, Any]) -> Any:
    """A TorchScript module with these very tensors, which an optimiser may hold as well."""
    import torch

    with warnings.catch_warnings(action="ignore"):
        module = torch.jit.load(io.BytesIO(saved))
    parts = dict(module.named_modules())
    for path, tensor in tensors.items():
        part, _, name = path.rpartition(".")
        setattr(parts[part], name, tensor)
    return module
