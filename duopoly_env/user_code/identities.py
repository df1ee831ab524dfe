"""Keep what is one object in an agent one object in its copy, where a pickle would make two.

That is a variable that closures share, a NaN, and any number or text that code compares by `is`.
"""

import dis
import math
import pickle
import re
import sys
from itertools import pairwise
from types import CellType, FunctionType
from typing import Any

import numpy as np

_OF_LIBRARIES = np.nan, math.nan, np.inf, math.inf
_NOT_FINITE = re.compile(rb"G[\x7f\xff][\xf0\xf8]\0{6}")  # as a pickle writes such a float


class Identities:
    """Notes what a first pickler meets. If an identity is at stake, a second one keeps it."""

    def __init__(self) -> None:
        self._places = {id(one): place for place, one in enumerate(_OF_LIBRARIES)}
        self._held: list[Any] = list(_OF_LIBRARIES)  # so that no id is reused
        self._cells: dict[int, CellType] = {}
        self._are_used = False

    def note(self, function: FunctionType, steps: list[dis.Instruction]) -> None:
        """Look at a function that is being pickled, whose code has these steps."""
        for step, following in pairwise(steps):
            if step.opname == "STORE_DEREF" and step.argval in function.__code__.co_freevars:
                self._are_used = True
            elif following.opname == "IS_OP" and step.opname in ("LOAD_GLOBAL", "LOAD_CONST"):
                is_named = step.opname == "LOAD_GLOBAL"
                value = function.__globals__.get(step.argval) if is_named else step.argval
                if type(value) in (int, float, str):
                    self._are_used = True
                    self._place(value)

    def are_at_stake(self, content: bytes) -> bool:
        """Whether the first pickle has lost any."""
        return self._are_used or bool(_NOT_FINITE.search(content))

    def name(self, given: Any) -> bytes | None:
        """The persistent id of an object, or None for the usual way."""
        if id(given) in self._places or (type(given) is float and math.isnan(given)):
            return pickle.dumps((self._place(given), given))
        return None

    def with_shared_cells(self, function: FunctionType, reduced: Any) -> Any:
        """How to pickle a function, given cloudpickle's way, which makes new cells for each."""
        make, (*first, _), *rest = reduced
        cells = (self._cells.setdefault(id(one), CellType()) for one in function.__closure__ or ())
        return make, (*first, tuple(cells) or None), *rest

    def _place(self, given: Any) -> int:
        self._held.append(given)
        return self._places.setdefault(id(given), len(self._held) - 1)


def named(name: bytes, found: dict[int, Any]) -> Any:
    """The object with a persistent id, which is among those `found` if it has occurred before."""
    place, value = pickle.loads(name)
    if place < len(_OF_LIBRARIES):
        return _OF_LIBRARIES[place]
    return found.setdefault(place, sys.intern(value) if type(value) is str else value)
