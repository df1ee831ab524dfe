"""Immutable, validated settings whose errors read as one plain sentence."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_serializer

from duopoly_env.errors import InputError, unknown


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise InputError(f"should be a number, not {value!r}")
    return value


def tidy_choice(value: Any) -> Any:
    """A choice such as " Poisson", without its stray spaces and capitals."""
    return value.strip().lower() if isinstance(value, str) else value


def is_list(value: Any) -> bool:
    """Whether `value` holds several entries, and not one. Arrays and pandas Series do."""
    return isinstance(value, list | tuple | range) or (_is_array(value) and value.ndim > 0)


def _is_array(value: Any) -> bool:
    return all(hasattr(type(value), name) for name in ("ndim", "tolist"))


Whole = Annotated[int, BeforeValidator(_no_flag)]
Real = Annotated[float, BeforeValidator(_no_flag)]
Tidied = BeforeValidator(tidy_choice)
OneOrMore = BeforeValidator(lambda value: value if is_list(value) else (value,))


class Checked(BaseModel):
    """A frozen record that raises `InputError`, naming the key, for any bad or unknown entry."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **settings: Any) -> None:
        for key in settings:
            if key not in type(self).model_fields:
                raise unknown("key", key, type(self).model_fields)
        try:
            super().__init__(**{k: v.tolist() if _is_array(v) else v for k, v in settings.items()})
        except ValidationError as error:
            raise InputError(_sentence(error.errors()[0])) from None

    def __setstate__(self, state: dict[str, Any]) -> None:
        type(self).model_rebuild()  # or else older pydantics cannot dump what was unpickled
        super().__setstate__(state)

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed, checked like a new one."""
        return type(self)(**{**dict(self), **changes})


class Extended(Checked):
    """A record with keys that release 0.1.0 lacks.

    While it does not use them, it is stored without them. So its files and their digests stay
    as they were in that release.
    """

    def newer_keys(self) -> dict[str, Any]:
        """The newer keys, each with the value at which it has no effect."""
        raise NotImplementedError

    def omitted_keys(self) -> set[str]:
        """The newer keys that have no effect here."""
        return {key for key, unused in self.newer_keys().items() if getattr(self, key) == unused}

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state)
        for key, unused in self.newer_keys().items():
            vars(self).setdefault(key, unused)

    @model_serializer(mode="wrap")
    def _without_omitted_keys(self, serialize: Any) -> Any:
        omitted = self.omitted_keys()
        return {key: value for key, value in serialize(self).items() if key not in omitted}


def _sentence(problem: Mapping[str, Any]) -> str:
    key = "".join(str(part) for part in problem["loc"][:1])
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        cause = "is missing"
    else:
        cause = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r:.60}"
    return f"{key}: {cause}" if key else cause
