"""In a worker: make an entrant's agent for a seat, and have the worker watch its code.

A user's code runs in the worker itself only if it is plain. Any other gets a process of its own
for each seat of each job, so nothing that it changes reaches a rival, the rules or a later job.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent, FileSpec, Spec, is_mix
from duopoly_env.errors import AgentError, InputError
from duopoly_env.markets import Market
from duopoly_env.user_agents import noting_choices
from duopoly_env.user_code import Needs, needs_of_file
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.policies import restore_policy
from training.tournaments.play.remote_agent import RemoteAgent
from training.workers import QUICKEST_START, WHILE_LOADING, OwnProcess, in_words, loading, watch

_MOST_KEPT = 128
_kept: dict[tuple[str, str, Market, int], BatchAgent] = {}
_processes: list[OwnProcess] = []


@contextmanager
def entrants_processes() -> Iterator[set[Path]]:
    """Around a job. At its end they are ended, and the set holds the files that they read."""
    read: set[Path] = set()
    try:
        yield read
    finally:
        while _processes:
            read |= _processes.pop().close()


def take_seat(entrant: Entrant, market: Market, seat: int) -> BatchAgent:
    """The entrant as an agent. One without memory is kept, so that it is solved or tried once.

    Raises:
        AgentError: If a user's entrant does not load.
    """
    key = entrant.label, entrant.digest, market, seat
    kept = None if entrant.start_method else _kept.pop(key, None)
    agent = kept or load_agent(entrant, market, seat)
    if type(agent) is RemoteAgent:
        agent.apply(restore_policy, entrant.policies[seat])
        return cast(BatchAgent, agent)
    restore_policy(agent, entrant.policies[seat])
    if agent.memoryless:
        _kept[key] = agent
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
    return agent


def load_agent(entrant: Entrant, market: Market, seat: int, beside: Any = None) -> Any:
    """The entrant as a new agent, with no tables and no notes from an earlier job.

    If it is `beside` an agent of its own that has a process, it is made in that one.
    """
    if entrant.solved:
        return entrant.solved[seat]
    if entrant.built_in or entrant.files is None:
        return make_batch_agent(entrant.agent, market, seat)
    given = entrant.files.unpack()
    if type(beside) is RemoteAgent:
        return beside.process.call(_watched, given, market, seat)
    if not entrant.start_method and (needs := _needs(given)):
        return _watched(given, market, seat, needs)
    process = OwnProcess(seat, entrant.start_method or QUICKEST_START, RemoteAgent.or_proxy)
    _processes.append(process)
    return process.call(_watched, given, market, seat)


def _needs(given: Any) -> Needs | None:
    """What its code may use, if that is plain. A saved agent is only weights."""
    if is_mix(given):
        runs_no_code = all(
            isinstance(a, Spec) and not isinstance(a.file, FileSpec) for a, _ in given
        )
        return Needs() if runs_no_code else None
    if not isinstance(given, Spec):
        return given.needs
    return needs_of_file(given.file.path) if isinstance(given.file, FileSpec) else Needs()


def _watched(given: Any, market: Market, seat: int, needs: Needs | None = None) -> BatchAgent:
    try:
        with loading(seat), noting_choices():
            agent = make_batch_agent(given, market, seat)
    except BaseException as error:
        cause = str(error) if isinstance(error, InputError) else f"raised {in_words(error)}"
        reason = error.reason if isinstance(error, AgentError) else cause
        raise AgentError(seat, reason, WHILE_LOADING) from None
    watch(agent, prints=not needs or needs.output)
    if source := getattr(agent, "source", None):
        source.needs = needs
    return agent
