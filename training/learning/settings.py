"""The settings of a training run, from keywords, flags or a TOML file."""

import os
import shlex
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from duopoly_env.baselines import parse_agent
from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import Checked, Market, Tidied, Whole, is_list
from training.learning.learner import Options
from training.learning.registry import LEARNERS, make_options, options_class, parse_learner

SELF = "self"
DEFAULT_LEARNER = "ppo"


def _seat(value: Any) -> Any:
    text = str(value).strip().lower()
    if text != "both" and not text.isdecimal():
        raise InputError(f'should be 0, 1 or "both", not {value!r}')
    return text if text == "both" else int(text)


def each_agent(given: Any, change: Callable[[Any], Any]) -> Any:
    """An agent, a list of agents or a mapping from agents to weights, with each agent changed."""
    if isinstance(given, Mapping):
        return {change(agent): weight for agent, weight in given.items()}
    if is_list(given):
        return change(given[0]) if len(given) == 1 else tuple(map(change, given))
    return change(given)


def _text(value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"should be a spec such as 'uk' or 'file.py:name', not {value!r:.60}")
    return os.fspath(value).strip()


def is_label(text: str) -> bool:
    """Whether a text, such as `<cautious>`, stands for an agent that was passed in Python."""
    return text.startswith("<") and text.endswith(">")


class TrainingSettings(Checked):
    """All that decides a run's result, but for its market. Each agent is a spec or a label."""

    opponent: Annotated[Any, BeforeValidator(lambda given: each_agent(given, _text))] = "uk"
    seat: Annotated[int | Literal["both"], BeforeValidator(_seat)] = 0
    information: Annotated[Literal["hidden", "belief", "full"], Tidied] = "hidden"
    algorithm: str = DEFAULT_LEARNER
    warm_start: Annotated[str, BeforeValidator(_text)] | None = None
    seed: Whole = Field(0, ge=0)
    options: Options

    @classmethod
    def read(cls, given: Mapping[str, Any], market: Market) -> Self:
        """The settings from flat keys, among which are the learner's options."""
        name, own = given.get("algorithm", DEFAULT_LEARNER), set(cls.model_fields) - {"options"}
        if name not in LEARNERS:
            raise unknown("learner", name, LEARNERS)
        allowed = [*sorted(own), *options_class(name).model_fields]
        for key in given:
            if key not in allowed:
                raise unknown(f"setting of {name}:", key, allowed)
        options = make_options(name, market, {k: v for k, v in given.items() if k not in own})
        shared = {key: value for key, value in given.items() if key in own}
        shared.setdefault("seat", "both")  # which is the default only in self-play
        settings = cls(**shared, options=options)
        return settings if "seat" in given or settings.self_share else settings.replace(seat=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        weights = self.opponent.values() if isinstance(self.opponent, dict) else []
        if not self.opponent or not all(
            isinstance(w, int | float) and 0 < w < 1e300 for w in weights
        ):
            raise InputError("opponent: name at least one, and give each a weight above 0")
        if self.self_share and self.seat != "both":
            raise InputError('self-play trains every seat: leave out seat, or set it to "both"')
        if self.warm_start == SELF:
            raise InputError("warm_start: name the agent to imitate, which cannot be self")
        return self

    @property
    def mix(self) -> list[tuple[str, float]]:
        """Each opponent with its weight."""
        if isinstance(self.opponent, dict):
            return list(self.opponent.items())
        texts = [self.opponent] if isinstance(self.opponent, str) else self.opponent
        return [(text, 1.0) for text in texts]

    @property
    def self_share(self) -> float:
        """The part of its seasons in which the learner meets itself."""
        return sum(w for text, w in self.mix if text == SELF) / sum(w for _, w in self.mix)

    @property
    def agents(self) -> list[str]:
        """The agents that the run needs."""
        texts = [*(text for text, _ in self.mix), self.warm_start]
        return list(dict.fromkeys(text for text in texts if text not in (SELF, None)))

    def seats(self, market: Market) -> tuple[int, ...]:
        """The seats in which the learner trains."""
        if self.seat == "both":
            return tuple(range(market.firms))
        if self.seat >= market.firms:
            raise InputError(
                f'seat must be from 0 to {market.firms - 1}, or "both", not {self.seat}'
            )
        return (self.seat,)

    def seat_of(self, agent: str, market: Market) -> int:
        """A seat in which one of the `agents` plays."""
        own, opponents = self.seats(market)[0], [text for text, _ in self.mix]
        if agent not in opponents:
            return own
        others = [seat for seat in range(market.firms) if seat != own]
        return others[opponents.index(agent) % len(others)]

    def flat(self) -> dict[str, Any]:
        """The keys that `read` takes, as `agent.json` holds them."""
        own = self.model_dump(mode="json", exclude={"options"})
        return own | self.options.model_dump(mode="json")

    def command(self, market: Market, source: str, name: Callable[[str], str]) -> str:
        """The command line that repeats the run, but for `--out`.

        Args:
            market: The run's market.
            source: What stands for it.
            name: Gives what stands for an agent.
        """
        words = ["duopoly", "train"]
        for text, weight in self.mix:
            words += ["--opponent", name(text)]
            words += ["--weight", str(weight)] if isinstance(self.opponent, dict) else []
        fields = TrainingSettings.model_fields | type(self.options).model_fields
        usual = {key: field.default for key, field in fields.items()}
        usual |= self.options.defaults(market)
        teacher = {"warm_start": self.warm_start and name(self.warm_start)}
        for key, value in (self.flat() | teacher).items():
            if key in ("seat", "seed") or (key != "opponent" and value != usual[key]):
                words += [f"--{key.replace('_', '-')}", str(value)]
        return shlex.join(words + (["--market", source] if source != "default" else []))


def tidied(given: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The settings from one source, in the form in which a run keeps them.

    The options in `algorithm = "q:sees=nothing"` become keys. Agents' paths are seen from
    `folder`, and made absolute, so that the run can be resumed from anywhere.
    """
    keys = {key.replace("-", "_"): value for key, value in given.items() if value is not None}
    if "algorithm" in keys:
        keys["algorithm"], options = parse_learner(keys["algorithm"])
        if twice := sorted(options.keys() & keys.keys()):
            raise InputError(f"{twice[0]} is given twice: in algorithm, and by itself")
        keys |= options

    def anchored(agent: Any) -> str:
        text = _text(agent)
        if text == SELF or is_label(text):
            return text
        spec = parse_agent(text if isinstance(agent, str) else agent, folder)
        return str(spec.absolute()) if spec.file else text

    for key in {"opponent", "warm_start"} & keys.keys():
        keys[key] = each_agent(keys[key], anchored)
    return keys
