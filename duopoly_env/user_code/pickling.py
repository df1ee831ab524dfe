"""Pack a function, class or object together with the users' own code and state that it reaches."""

import copy
import functools
import hashlib
import io
import pickle
import random
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any, Self

import cloudpickle
import numpy as np

from duopoly_env.errors import InputError
from duopoly_env.user_code.awkward_objects import (
    copies_itself,
    readable_annotations,
    reduce_awkward,
    stays_itself,
    with_members_attributes,
)
from duopoly_env.user_code.bytecode import IMPORTS_BY_NAME, imported_modules, instructions
from duopoly_env.user_code.generators import GLOBAL_GENERATORS, is_generator
from duopoly_env.user_code.identities import Identities
from duopoly_env.user_code.isolation import switching
from duopoly_env.user_code.modules import ByThread, user_modules
from duopoly_env.user_code.packing import (
    PackedAgent,
    _cached,
    _deep_copy,
    _fill_module,
    _global_generator,
    _new_generator,
    _new_module,
    _same,
    _shared,
)
from duopoly_env.user_code.plain import needs_of
from duopoly_env.user_code.shared_memory import SharedMemory

_UNCOPYABLE = type(threading.Lock()), type(threading.RLock()), io.TextIOWrapper, io.BufferedWriter
_LEAST_ENTROPY = 2**96  # an unseeded generator has 128 bits from the system
_CACHED_FUNCTION = type(functools.cache(print))
_MODULE_IDENTITY = "__file__", "__package__", "__path__"


def pack(
    given: Any, portable: bool = True, sharing: tuple[type, ...] = (), exactly: bool = False
) -> PackedAgent:
    """`given` as it is now.

    Args:
        portable: Whether it must unpack in another process. If not, it can share locks and files.
        sharing: More kinds of object that the copies share, unless it is portable.
        exactly: Whether the copies of an unseeded NumPy generator go on with its very numbers.

    Raises:
        InputError: If some part of it cannot be copied.
    """
    if not _classes_are_copied():
        raise InputError(
            f"it cannot be copied with cloudpickle {cloudpickle.__version__}: install version 3.1"
        )
    first, last = _pickled(given, () if portable else (*_UNCOPYABLE, *sharing), exactly)
    needs = needs_of(first.codes, first.own_names, first.library_parts) if portable else None
    digest = hashlib.sha256(first.file.getbuffer()).hexdigest() if portable else ""
    return PackedAgent(last.file.getvalue(), tuple(last.shared), last.repeats_draws, needs, digest)


def generators_in(given: Any) -> list[Any]:
    """The random generators of its own that it holds or names, if it can be copied."""
    with suppress(InputError):
        return _pickled(given, _UNCOPYABLE, exactly=True)[0].generators
    return []


def _pickled(given: Any, sharing: tuple[type, ...], exactly: bool) -> tuple["_Pickler", "_Pickler"]:
    """The pickle that identifies it in every release, and the one that makes faithful copies."""
    memory, identities = SharedMemory(), Identities()
    with switching(), _by_value(modules := user_modules()):
        how: list[Any] = [modules, sharing, exactly, memory, identities]
        try:
            try:
                first = _Pickler(*how).take(given)
            except Exception:
                if not sharing:
                    raise
                how.append(True)  # asks_objects
                first = _Pickler(*how).take(given)
            if memory.find_overlaps():
                first = _Pickler(*how).take(given)
            at_stake = identities.are_at_stake(first.file.getvalue())
            return first, _IdentityPickler(*how).take(given) if at_stake else first
        except (Exception, SystemExit) as error:
            raise InputError(f"it cannot be copied: {error}") from error


@functools.cache
def _classes_are_copied() -> bool:
    """Whether the private parts of cloudpickle that `_Pickler` relies on behave as it assumes."""
    module = ModuleType("trial")
    exec("class Own:\n    def names(self): return globals(), Own", vars(module))
    try:
        pickler = _Pickler({"trial": module}, (), False, SharedMemory(), Identities())
        pickler.take(module.Own)
        names, kind = (copied := PackedAgent(pickler.file.getvalue()).unpack())().names()
    except Exception:
        return False
    return kind is copied is not module.Own and names is not vars(module) and "__spec__" in names


