"""The one way from whatever a user wrote to an agent in a seat."""

from typing import Any

import numpy as np

from duopoly_env.agent import BatchAgent, FileSpec, GivenTable, check_made_for, checked_table
from duopoly_env.arrays import as_array
from duopoly_env.engine import check_information
from duopoly_env.errors import AgentError, InputError
from duopoly_env.markets import Market
from duopoly_env.user_agents.answers import sb3_mend
from duopoly_env.user_agents.claims import UserAgent
from duopoly_env.user_agents.construction import built
from duopoly_env.user_agents.player import Player
from duopoly_env.user_agents.policies import SeatedPolicy
from duopoly_env.user_agents.source import AgentSource
from duopoly_env.user_agents.verification import LOADS_IF_IT_DRAWS
from duopoly_env.user_code import PackedAgent, describe, switching


def seat_user_agent(given: Any, market: Market, seat: int) -> BatchAgent:
    """A user's file, class, object, policy or pricing function, ready to play in this seat."""
    return _seat_source(AgentSource(given), market, seat)


def _seat_source(source: AgentSource, market: Market, seat: int) -> BatchAgent:
    if isinstance(source.given, FileSpec | PackedAgent | type):
        sample = source.copy(market, seat, 0).agent
    else:
        sample = built(source.given, market, seat)
    if isinstance(sample, Player):  # from `agents.make`, so it follows the user's object
        return _seat_source(sample.agent.source.renewed(), market, seat)
    if isinstance(sample, BatchAgent) and sample.is_built_in:
        return sample.for_seat(market, seat)
    if not hasattr(sample, "act") and not callable(sample):
        raise InputError(
            "an agent is a spec such as 'uk', an object with a method act(observation), or a "
            f"function of a view, not {sample!r:.60}{sb3_mend(sample)}"
        )
    if hasattr(sample, "act"):
        check_made_for(sample, market, seat)
    if (table := _steady_table(source, sample, market, seat)) is not None:
        return _UsersTable(sample, table)
    return UserAgent(source, sample, market, seat, _seat_source)


class _UsersTable(GivenTable):
    """A checked copy of the table of a user's agent, whose code is then needed no more."""

    def __init__(self, users_own: BatchAgent, table: np.ndarray) -> None:
        information = check_information(users_own.information)
        super().__init__(users_own.market, users_own.seat, table, information)
        self._users_own: BatchAgent | None = users_own

    def for_user(self) -> Any:
        return self if self._users_own is None else self._users_own

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_users_own": None}


def _steady_table(source: AgentSource, sample: Any, market: Market, seat: int) -> np.ndarray | None:
    """The agent's table, if it plays by one that is the same in every copy and at every look."""
    if not isinstance(sample, BatchAgent) or isinstance(sample, SeatedPolicy):
        return None
    if not (sample.decides_in_batches and sample.memoryless) or sample.defined_by_user("act_many"):
        return None
    first, drew = _read_table(source, market, seat, 0)
    if first is None:
        return None
    table = checked_table(first[0], market, seat, check_information(sample.information))
    for seed in range(LOADS_IF_IT_DRAWS if drew else 2):
        looks = _read_table(source, market, seat, seed)[0] if seed else first
        if not looks or not all(np.array_equal(look, first[0]) for look in looks):
            return None
    return table


def _read_table(
    source: AgentSource, market: Market, seat: int, seed: int
) -> tuple[list[np.ndarray] | None, bool]:
    """Two looks at a new copy's table, and whether the copy used a random generator."""
    loaded = source.copy(market, seat, seed)
    with switching():
        loaded.isolation.enter()
        try:
            looks = None
            if (table := loaded.agent.table) is not None:
                looks = [as_array(table).copy(), as_array(loaded.agent.table)]
        except (Exception, SystemExit) as error:
            raise AgentError(seat, f"raised {describe(error)}", "giving its table") from error
    return looks, loaded.drew_while_loading or loaded.has_drawn
