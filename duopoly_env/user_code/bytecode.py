"""Read compiled code without running it."""

import dis
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import resolve_name
from types import CodeType

IMPORTS_BY_NAME = {"import_module", "__import__"}
"""Code that names one of these may import any module."""


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """Some code, and that of the functions and classes within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def instructions(code: CodeType) -> list[dis.Instruction]:
    """Those of some code, and of all the code within it."""
    steps = (step for inner in nested_code(code) for step in dis.get_instructions(inner))
    return [step for step in steps if step.opname != "EXTENDED_ARG"]


def imported_modules(steps: list[dis.Instruction], package: str | None) -> Iterator[str]:
    """The modules that some code's import statements may load, with the packages around them."""
    for dots, wanted, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            with suppress(ImportError):
                parts = resolve_name("." * dots.argval + step.argval, package).split(".")
                yield from (".".join(parts[: end + 1]) for end in range(len(parts)))
                yield from (".".join([*parts, name]) for name in wanted.argval or ())
