"""The baselines by name, and the one way from any form of an agent to an agent in a seat."""

import inspect
import os
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from duopoly_env.agent import (
    AGAINST,
    BatchAgent,
    Mixture,
    NamedSpec,
    SavedSpec,
    Spec,
    is_mix,
    parse_spec,
    weighted_agents,
)
from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from duopoly_env.user_agents import seat_user_agent

BASELINES = {
    "fk": "full_knowledge:FullKnowledge",
    "pk": "partial_knowledge:PartialKnowledge",
    "uk": "unknown_strategy:UnknownStrategy",
    "fixed": "simple:Fixed",
    "undercut": "simple:Undercut",
    "random": "simple:Random",
    "best-response": "best_response:BestResponse",
    "bayes": "bayes:Bayes",
    "hidden-response": "hidden_response:HiddenResponse",
    "equilibrium": "equilibrium:Equilibrium",
}
"""Each baseline's name, with its file in this folder and its class. A new one needs only its line.

A spec's options are its class's arguments after `market` and `seat`. Each is a number, but for
`against`, which is an agent."""

SHIPPED = {"ppo": (AGAINST,), "generalist": ()}
"""The trained agents that come with the package, and their options. `agents.make` loads them."""

LoadTrained = Callable[[NamedSpec | SavedSpec, Market, int], BatchAgent]


def parse_agent(given: str | os.PathLike[str], folder: Path = Path()) -> Spec:
    """An agent's spec, with its paths seen from `folder`. A `Path` is never taken for a name."""
    text = given if isinstance(given, str) else os.fspath((folder / given).absolute())
    options = {name: _options(name) for name in BASELINES}
    return parse_spec(text, options | SHIPPED, folder)


def refuse_trained(spec: NamedSpec | SavedSpec, market: Market, seat: int) -> BatchAgent:
    """Stand in for the loader of trained agents, which this package cannot import."""
    raise InputError(
        f"{spec} is a trained agent, which the package `agents` loads: "
        f"pass agents.make({str(spec)!r}, market, seat={seat})"
    )


def seat_agent(
    given: Any, market: Market, seat: int, load_trained: LoadTrained = refuse_trained
) -> BatchAgent:
    """A spec, a function, a class, an object or a mix as an agent that is ready for this seat."""
    if is_mix(given):
        members, weights = weighted_agents(given)
        return Mixture([seat_agent(one, market, seat, load_trained) for one in members], weights)
    spec = parse_agent(given) if isinstance(given, str | os.PathLike) else given
    if not isinstance(spec, NamedSpec | SavedSpec):
        return seat_user_agent(spec, market, seat)
    if isinstance(spec, SavedSpec) or spec.name in SHIPPED:
        return load_trained(spec, market, seat)
    options: dict[str, Any] = {key: _number(spec, text) for key, text in spec.options}
    if spec.against is not None and market.firms == 2:
        options[AGAINST] = _rival(spec.against, market, 1 - seat, load_trained)
    elif spec.against is not None:
        options[AGAINST] = spec.against  # the baseline refuses the market, in its own words
    return _baseline(spec.name)(market, seat, **options)


def _baseline(name: str) -> Callable[..., BatchAgent]:
    return resolve_name(f"{__package__}.{BASELINES[name]}")


@cache
def _options(name: str) -> tuple[str, ...]:
    parameters = list(inspect.signature(_baseline(name)).parameters.values())[2:]
    return tuple(p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD)


def _rival(spec: Spec, market: Market, seat: int, load_trained: LoadTrained) -> BatchAgent:
    if isinstance(spec, NamedSpec) and spec.name in BASELINES and spec.against is None:
        return _shared_baseline(spec, market, seat)
    return seat_agent(spec, market, seat, load_trained)


@lru_cache(maxsize=16)
def _shared_baseline(spec: NamedSpec, market: Market, seat: int) -> BatchAgent:
    """The same object each time, so that the response to it is solved once."""
    return seat_agent(spec, market, seat)


def _number(spec: NamedSpec, text: str) -> float:
    try:
        return int(text) if text.isdecimal() and len(text) < 16 else float(text)
    except ValueError:
        raise InputError(f"{spec}: {text!r} should be a number, such as 0.8 or 200") from None
