"""The learners by name. Each is imported only when it is asked for."""

from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import Any

from duopoly_env.agent import parse_named
from duopoly_env.errors import InputError, require_extra, unknown
from duopoly_env.markets import Market
from training.learning.learner import LearnerSetup, Options
from training.learning.memory import check_memory

LEARNERS = {
    "ppo": "training.learning.sb3.algorithms:PPOOptions",
    "dqn": "training.learning.sb3.algorithms:DQNOptions",
    "recurrent-ppo": "training.learning.sb3.algorithms:RecurrentPPOOptions",
    "q": "training.learning.q:QOptions",
    "pooled": "training.learning.pooled:PooledOptions",
    "model-based": "training.learning.model_based:ModelBasedOptions",
}
"""Where each learner's `Options` are."""


def options_class(name: str) -> type[Options]:
    """The class of a learner's options."""
    return resolve_name(LEARNERS[name])


def parse_learner(text: str) -> tuple[str, dict[str, str]]:
    """The name and the options in a learner's spec, such as `q:discount=0,learning_rate=0.1`."""
    if not isinstance(text, str):
        raise unknown("learner", text, LEARNERS)
    spec = parse_named(text, _OptionNames(), what="learner")
    return spec.name, dict(spec.options)


def make_options(name: str, market: Market, given: Mapping[str, Any]) -> Options:
    """A learner's checked options, with its defaults for this market where none are given."""
    kind = options_class(name)
    if kind.extra:
        require_extra(kind.extra, f"The learner {name}")
    try:
        return kind(**kind.defaults(market) | dict(given))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def check_task(options: Options, task: LearnerSetup, at_once: int = 1) -> None:
    """Refuse a task that the learner cannot take, or of which `at_once` do not fit in memory."""
    options.check(task)
    check_memory(options.memory(task), at_once)


class _OptionNames(Mapping[str, list[str]]):
    """The names of each learner's options, as the parser of specs takes them."""

    def __getitem__(self, name: str) -> list[str]:
        return list(options_class(name).model_fields)

    def __contains__(self, name: object) -> bool:
        return name in LEARNERS

    def __iter__(self) -> Iterator[str]:
        return iter(LEARNERS)

    def __len__(self) -> int:
        return len(LEARNERS)
