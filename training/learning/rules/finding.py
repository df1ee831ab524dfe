"""From `rules.py:Ucb:width=2`, or a class, to a rule's constructor with its options."""

import ast
import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from duopoly_env.errors import InputError, unknown
from duopoly_env.user_agents import parameters
from training.agent_files import UsersCode, agent_name, file_hash, find_code
from training.learning.facts import TaskFacts
from training.workers import Pool

_METHODS = "act(self, view)", "update(self, view, price, profit, following)", "agent(self)"
_SPEC = re.compile(r"(.*?\.py(?::\s*[^\W\d]\w*\s*(?=[:,]|$))?)(?:[:,](.*))?", re.I | re.S)
_NEXT_OPTION = re.compile(r",(?=\s*[^\W\d][\w-]*\s*=)")
_WORDS = {"true": True, "false": False, "none": None}


class RuleCode(NamedTuple):
    """A rule that a worker can load, with its options as they were typed."""

    name: str
    code: UsersCode
    options: dict[str, str]

    @contextmanager
    def loaded(self, seed: int) -> Iterator[Callable[[TaskFacts], Any]]:
        """Its constructor, in a block with its own modules and seeded global generators.

        Raises:
            InputError: If its code has been edited since it was found. A cluster's copy never is.
        """
        with self.code.loaded(seed, only_rule) as loaded:
            for path, sha in self.code.files.hashes.items():
                if path.suffix.lower() == ".py" and file_hash(path) != sha:
                    raise InputError(f"{path.name} had been edited: put it back, and use --resume")
            yield self.constructor(loaded)

    def constructor(self, loaded: Any) -> Callable[[TaskFacts], Any]:
        """What makes the rule for a task, from the class that its code has given.

        Raises:
            InputError: If that is no rule, or does not take the options.
        """
        _check_methods(self.name, _class_of(loaded))
        if not (taken := parameters(loaded)):
            raise InputError(f"{self.name} takes no task: write def __init__(self, task)")
        return partial(loaded, **_checked_options(self.name, self.options, taken[1:]))


def find_rule(given: Any, pool: Pool | None) -> RuleCode | None:
    """A class, a `functools.partial` of one, or a file's spec, ready for the pool. Else None."""
    source, options = _split_options(given)
    if (code := find_code(source, pool)) is None:
        return None
    name = os.fspath(given).strip() if isinstance(given, str | os.PathLike) else _name(given)
    return RuleCode(name, code, options)


def _split_options(given: Any) -> tuple[Any, dict[str, str]]:
    """A file's spec without its options, and those. Anything else stays as it is."""
    if not isinstance(given, str) or not (match := _SPEC.fullmatch(given.strip())):
        return given, {}
    options: dict[str, str] = {}
    for option in _NEXT_OPTION.split(match[2]) if match[2] else ():
        key, _, value = (part.strip() for part in option.partition("="))
        if not (key := key.replace("-", "_")).isidentifier() or not value:
            raise InputError(f"{given}: give an option's name and value, as in {match[1]}:rate=0.1")
        if key in options:
            raise InputError(f"{given}: {key} is given twice")
        options[key] = value
    return match[1], options


def is_rule(loaded: Any) -> bool:
    """Whether it is meant as a rule: a class with `update` and `agent`, or a `partial` of one."""
    kind = _class_of(loaded)
    return isinstance(kind, type) and hasattr(kind, "update") and hasattr(kind, "agent")


def rules_in(module: ModuleType) -> list[type]:
    """A file's own classes with `update`. If some can `act`, the others are their helpers."""
    classes = (one for one in vars(module).values() if isinstance(one, type))
    own = dict.fromkeys(one for one in classes if one.__module__ == module.__name__)
    found = [one for one in own if hasattr(one, "update")]
    return [one for one in found if hasattr(one, "act")] or found


def only_rule(module: ModuleType, shown: Path) -> type:
    """A file's only rule, which has all its methods."""
    if not (found := rules_in(module)):
        raise InputError(f"{shown} has no rule: write a class with {', '.join(_METHODS)}")
    if len(found) > 1:
        names = [own.__name__ for own in found]
        raise InputError(
            f"{shown} has several rules ({', '.join(names)}): name one, as in {shown}:{names[-1]}"
        )
    _check_methods(str(shown), found[0])
    return found[0]


def _check_methods(name: str, kind: Any) -> None:
    if not isinstance(kind, type):
        raise InputError(f"{name} is not a class: a rule has {', '.join(_METHODS)}")
    for method in _METHODS:
        if not callable(getattr(kind, method.partition("(")[0], None)):
            raise InputError(f"{name} lacks a method: write def {method}")


def _name(given: Any) -> str:
    options = given.keywords.items() if isinstance(given, partial) else ()
    typed = ",".join(f"{key}={getattr(own, '__name__', own)!s:.20}" for key, own in options)
    return f"{agent_name(_class_of(given))}:{typed}".removesuffix(":")


def _class_of(loaded: Any) -> Any:
    return loaded.func if isinstance(loaded, partial) else loaded


def _checked_options(
    rule: str, typed: Mapping[str, str], taken: list[inspect.Parameter]
) -> dict[str, Any]:
    named = {p.name: p for p in taken if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    options = {}
    for key, text in typed.items():
        if key not in named and not any(p.kind is p.VAR_KEYWORD for p in taken):
            raise unknown(f"option of {rule}:", key, named)
        default = named[key].default if key in named else None
        options[key] = text if isinstance(default, str) else _value(text)
        if isinstance(default, Real) and isinstance(options[key], str):
            kind = "true or false" if isinstance(default, bool) else "a number"
            raise InputError(f"{rule}: {key} must be {kind}, not {text!r}")
    for key, parameter in named.items():
        if parameter.default is parameter.empty and key not in options:
            raise InputError(f"{rule} needs the option {key}: add {key}=… after a colon")
    return options


def _value(text: str) -> Any:
    """A number, a list or another of Python's literals, and else the text itself."""
    for read in ast.literal_eval, float:
        with suppress(ValueError, SyntaxError, TypeError):
            return read(text)
    return _WORDS.get(text.lower(), text)
