"""The settings of a training run, from keywords, flags or a TOML file."""

import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from duopoly_env.baselines import parse_agent
from duopoly_env.errors import InputError
from duopoly_env.markets import Checked, Market, Real, Tidied, Whole, is_list

SELF = "self"

_VARYING = "steps", "envs", "rollout", "batch_size", "learning_rate"
DEFAULTS = {
    "ppo": dict(zip(_VARYING, (10_000_000, 512, 16, 1024, 3e-3), strict=True)),
    "recurrent-ppo": dict(zip(_VARYING, (3_000_000, 512, 8, 1024, 3e-3), strict=True)),
    "dqn": dict(zip(_VARYING, (4_000_000, 256, 1, 1024, 2e-3), strict=True)),
}
"""What differs by algorithm."""


def _seat(value: Any) -> Any:
    text = str(value).strip().lower()
    if text != "both" and not text.isdigit():
        raise InputError(f'should be 0, 1 or "both", not {value!r}')
    return text if text == "both" else int(text)


def _specs(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {_specs(spec): weight for spec, weight in value.items()}
    if is_list(value):
        return _specs(value[0]) if len(value) == 1 else tuple(map(_specs, value))
    if not isinstance(value, str | os.PathLike):
        raise InputError(
            f"should be a spec such as 'uk' or 'file.py:name', which a saved run can find again, "
            f"not {value!r:.60}"
        )
    return os.fspath(value).strip()


class Settings(Checked):
    """All that decides a run's result, but for its market."""

    opponent: Annotated[Any, BeforeValidator(_specs)] = "uk"
    seat: Annotated[int | Literal["both"], BeforeValidator(_seat)] = 0
    information: Annotated[Literal["hidden", "belief", "full"], Tidied] = "hidden"
    algorithm: Annotated[Literal["ppo", "dqn", "recurrent-ppo"], Tidied] = "ppo"
    warm_start: Annotated[str, BeforeValidator(_specs)] | None = None
    seed: Whole = Field(0, ge=0)
    steps: Whole = Field(ge=1)
    envs: Whole = Field(ge=1, le=1_000_000)
    rollout: Whole = Field(ge=1, le=10_000)
    batch_size: Whole = Field(ge=2)
    learning_rate: Real = Field(gt=0, le=1)
    epochs: Whole = Field(2, ge=1)
    entropy: Real = Field(0.03, ge=0)
    gae_lambda: Real = Field(0.85, ge=0, le=1)
    width: Whole = Field(64, ge=2, le=4096)

    def __init__(self, /, **settings: Any) -> None:
        algorithm = str(settings.get("algorithm", "ppo")).strip().lower()
        seat = {"seat": "both"} if settings.get("opponent") in (SELF, [SELF]) else {}
        super().__init__(**DEFAULTS.get(algorithm, DEFAULTS["ppo"]) | seat | settings)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        weights = self.opponent.values() if isinstance(self.opponent, dict) else []
        if not self.opponent or not all(
            isinstance(w, int | float) and 0 < w < 1e300 for w in weights
        ):
            raise InputError("opponent: name at least one, and give each a weight above 0")
        if self.opponent == SELF and self.seat != "both":
            raise InputError('self-play trains every seat: leave out seat, or set it to "both"')
        if self.opponent != SELF and SELF in self.specs:
            raise InputError("opponent: self cannot be mixed with other opponents")
        if not 2 <= self.envs * self.rollout <= 20_000_000:
            raise InputError("envs times rollout must be from 2 to 20,000,000")
        return self

    @property
    def specs(self) -> list[str]:
        """The agents that the run needs."""
        given = [self.opponent] if isinstance(self.opponent, str) else list(self.opponent)
        return ([] if self.opponent == SELF else given) + (
            [self.warm_start] if self.warm_start else []
        )

    def seats(self, market: Market) -> list[int]:
        """The seats in which the learner trains."""
        if self.seat == "both":
            return list(range(market.firms))
        if self.seat >= market.firms:
            raise InputError(
                f'seat must be from 0 to {market.firms - 1}, or "both", not {self.seat}'
            )
        return [self.seat]

    def with_specs(self, new: Mapping[str, str]) -> Self:
        """The same settings with some of the `specs` spelt differently."""
        opponent = self.opponent
        if isinstance(opponent, dict):
            opponent = {new.get(spec, spec): weight for spec, weight in opponent.items()}
        else:
            opponent = [
                new.get(spec, spec)
                for spec in ([opponent] if isinstance(opponent, str) else opponent)
            ]
        return self.replace(
            opponent=opponent, warm_start=new.get(self.warm_start or "", self.warm_start)
        )

    def anchored(self, folder: Path) -> Self:
        """The same settings, with their files' paths made absolute, to resume from anywhere."""
        parsed = {text: parse_agent(text, folder) for text in self.specs}
        return self.with_specs({text: str(s.absolute()) for text, s in parsed.items() if s.file})

    def command(self, market: str) -> str:
        """The command line that repeats the run, but for `--out`."""
        words = ["duopoly", "train"]
        for spec in [self.opponent] if isinstance(self.opponent, str) else self.opponent:
            words += ["--opponent", spec]
            if isinstance(self.opponent, dict):
                words += ["--weight", str(self.opponent[spec])]
        usual = Settings(opponent=self.opponent, algorithm=self.algorithm).replace(algorithm="ppo")
        for key, value in self:
            if key in ("seat", "seed") or value != getattr(usual, key):
                words += [f"--{key.replace('_', '-')}", str(value)]
        return shlex.join(words + (["--market", market] if market != "default" else []))
