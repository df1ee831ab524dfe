"""In a worker: load entrants afresh, and have the black box watch their code."""

import pickle
import random
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent, UserAgent
from duopoly_env.engine import seed_sequence
from duopoly_env.errors import AgentError, InputError, MissingExtraError
from duopoly_env.markets import Market
from training.tournaments.entrants import Entrant
from training.workers import AgentFiles, crash_record

_MOST_KEPT = 64
_kept: dict[tuple[str, Market, int], BatchAgent] = {}


def take_seat(entrant: Entrant, market: Market, seat: int) -> BatchAgent:
    """The entrant as an agent. One without memory is kept, so that it is tabulated once.

    Raises:
        AgentError: If a user's entrant does not load.
    """
    if (key := (entrant.digest, market, seat)) in _kept:
        return _kept[key]
    agent = _load(entrant, market, seat)
    if agent.memoryless:
        _kept[key] = agent
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
    return agent


def seed_globals(seed: int) -> None:
    """Seed the generators that users' code is likely to draw from."""
    number = int(seed_sequence(seed).generate_state(1)[0])
    random.seed(number)
    np.random.seed(number)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(number)


def _load(entrant: Entrant, market: Market, seat: int) -> BatchAgent:
    box = crash_record.in_this_worker
    if entrant.built_in or box is None:
        return make_batch_agent(_opened(entrant.source), market, seat)
    box.loading(seat)
    try:
        agent = make_batch_agent(_opened(entrant.source), market, seat)
    except MissingExtraError:
        raise
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else repr(error)
        raise AgentError(seat, cause, box.read().situation) from None
    box.witness(None)
    if isinstance(agent, UserAgent):
        agent.witness = box.witness
    return agent


def _opened(source: str | AgentFiles | bytes) -> Any:
    if isinstance(source, AgentFiles):
        return source.unpack(_scratch() / source.digest())
    return pickle.loads(source) if isinstance(source, bytes) else source


@cache
def _scratch() -> Path:
    return Path(tempfile.mkdtemp())  # within the supervisor's folder, which it removes
