"""Copy a function, class or object together with the users' own code and state that it reaches."""

import dis
import functools
import hashlib
import io
import pickle
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from duopoly_env.errors import InputError
from duopoly_env.user_code.generators import GLOBAL_GENERATORS
from duopoly_env.user_code.isolation import switching
from duopoly_env.user_code.modules import user_modules

_UNCOPYABLE = type(threading.Lock()), type(threading.RLock()), io.TextIOWrapper, io.BufferedWriter
_CACHED_FUNCTION = type(functools.cache(print))
_MODULE_IDENTITY = "__file__", "__package__", "__path__"


@dataclass(frozen=True)
class PackedAgent:
    """A pickle that holds users' code by value, so that each `unpack` shares nothing with another.

    Attributes:
        shared: The locks and open files that it refers to, which all copies use together.
    """

    content: bytes
    shared: tuple[Any, ...] = ()

    @property
    def digest(self) -> str:
        """Changes whenever its code or its state does."""
        return hashlib.sha256(self.content).hexdigest()

    def unpack(self) -> Any:
        """A new copy. Its modules go to the isolation that is active."""
        unpickler = _Unpickler(io.BytesIO(self.content))
        unpickler.shared = self.shared
        copy = unpickler.load()
        while unpickler.load():  # the modules that its functions import when they are called
            pass
        return copy


def pack(given: Any, portable: bool = True) -> PackedAgent:
    """`given` as it is now. Unless it is `portable`, it can be unpacked only in this process.

    Raises:
        InputError: If some part of it cannot be copied.
    """
    with switching(), _by_value(modules := user_modules()):
        pickler = _Pickler(file := io.BytesIO(), modules, portable)
        try:
            pickler.dump(given)
            while waiting := sorted(pickler.imported - pickler.copied):
                pickler.dump([modules[name] for name in waiting])
                pickler.copied.update(waiting)
            pickler.dump([])
        except Exception as error:
            raise InputError(f"it cannot be copied: {error}") from error
    return PackedAgent(file.getvalue(), tuple(pickler.shared))


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, modules: dict[str, ModuleType], portable: bool) -> None:
        super().__init__(file)
        self.modules, self.portable = modules, portable
        self.shared: list[Any] = []
        self.imported, self.copied = set[str](), set[str]()
        # A copied function's globals are its copied module's attributes, as in the original.
        self.globals_ref.update({id(vars(m)): _Globals(_Blank(m)) for m in modules.values()})

    def reducer_override(self, given: Any) -> Any:
        kind = type(given)
        if kind is ModuleType and given in self.modules.values():
            skipped = "__builtins__", "__spec__", "__loader__"
            state = {key: value for key, value in vars(given).items() if key not in skipped}
            blank = self.globals_ref[id(vars(given))].module
            return _same, (blank,), state, None, None, _fill_module
        if kind is _CACHED_FUNCTION and given.__module__ in (*self.modules, "__main__"):
            return _cached, (given.__wrapped__, given.cache_parameters())
        if kind in _UNCOPYABLE and not self.portable:
            self.shared.append(given)
            return _shared, (len(self.shared) - 1,)
        if any(given is generator for generator in GLOBAL_GENERATORS):
            return _global_generator, (GLOBAL_GENERATORS.index(given),)
        reduced = super().reducer_override(given)
        if reduced is not NotImplemented and kind is FunctionType:
            self._note_modules_of(given)
        if reduced is not NotImplemented and reduced[0].__name__ == "_make_skeleton_class":
            # With its tracking number, cloudpickle would give back the very same class.
            return reduced[0], (*reduced[1][:4], None, *reduced[1][5:]), *reduced[2:]
        return reduced

    def _note_modules_of(self, function: FunctionType) -> None:
        """A function's pickle has the globals that it names. It may reach others as it runs."""
        steps = list(_instructions(function.__code__))
        named = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
        imported = {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        if named & {"globals", "eval", "exec"} or named >= {"sys", "__name__"}:
            imported.add(function.__globals__.get("__name__"))
        if "__main__" in imported and not self.portable:
            raise pickle.PicklingError(f"{function.__name__} looks up the program's own globals")
        self.imported |= self.modules.keys() & imported


class _Unpickler(pickle.Unpickler):
    shared: tuple[Any, ...]

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return self.shared.__getitem__ if found is _shared else found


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


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _new_module(name: str, identity: dict[str, Any]) -> ModuleType:
    vars(module := ModuleType(name)).update(identity)
    return module


def _fill_module(module: ModuleType, state: dict[str, Any]) -> None:
    vars(module).update(state)
    sys.modules[module.__name__] = module


def _same(module: ModuleType) -> ModuleType:
    return module


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _global_generator(index: int) -> Any:
    return GLOBAL_GENERATORS[index]


def _shared(index: int) -> Any:
    raise InputError("an agent with a lock or an open file cannot be sent to another process")
