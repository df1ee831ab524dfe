"""Use an object that stays in another process, as if it were here."""

import copy
import inspect
import operator
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.markets import Market

_SINGLE = {type(None), bool, int, float, str, bytes, type(Path()), Market}
_SEVERAL = {list, tuple, set}


class Reference(NamedTuple):
    """An object's number in its process, and the nearest of its classes that is not a user's."""

    number: int
    kind: type


class Proxy:
    """Passes on attributes, method calls, a list's entries, `copy.copy` and `isinstance`.

    Args:
        process: The `OwnProcess` that has the object.
        reference: Which object it is.
    """

    process: Any
    _reference: Reference

    def __init__(self, process: Any, reference: Reference) -> None:
        vars(self).update(process=process, _reference=reference)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self._reference.kind

    def __getattr__(self, name: str) -> Any:
        if inspect.isfunction(method := getattr(self._reference.kind, name, None)):
            bound = partial(self.call_method, name)
            bound.__module__ = method.__module__
            return bound
        if (value := self.apply(getattr, name, ...)) is ...:
            raise AttributeError(name)
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        self.apply(setattr, name, value)

    def __iter__(self) -> Iterator[Any]:
        return (self.apply(operator.getitem, index) for index in range(self.apply(len)))

    def __copy__(self) -> Any:
        return self.apply(copy.copy)

    def __del__(self) -> None:
        self.process.released.append(self._reference.number)

    def apply(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function there, with the object and then with plain data."""
        return self.process.call(function, self._reference, *arguments)

    def call_method(self, name: str, *arguments: Any, **options: Any) -> Any:
        """Call one of the object's methods, with plain data."""
        return self.apply(_call_method, name, arguments, options)


class Referents:
    """In the other process: the objects that proxies stand for."""

    def __init__(self) -> None:
        self._objects, self._numbers = dict[int, Any](), count()

    def call(self, function: Callable[..., Any], arguments: Any, released: list[int]) -> Any:
        """What the function returns, or a reference to that unless it is plain data."""
        given = [self._objects[one.number] if type(one) is Reference else one for one in arguments]
        for number in released:
            del self._objects[number]
        if (result := function(*given)) is ... or _is_data(result):
            return result
        self._objects[number := next(self._numbers)] = result
        return Reference(number, next(filter(_is_ours, type(result).__mro__), object))


def _call_method(target: Any, name: str, arguments: Any, options: Any) -> Any:
    return getattr(target, name)(*arguments, **options)


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("duopoly_env.") and "<locals>" not in kind.__qualname__


def _is_data(value: Any) -> bool:
    """Whether its pickle runs no user's code."""
    if (kind := type(value)) in _SINGLE:
        return True
    if kind is np.ndarray or (isinstance(value, np.generic) and kind.__module__ == "numpy"):
        return not value.dtype.hasobject
    if kind in _SEVERAL or (isinstance(value, tuple) and _is_ours(kind)):
        return all(map(_is_data, value))
    return kind is dict and all(map(_is_data, value.items()))
