"""The errors that a user can mend, and the small checks that raise them."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """A mistake in what the user gave. The message names the cause and the mend."""


class UnsolvableError(InputError):
    """An exact answer was asked for where there is none, or where it would not fit in memory."""

    def __init__(self, message: object = "", seat: int | None = None) -> None:
        super().__init__(message)
        self.seat = seat  # of the agent that is the cause, if one is


class AgentError(InputError):
    """A user's agent raised an error, or answered with something that is not a move."""

    def __init__(self, seat: "int | AgentError", reason: str = "", situation: str = "") -> None:
        if isinstance(seat, Exception):  # Gymnasium raises a worker's error as type(error)(error)
            seat, reason, situation = seat.args
        super().__init__(seat, reason, situation)
        self.seat, self.reason, self.situation = seat, reason, situation

    def __str__(self) -> str:
        return f"the agent in seat {self.seat} {self.reason} ({self.situation})"


class InputWarning(UserWarning):
    """Something that the user gave is taken, but is probably not what was meant."""

    seat: int | None = None  # of the agent that it is about, if any


def warn(message: str, seat: int | None = None) -> None:
    """Issue an `InputWarning`. The command line prints it as one line."""
    warning = InputWarning(message)
    warning.seat = seat
    warnings.warn(warning, stacklevel=2)


def unknown(what: str, name: object, allowed: Iterable[str]) -> InputError:
    """The error for a name that is not one of `allowed`, with the nearest one as a suggestion."""
    names = list(allowed)
    nearest = get_close_matches(str(name).strip().lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"unknown {what} {name!r}.{hint} Allowed: {', '.join(names) or 'none'}")


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    """`value` as an int, if it is one and lies in the range."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or int(value) < least or (most is not None and int(value) > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)


class MissingExtraError(InputError, ImportError):
    """A feature needs an optional dependency that is not installed."""


_EXTRAS = {
    "train": ("torch", "stable_baselines3", "sb3_contrib", "safetensors", "tensorboard"),
    "cluster": ("distributed",),
}


def require_extra(extra: str, feature: str) -> None:
    """Say what to install if the packages of an optional extra are missing."""
    if not all(find_spec(module) for module in _EXTRAS[extra]):
        raise MissingExtraError(
            f"{feature} needs the {extra!r} extra of duopoly-env: "
            f'in its checkout, run pip install ".[{extra}]"'
        )
