"""Agents that decide for many markets at once, as all of the package's own do."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from duopoly_env.agent.interface import Agent
from duopoly_env.agent.tabulation import tabulate_period
from duopoly_env.agent.view import Situation, View
from duopoly_env.engine import Layout, layout, seed_sequence
from duopoly_env.errors import InputError, UnsolvableError
from duopoly_env.markets import Market
from duopoly_env.solvers import check_solvable
from duopoly_env.user_code import user_modules

_ONLY_SLOT = np.zeros(1, np.int64)
_OUR_PACKAGES = "duopoly_env", "agents", "training"


def agent_seed(seed: int | None, stream: int) -> int:
    """The seed of the agents' own choices, in a batch whose markets start at this stream."""
    return int(seed_sequence(seed, stream, 1).generate_state(1, np.uint64)[0])


class BatchAgent(Agent):
    """An agent with a slot of memory for each market. Period 0 tells it that a season is new.

    A user's subclass writes `act_many`, and perhaps `make_slots` and `behaviour`. The other members
    are the package's own, and may change.
    """

    compiled = True
    """Whether it decides without Python's lock, so that threads gain."""
    one_at_a_time = False
    """Whether it may have memory that slots do not keep apart."""
    runs_users_code = False
    """Whether asking it runs code that a user wrote."""
    gives_chances = False
    """Whether it is a user's agent with a method `probabilities`."""
    forgets_each_season = False
    """Whether it is a user's policy whose memory the package keeps, and clears for each season."""
    notes: Sequence[str] = ()
    """What the user should know about its answers."""

    @cached_property
    def layout(self) -> Layout:
        """The fields of its observations."""
        return layout(self.market, self.seat, self.information)

    @property
    def table(self) -> np.ndarray | None:
        """The table by which the rules can play it without asking: see `Batch`."""
        return None

    @property
    def has_policy(self) -> bool:
        """Whether its move depends on no more than the period, the prices and the stocks."""
        return self.memoryless and not self.layout.visibility.beliefs

    @property
    def may_have_memory(self) -> bool:
        """Whether it is a user's agent that has memory, or is of a kind that is likely to."""
        return self.one_at_a_time

    @property
    def is_built_in(self) -> bool:
        """Whether the package wrote all of it. If not, it plays only behind a user's checks."""
        kind = type(self)
        return _is_package_class(kind) and not any(
            callable(getattr(kind, n, None)) for n in vars(self)
        )

    @property
    def decides_in_batches(self) -> bool:
        """Not so a user's subclass that may remember one season at a time, and not by slot.

        That is one with its own `act` or `reset`, or one that replaces a built-in `act_many`.
        """
        ours = (kind for kind in type(self).__mro__ if _is_package_class(kind))
        inherited = next(kind for kind in ours if "act_many" in vars(kind)) is not BatchAgent
        names = ("act", "reset", "act_many") if inherited else ("act", "reset")
        return not any(map(self.defined_by_user, names))

    def defined_by_user(self, method: str) -> bool:
        """Whether a user has written or replaced this method."""
        home = next(kind for kind in type(self).__mro__ if method in vars(kind))
        return method in vars(self) or not _is_package_class(home)

    def act(self, observation: np.ndarray) -> int:
        return int(self.act_many(self.layout.checked(observation), _ONLY_SLOT)[0])

    def act_one(self, observation: np.ndarray, situation: Situation) -> int:
        """`act_many` for a batch of one market, whose observation has already been read."""
        return int(self.act_many(observation[None].copy(), _ONLY_SLOT)[0])

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """An action for each row of `observations`, which comes from the market in `slots`."""
        raise NotImplementedError

    def behaviour(self, observations: np.ndarray) -> np.ndarray:
        """A memoryless agent's actions by [row], or a random one's chances by [row, action]."""
        return self.act_many(observations, np.zeros(len(observations), np.int64))

    def for_batch(self, size: int, seed: int | None) -> Self:
        """A copy with `size` slots of its own."""
        twin = copy.copy(self)
        twin.rng = np.random.default_rng()
        twin.make_slots(size)
        twin.reset(seed)
        return twin

    def for_match(self) -> Self:
        """The agent for one match, whose batches of seasons are played one after another."""
        return self

    def seed_markets(self, seed: int | None, first_stream: int) -> None:
        """Seed its own choices, for a batch whose markets have these streams of the seed."""
        self.reset(agent_seed(seed, first_stream))

    def seed_each(self, seeds: Mapping[int, int]) -> None:
        """The same for markets that have a seed each, by slot."""
        self.seed_markets(next(iter(seeds.values())), 0)

    def note_sales(self, slots: np.ndarray, sold: np.ndarray) -> None:
        """Take its own sales so far this season, which unlimited stock does not show."""

    def keep_apart_from(self, others: Sequence["BatchAgent"], size: int, originals: bool) -> None:
        """Make sure that it shares no state with the users' agents in a batch's earlier seats.

        With `originals`, a user's own object may play in place of a copy.
        """

    def leave_users_code(self) -> None:
        """Note that the time from now on is not its user's."""

    def watch(
        self, callback: Callable[[View | None], None], on_load: Callable[[int], None] | None = None
    ) -> None:
        """Be told when any code of a user's in it runs. Earlier callbacks are still called.

        Args:
            callback: Called with the view before that code runs, and with None afterwards.
            on_load: Called with the seat before a copy of that code is loaded.
        """

    def for_user(self) -> Self:
        """The agent as `agents.make` hands it out."""
        return self

    def for_seat(self, market: Market, seat: int) -> "BatchAgent":
        """The agent that plays when a user passes this one for a seat of a market.

        An agent that can change gives a new one, so that no table outlives what it was made from.
        """
        check_made_for(self, market, seat)
        return self

    def make_slots(self, size: int) -> None:
        """Replace its memory with a fresh one for `size` markets."""

    def check_has_policy(self) -> None:
        """Raise `UnsolvableError` unless the solvers can take this agent."""
        check_solvable(self.market, "an exact solution", planes=1, any_moves=True)
        if not self.has_policy:
            why = "depends on the season's history"
            why += "" if self.forgets_each_season else ", or does not declare itself memoryless"
            raise UnsolvableError(f"the agent in seat {self.seat} {why}", seat=self.seat)

    def policy(self, period: int) -> np.ndarray:
        """Its policy in one period, as the solvers take it: see `Policy`."""
        self.check_has_policy()
        if (policy := self.tabulated.get(period)) is None:
            policy = self._tabulate(period)
            if policy.ndim == 4:  # chances would take too much room
                self.tabulated[period] = policy
        return policy

    def _tabulate(self, period: int) -> np.ndarray:
        return tabulate_period(self.layout, period, self.behaviour)

    @cached_property
    def tabulated(self) -> dict[int, np.ndarray]:
        """The periods of its policy that have been tabulated and kept."""
        return {}


def check_made_for(agent: object, market: Market, seat: int) -> None:
    """Refuse an agent whose attributes say that it belongs in another market or seat."""
    its_market, its_seat = getattr(agent, "market", None), getattr(agent, "seat", seat)
    elsewhere = isinstance(its_market, Market) and its_market != market
    if elsewhere or its_seat != seat:
        made = "for another market" if elsewhere else f"with seat={its_seat}"
        raise InputError(
            f"the agent for seat {seat} was made {made}: pass its class or its spec, which plays "
            f"in any seat and market, or make another one with this market and seat={seat}"
        )


def _is_package_class(kind: type) -> bool:
    """A user may well have an `agents/` or a `training.py` of their own."""
    home = kind.__module__
    return home.partition(".")[0] in _OUR_PACKAGES and not user_modules([home])
