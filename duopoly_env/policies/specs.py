"""Specs such as `pk:z=0.6`, and the scripted agents that they name."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from duopoly_env.errors import InputError, UnsolvableError, unknown
from duopoly_env.markets.market import Market
from duopoly_env.players.batched import BatchAgent
from duopoly_env.players.guests import seat_guest
from duopoly_env.policies.bayes import Bayes
from duopoly_env.policies.full_knowledge import BestResponse, FullKnowledge
from duopoly_env.policies.partial_knowledge import PartialKnowledge
from duopoly_env.policies.simple import Fixed, Random, Undercut
from duopoly_env.policies.unknown_strategy import UnknownStrategy
from duopoly_env.solvers.induction import check_solvable

Maker = Callable[[str, Market, int], BatchAgent]

SCRIPTED: dict[str, tuple[Callable[..., BatchAgent], tuple[str, ...]]] = {
    "fk": (FullKnowledge, ()),
    "pk": (PartialKnowledge, ("z",)),
    "uk": (UnknownStrategy, ()),
    "fixed": (Fixed, ("price",)),
    "undercut": (Undercut, ("floor",)),
    "random": (Random, ()),
    "best-response": (BestResponse, ("against",)),
    "bayes": (Bayes, ("against",)),
}
"""Each name's class and options. An option is a number, but for `against`, which is a spec."""

RESPONDERS = {name for name, (_, options) in SCRIPTED.items() if "against" in options}


def spec_name(spec: str) -> str:
    """The name before a spec's options, tidied."""
    return spec.partition(":")[0].strip().lower().replace("_", "-")


def spec_option(spec: str, allowed: Iterable[str]) -> dict[str, str]:
    """A spec's option, if it has one. Its value runs to the end, and so can be a spec itself."""
    if not (text := spec.partition(":")[2].strip()):
        return {}
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals and key.lower() not in allowed and (first := next(iter(allowed), None)):
        raise InputError(f"{spec}: name the option, as in {spec_name(spec)}:{first}={text}")
    if key.lower() not in allowed:
        raise unknown(f"option of {spec_name(spec)}:", key, allowed)
    if not equals or not value:
        raise InputError(f"{spec}: give the option a value, as in {spec_name(spec)}:{key}=…")
    return {key.lower(): value}


def make_scripted(
    spec: str, market: Market, seat: int, make_rival: Maker | None = None
) -> BatchAgent:
    """The scripted agent that a spec names. `make_rival` resolves specs that are not scripted."""
    if (name := spec_name(spec)) not in SCRIPTED:
        error = unknown("scripted agent", spec, SCRIPTED)
        raise InputError(f"{error}. For any other agent, pass the object from agents.make")
    build, allowed = SCRIPTED[name]
    option = spec_option(spec, allowed)
    if name not in RESPONDERS:
        return build(market, seat, **{key: _number(spec, text) for key, text in option.items()})
    if not option:
        raise InputError(f"say whom {name} expects, as in {name}:against=uk")
    check_solvable(market, name, planes=1)
    if make_rival is None or spec_name(option["against"]) in SCRIPTED.keys() - RESPONDERS:
        rival = _shared_rival(option["against"], market, 1 - seat)
    else:
        rival = make_rival(option["against"], market, 1 - seat)
    if not rival.has_rule:
        raise UnsolvableError(
            f"{name} needs a memoryless rival, and {option['against']} depends on the season's "
            "history or does not declare itself memoryless"
        )
    return build(market, seat, rival)


def seat_agent(given: Any, market: Market, seat: int) -> BatchAgent:
    """A scripted agent's spec, an agent or a function, ready to play in this seat."""
    if isinstance(given, str):
        return make_scripted(given, market, seat)
    return seat_guest(given, market, seat)


@lru_cache(maxsize=16)
def _shared_rival(spec: str, market: Market, seat: int) -> BatchAgent:
    """The same object each time, so that the response to it is solved once."""
    return make_scripted(spec, market, seat)


def _number(spec: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{spec}: {text!r} should be a number, such as 0.8 or 200") from None
