"""In a worker: make an entrant's agent for a seat, and have the worker watch its code."""

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent
from duopoly_env.errors import AgentError, InputError, MissingExtraError
from duopoly_env.markets import Market
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.policies import restore_policy
from training.workers import loading, watch

WHILE_LOADING = "while loading"

_MOST_KEPT = 128
_kept: dict[tuple[str, str, Market, int], BatchAgent] = {}


def take_seat(entrant: Entrant, market: Market, seat: int) -> BatchAgent:
    """The entrant as an agent. One without memory is kept, so that it is solved or tried once.

    Raises:
        AgentError: If a user's entrant does not load.
    """
    key = entrant.label, entrant.digest, market, seat
    agent = _kept.pop(key, None) or load_agent(entrant, market, seat)
    restore_policy(agent, entrant.policies[seat])
    if agent.memoryless:
        _kept[key] = agent
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
    return agent


def load_agent(entrant: Entrant, market: Market, seat: int) -> BatchAgent:
    """The entrant as a new agent, with no tables and no notes from an earlier job."""
    if entrant.solved:
        return entrant.solved[seat]
    if entrant.built_in or entrant.files is None:
        return make_batch_agent(entrant.agent, market, seat)
    given = entrant.files.unpack()
    try:
        with loading(seat):
            agent = make_batch_agent(given, market, seat)
    except MissingExtraError:
        raise
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else repr(error)
        raise AgentError(seat, getattr(error, "reason", cause), WHILE_LOADING) from None
    watch(agent)
    return agent