class _Pickler(cloudpickle.Pickler):
    """With `asks_objects`, an object that has a `__deepcopy__` is copied by that."""

    def __init__(
        self,
        modules: dict[str, ModuleType],
        sharing: tuple[type, ...],
        exactly: bool,
        memory: SharedMemory,
        identities: Identities,
        asks_objects: bool = False,
    ) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file)
        self.modules, self.sharing, self.exactly = modules, sharing, exactly
        self.memory, self.identities, self.asks_objects = memory, identities, asks_objects
        self.shared, self.generators = list[Any](), list[Any]()
        self.codes, self.own_names, self.library_parts = list[CodeType](), set[str](), list[Any]()
        self.imported, self.copied, self.repeats_draws = set[str](), set[str](), False
        # A copied function's globals are its copied module's attributes, as in the original.
        self.globals_ref.update({id(vars(m)): _Globals(_Blank(m)) for m in modules.values()})

    def take(self, given: Any) -> Self:
        """Pickle an agent, and then the modules that its functions import when they are called."""
        self.agent = given
        self.dump(given)
        while waiting := sorted(self.imported - self.copied):
            self.dump([self.modules[name] for name in waiting])
            self.copied.update(waiting)
        self.dump([])
        return self

    def reducer_override(self, given: Any) -> Any:
        if type(given) is ByThread:
            return _same, (ByThread.resolved(given),)
        may_share = self.sharing and given is not self.agent
        if may_share and (type(given) in self.sharing or stays_itself(given)):
            return self._beside_the_pickle(_shared, given)
        special = self._generator(given) or self.memory.reduce(given) or reduce_awkward(given)
        if not special and self.asks_objects and copies_itself(given):
            return self._beside_the_pickle(_deep_copy, copy.deepcopy(given))
        return special or self._code(given)

    def _beside_the_pickle(self, fetch: Callable[[int], Any], given: Any) -> Any:
        self.shared.append(given)
        return fetch, (len(self.shared) - 1,)

    def _generator(self, given: Any) -> Any:
        if any(given is generator for generator in GLOBAL_GENERATORS):
            return _global_generator, (GLOBAL_GENERATORS.index(given),)
        if is_generator(given):
            self.generators.append(given)
        if type(given) is np.random.Generator and not self.exactly:
            entropy = getattr(given.bit_generator.seed_seq, "entropy", None)
            if isinstance(entropy, int) and entropy >= _LEAST_ENTROPY:
                return _new_generator, (type(given.bit_generator),)
        self.repeats_draws |= type(given) in (random.Random, np.random.RandomState)
        return None

    def _code(self, given: Any) -> Any:
        kind = type(given)
        if kind is ModuleType and given in self.modules.values():
            skipped = "__builtins__", "__spec__", "__loader__"
            state = {key: value for key, value in vars(given).items() if key not in skipped}
            blank = self.globals_ref[id(vars(given))].module
            self.own_names.update(state)
            return _same, (blank,), state, None, None, _fill_module
        if kind is _CACHED_FUNCTION and given.__module__ in (*self.modules, "__main__"):
            usual = vars(functools.cache(given.__wrapped__))
            own = {name: value for name, value in vars(given).items() if name not in usual}
            return _cached, (given.__wrapped__, given.cache_parameters()), own or None
        with readable_annotations(given):
            reduced = super().reducer_override(given)
        if reduced is NotImplemented:
            if kind is ModuleType or (callable(given) and hasattr(given, "__name__")):
                self.library_parts.append(given)
            return reduced
        self.own_names.update(vars(given))
        if kind is FunctionType:
            self.codes.append(given.__code__)
            self.own_names.update(given.__globals__)
            self._note_modules_of(given)
        if reduced[0].__name__.startswith("_make_skeleton"):
            # With its tracking number, cloudpickle would give back the very same class.
            *first, _, extra = reduced[1]
            reduced = reduced[0], (*first, None, extra), *reduced[2:]
        return with_members_attributes(given, reduced)

    def _note_modules_of(self, function: FunctionType) -> None:
        """A function's pickle has the globals that it names. It may reach others as it runs."""
        steps, home = instructions(function.__code__), function.__globals__
        self.identities.note(function, steps)
        names = {step.argval for step in steps if type(step.argval) is str}
        named_globals = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
        reached = set(imported_modules(steps, home.get("__package__")))
        if names & IMPORTS_BY_NAME:
            reached |= names
        if named_globals & {"globals", "eval", "exec"} or named_globals >= {"sys", "__name__"}:
            reached.add(home.get("__name__", ""))
        if "__main__" in reached and self.sharing:
            raise pickle.PicklingError(f"{function.__name__} looks up the program's own globals")
        self.imported |= self.modules.keys() & reached


class _IdentityPickler(_Pickler):
    def persistent_id(self, given: Any) -> bytes | None:
        return self.identities.name(given)

    def _code(self, given: Any) -> Any:
        reduced = super()._code(given)
        by_value = type(given) is FunctionType and reduced is not NotImplemented
        return self.identities.with_shared_cells(given, reduced) if by_value else reduced


@dataclass
class _Blank:
    """Pickles as a module that holds nothing yet."""

    original: ModuleType

    def __reduce__(self) -> tuple[Any, ...]:
        attributes = vars(self.original)
        identity = {key: attributes[key] for key in _MODULE_IDENTITY if key in attributes}
        return _new_module, (self.original.__name__, identity)


@dataclass
class _Globals:
    """Pickles as a module's own dictionary."""

    module: _Blank

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self.module,)


@contextmanager
def _by_value(modules: dict[str, ModuleType]) -> Iterator[None]:
    names = {module.__name__ for module in modules.values()} & modules.keys()
    with ExitStack() as afterwards:
        for name in names - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(modules[name])
            afterwards.callback(cloudpickle.unregister_pickle_by_value, modules[name])
        yield
