"""Call a user's constructor and `reset` as they were written, or say what to write."""

import inspect
from typing import Any

from duopoly_env.agent import Agent, BatchAgent
from duopoly_env.errors import InputError, warn
from duopoly_env.markets import Market
from duopoly_env.user_agents.policies import PolicyAgent
from duopoly_env.user_agents.signatures import parameters, required, takes
from duopoly_env.user_code import describe

WRITE_INIT = (
    "write def __init__(self, market, seat), with a default for any further argument, and call "
    "Agent.__init__(self, market, seat) in it, as well as the __init__ of any other base"
)
_PASS_OBJECT = "pass an object that you have made"


def built(agent: Any, market: Market, seat: int) -> Any:
    """An object for the seat in place of a class or a policy. Anything else stays as it is."""
    if isinstance(agent, PolicyAgent):
        return agent.seated(market, seat)
    if not isinstance(agent, type):
        return agent
    try:
        made = _construct(agent, market, seat)
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) and agent.__module__.startswith("duopoly_env."):
            raise
        mend = ""
        if lacks_seat(error) or _has_wrong_arguments(error, agent):
            mend = f". To mend that, {WRITE_INIT if issubclass(agent, Agent) else _PASS_OBJECT}"
        failure = f"{agent.__name__}(market, seat) failed: {describe(error)}"
        raise InputError(failure + mend) from error
    if isinstance(made, Agent):
        for name, value in vars(Agent(market, seat)).items():  # if it never called Agent.__init__
            if getattr(made, name, None) is None:
                vars(made)[name] = value
        elsewhere = isinstance(made.market, Market) and (made.market, made.seat) != (market, seat)
        if elsewhere and not (isinstance(made, BatchAgent) and made.is_built_in):
            raise InputError(
                f"{agent.__name__} did not take the market and the seat that it is to play in: "
                + WRITE_INIT
            )
    return made


def lacks_seat(error: BaseException) -> bool:
    """Whether the error is about an attribute that `Agent.__init__` sets."""
    return isinstance(error, AttributeError) and error.name in ("market", "seat", "rng")


def reset_arguments(agent: Any) -> tuple[str, ...] | None:
    """The arguments to give its `reset`, which may or may not take a seed. None if it has none."""
    if not callable(reset := getattr(agent, "reset", None)):
        return None
    if any(parameter.name != "seed" for parameter in required(reset)):
        mend = "write def reset(self, seed=None), which is called before each season"
        if hasattr(agent, "act"):
            raise InputError(f"the reset of {type(agent).__name__} needs other arguments: {mend}")
        warn(f"the reset of {type(agent).__name__} needs arguments, and is never called: {mend}")
        return None
    return ("seed",) if takes(reset, "seed") else ()


def start_season(agent: Any, arguments: tuple[str, ...], seed: int) -> None:
    """Call its `reset`. An `Agent` whose own one forgets to seed `rng` has that done for it."""
    overrides = isinstance(agent, Agent) and type(agent).reset is not Agent.reset
    if overrides and agent._own_rng is getattr(agent, "rng", agent):
        Agent.reset(agent, seed)
    agent.reset(**dict.fromkeys(arguments, seed))


def _has_wrong_arguments(error: BaseException, kind: type) -> bool:
    """Whether the error is about the call of its own constructor, or of a base's."""
    calls = tuple(base.__name__ + end for base in kind.__mro__ for end in (".__init__()", "()"))
    return isinstance(error, TypeError) and any(call in str(error) for call in calls)


def _construct(kind: type, market: Market, seat: int) -> Any:
    """Give a constructor the market and the seat, as far as it takes them."""
    offered = {"market": market, "seat": seat}
    by_name = {name: value for name, value in offered.items() if takes(kind, name)}
    sorts = [parameter.kind for parameter in parameters(kind)]
    if issubclass(kind, Agent) and not by_name and sorts[:1] == [inspect.Parameter.VAR_POSITIONAL]:
        return kind(market, seat)
    return kind(**by_name)
