"""Recognise plain code: code that only computes, and so cannot change the process that runs it.

The test is an allowance. Plain code imports only the modules below, uses no names but its own and
the allowed ones, and sets attributes only on `self` and on its own functions and classes. Whatever
is unknown here is not plain, which costs it time and nothing else. This is no sandbox.
"""

import ast
import builtins
import collections
import dis
import random
from collections.abc import Collection, Iterable
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from duopoly_env.user_code.bytecode import instructions, nested_code
from duopoly_env.user_code.isolation import Needs

_MOST_BYTES = 1_000_000
_WHOLE_MODULES = "math", "statistics", "itertools", "bisect", "heapq", "random", "numpy.linalg"
_CHOSEN_NAMES = {
    "builtins": """abs all any bool callable classmethod dict divmod enumerate filter float
        frozenset hasattr int isinstance iter len list map max min next object pow print property
        range repr reversed round set slice sorted staticmethod str sum super tuple zip""",
    "__future__": "annotations",
    "collections": "Counter OrderedDict defaultdict deque namedtuple",
    "dataclasses": "dataclass field",
    "functools": "cache lru_cache partial reduce",
    "typing": "Any Dict Final List NamedTuple Optional Sequence Tuple",
    "numpy": """arange array asarray bool_ dtype e empty eye float32 float64 full inf int32 int64
        linalg linspace nan ndarray newaxis ones pi random zeros""",
    "numpy.random": "Generator RandomState default_rng",
    "duopoly_env": """Market cost delay discount firms horizon opening_stock prices salvage stock
        unlimited""",
    "agents": """Agent View act history information market memoryless own_belief period price
        probabilities reset rival_belief rival_price rival_prices rival_stock rng sales seat
        view observation""",
}
_MODULES = {*_WHOLE_MODULES, *_CHOSEN_NAMES} - {"builtins"}
_KINDS_OF_DATA = int, float, str, list, dict, set, collections.deque, collections.Counter
_TOUCHING_FILES_OR_MEMORY = "save", "dump", "tofile", "ctypes"
_SPECIAL_NAMES = """init call post_init name module qualname doc class classcell classdict slots
    classdictcell firstlineno static_attributes annotations annotate annotate_func
    conditional_annotations"""
_PICKLING_MODULES = "cloudpickle.", "copyreg", "duopoly_env.user_code."
_PICKLING_NAMES = {"getattr", "vars", "type", "code", "scalar", "_frombuffer", "_reconstruct"}


def needs_of_file(path: Path) -> Needs | None:
    """What a Python file may use if it is plain, and else None. None of its code is run."""
    try:
        hiding = {module.partition(".")[0] for module in _MODULES}
        if any(other.stem in hiding for other in path.parent.iterdir()):
            return None
        return _needs_of_source(path.read_bytes()) if path.stat().st_size < _MOST_BYTES else None
    except Exception:  # loading it will say what is wrong
        return None


@lru_cache(maxsize=256)
def _needs_of_source(source: bytes) -> Needs | None:
    tree = ast.parse(source)
    tree.body = [node for node in tree.body if not _runs_only_as_a_program(node)]
    return needs_of([compile(tree, "<plain>", "exec", dont_inherit=True)])


def needs_of(
    codes: Collection[CodeType], own_names: Collection[str] = (), library_parts: Iterable[Any] = ()
) -> Needs | None:
    """What some code may use if it is plain, and else None.

    Args:
        codes: Modules or functions.
        own_names: Names that it uses and does not define, of values that are checked as well.
        library_parts: The modules, classes and functions of libraries that it holds.
    """
    inner = [one for code in codes for one in nested_code(code)]
    own, defined = set(own_names), {"self", *(code.co_name for code in inner)}
    used = {part for code in inner for name in code.co_names for part in name.split(".")}
    for code in codes:
        steps = instructions(code)
        for at, step in enumerate(steps):
            if step.opname == "IMPORT_NAME" and step.argval not in _MODULES:
                return None
            if step.opname in ("STORE_ATTR", "DELETE_ATTR") and _target(steps, at) not in defined:
                return None
            if step.opcode in dis.hasname and step.opname.startswith("STORE"):
                own.add(step.argval)
    for part in library_parts:
        name, home = getattr(part, "__name__", ""), getattr(part, "__module__", None) or ""
        if isinstance(part, ModuleType):
            if name not in _MODULES:
                return None
            used.update(name.split("."))
        elif name == "_global_generator":
            used.add("random")
        elif not home.startswith(_PICKLING_MODULES) and name not in _PICKLING_NAMES:
            if home.partition(".")[0].lstrip("_") not in {*_MODULES, "builtins"}:
                return None
            used.update((name, home.partition(".")[0]) if home in _MODULES else (name,))
            own.discard(name)
    unknown = used - _allowed_names()
    if unknown - own or unknown & _library_names(used) or any(name[:2] == "__" for name in unknown):
        return None
    return Needs(generators="random" in used, folder=False, output="print" in used, modules=False)


def _target(steps: list[dis.Instruction], at: int) -> Any:
    """The variable whose attribute a step sets, or None if it is no mere variable."""
    if steps[at - 1].opname == "SWAP":  # as in `self.count += 1`, which begins with a copy
        starts = (n for n in range(at - 2, 0, -1) if steps[n].opname == "COPY")
        at = next((n for n in starts if steps[n + 1].argval == steps[at].argval), 1)
    step = steps[at - 1]
    if step.opname.startswith(("LOAD_FAST", "LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "STORE_F")):
        return step.argval[-1] if isinstance(step.argval, tuple) else step.argval
    return None


def _runs_only_as_a_program(node: ast.stmt) -> bool:
    guard = isinstance(node, ast.If) and not node.orelse and ast.unparse(node.test)
    return guard == "__name__ == '__main__'"


@cache
def _allowed_names() -> set[str]:
    names = {part for module in _MODULES for part in module.split(".")}
    names |= {name for text in _CHOSEN_NAMES.values() for name in text.split()}
    for module in map(import_module, _WHOLE_MODULES):
        names.update(getattr(module, "__all__", None) or dir(module))
    for kind in (*_KINDS_OF_DATA, np.ndarray, np.random.Generator, np.random.RandomState):
        names.update(dir(kind))
    names |= set(dir(random.Random))
    of_arrays = np.ufunc, type(np.mean)  # the second is that of the functions that take arrays
    if type(np.seterr) not in of_arrays:
        names |= {name for name, value in vars(np).items() if type(value) in of_arrays}
    errors = {name: kind for name, kind in vars(builtins).items() if isinstance(kind, type)}
    names |= {name for name, kind in errors.items() if issubclass(kind, Exception)}
    names = {name for name in names if not name.startswith(("_", *_TOUCHING_FILES_OR_MEMORY))}
    return names | {f"__{name}__" for name in _SPECIAL_NAMES.split()} | {"__future__"}


def _library_names(used: set[str]) -> set[str]:
    """Those in the modules that some code reaches. An own name among them may be the library's."""
    names = set(dir(builtins))
    for name in (name for name in _MODULES if set(name.split(".")) <= used):
        module = import_module(name)
        ours = name in ("agents", "duopoly_env")  # whose `dir` has the module `agent`
        names.update(getattr(module, "__all__", ()) if ours else dir(module))
    return names
