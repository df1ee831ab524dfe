"""Make an agent from a spec, a class or a function."""

import inspect
import os
from pathlib import Path
from typing import Any

from agents.learned.manifest import shipped_folder
from agents.sb3_models import SB3Agent
from agents.specs import SHIPPED, file_spec, is_named
from duopoly_env.errors import InputError, require_extra, whole_number
from duopoly_env.markets.files import MarketLike, load_market
from duopoly_env.markets.market import Market
from duopoly_env.players.agent import Agent
from duopoly_env.players.batched import BatchAgent
from duopoly_env.players.guests import seat_guest
from duopoly_env.policies.specs import make_scripted, spec_name
from duopoly_env.user_code import load_object


def make(spec: Any, market: MarketLike = "default", seat: int = 0) -> Agent:
    """An agent for one seat of a market.

    Args:
        spec: A name with its option, such as "pk:z=0.6"; a saved run's folder; "file.py:name";
            or in Python an agent class, an agent, or a function from a `View` to a price.

    Raises:
        InputError: If the spec names nothing, or the agent cannot play in this market.
    """
    market = load_market(market)
    return make_batch_agent(spec, market, whole_number("seat", seat, 0, market.firms - 1))


def make_batch_agent(spec: Any, market: Market, seat: int) -> BatchAgent:
    """`make`, for checked arguments."""
    if isinstance(spec, os.PathLike):
        spec = os.fspath(Path(spec).absolute())
    if not isinstance(spec, str):
        return _from_object(spec, market, seat)
    if spec_name(spec) == SHIPPED:
        return _saved(shipped_folder(spec, seat), market, seat)
    if is_named(spec):
        return make_scripted(spec, market, seat, make_batch_agent)
    found = file_spec(spec)
    assert found is not None
    if not found.name:
        return _saved(found.path, market, seat)
    if isinstance(loaded := load_object(found.path, found.name), str):
        raise InputError(f"{spec} is text, and should be a function or an agent class")
    return _from_object(loaded, market, seat)


def _saved(path: Path, market: Market, seat: int) -> BatchAgent:
    require_extra("train", "A trained agent")
    from agents.learned.weights import load_agent

    return load_agent(path, market, seat)


def _from_object(given: Any, market: Market, seat: int) -> BatchAgent:
    if isinstance(given, SB3Agent):
        return given.moved(market, seat)
    return seat_guest(
        _build(given, market, seat) if isinstance(given, type) else given, market, seat
    )


def _build(kind: type, market: Market, seat: int) -> Any:
    """An object of a user's class, which is given the market and the seat if it takes them."""
    parameters = inspect.signature(kind).parameters.values()
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    names = {parameter.name for parameter in parameters}
    offered = {"market": market, "seat": seat}
    try:
        return kind(**{key: value for key, value in offered.items() if takes_all or key in names})
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{kind.__name__}(market, seat) failed: {type(error).__name__}: {error}"
        ) from error
