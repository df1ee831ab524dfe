"""A batch of markets with agents in some or all of its seats."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext

import numpy as np

from duopoly_env.agent.batched import BatchAgent
from duopoly_env.agent.mixture import MemberQueue, Mixture
from duopoly_env.agent.view import Situation, situations
from duopoly_env.compiling import kernel
from duopoly_env.engine import (
    NOBODY,
    UNDECIDED,
    Batch,
    Rules,
    Stack,
    State,
    Visibility,
    advance,
    is_over,
    leaves_to_chance,
    write_observation,
)
from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from duopoly_env.user_code import switching


class Match:
    """The rules play the agents that are tables. The others are shown their observations.

    The rules also play one mix of tables, as a stack with a scenario for each member.

    Args:
        agents: One for each seat, or None for the learner, who plays from outside.
        stack: Scenarios to play in place of the market and the agents, which are then its first.
        beliefs: Whether the learner needs the public beliefs.
        originals: Whether a user's own object may play in place of a copy. By default it may if
            there is a learner.
    """

    def __init__(
        self,
        market: Market,
        agents: Sequence[BatchAgent | None],
        size: int,
        *,
        stack: Stack | None = None,
        beliefs: bool = False,
        record: bool = False,
        originals: bool | None = None,
    ) -> None:
        learner = next((seat for seat, agent in enumerate(agents) if agent is None), NOBODY)
        stack, mix = (stack, None) if stack else _stacked(market, agents)
        asked = (a for a in agents if a is not None and a is not mix and a.table is None)
        self.asked = [agent.for_batch(size, None) for agent in asked]
        users = [agent for agent in self.asked if agent.runs_users_code]
        originals = learner != NOBODY if originals is None else originals
        for index, agent in enumerate(users):
            agent.keep_apart_from(users[:index], size, originals)
        self.batch = Batch(
            stack,
            size,
            beliefs=beliefs or any(agent.layout.visibility.beliefs for agent in self.asked),
            record=record,
            learner=learner,
        )
        self.queue = None if mix is None else MemberQueue(mix.for_batch(size, None), size)
        if queue := self.queue:
            self.batch.rules = self.batch.rules._replace(mix=queue.mix.seat, members=queue.members)
        self._users = users
        self._visibilities = np.zeros((market.firms, 3), np.int64)
        for agent in self.asked:
            self._visibilities[agent.seat] = agent.layout.visibility

    def seed(self, seed: int | None, first_stream: int = 0) -> None:
        """Seed the markets' luck and the agents' own random choices."""
        self.batch.seed(seed, first_stream)
        self.seed_agents(seed, first_stream)

    def seed_agents(self, seed: int | None, first_stream: int) -> None:
        """Seed the agents' own random choices."""
        for agent in self.asked:
            agent.seed_markets(seed, first_stream)
        if self.queue:
            self.queue.mix.seed_markets(seed, first_stream)
            self.queue.draw_anew()

    def seed_rows(self, seeds: Mapping[int, int]) -> None:
        """Seed some markets, each as if it were a batch of its own."""
        for row, seed in seeds.items():
            self.batch.seed(seed, rows=slice(row, row + 1))
        for agent in self.asked if seeds else []:
            agent.seed_each(seeds)
        if self.queue and seeds:
            self.queue.mix.seed_each(seeds)
            self.queue.draw_anew()

    def open(self, rows: np.ndarray) -> None:
        """Start these markets' next seasons, and play up to the learner's turn or to the end."""
        self.batch.open(rows)
        self.ask()

    def close(self) -> None:
        """Let go of users' own objects, so that they can play elsewhere."""
        for agent in self._users:
            agent.make_slots(self.batch.size)

    def ask(self) -> None:
        """Let the agents move until every market waits for the learner or is over."""
        if self.asked and self.batch.size > 1:
            self._ask_many_markets()
        elif self.asked:
            with switching() if self._users else nullcontext():
                self._ask_one_market()
            self._leave_users_code()
        if self.queue:
            self.queue.refill()

    def _ask_many_markets(self) -> None:
        batch, moved = self.batch, True
        while moved:
            moved = False
            for agent in self.asked:
                if len(rows := batch.waiting_for(agent.seat)):
                    if batch.market.unlimited:
                        agent.note_sales(rows, batch.state.sold[rows, agent.seat])
                    batch.play(rows, agent.act_many(batch.observe(agent.layout, rows), rows))
                    moved = True

    def _ask_one_market(self) -> None:
        """The same with one compiled call a move, for agents that play a season at a time."""
        batch, level, unlimited = self.batch, UNDECIDED, self.batch.market.unlimited
        shown = np.empty(max(agent.layout.size for agent in self.asked), np.float32)
        movers = {agent.seat: (agent, shown[: agent.layout.size]) for agent in self.asked}
        ours = movers.keys() - {agent.seat for agent in self._users}
        while True:
            seat, situation = batch.call(_advance_one, level, self._visibilities, shown)
            if seat == NOBODY:
                return
            agent, observation = movers[seat]
            if seat in ours:
                self._leave_users_code()
            if unlimited:
                agent.note_sales(batch.rows, batch.state.sold[:, seat])
            if len(self._visibilities) > 2:
                situation = next(situations(agent.layout, observation[None]))
            level = agent.act_one(observation, situation) + 1

    def _leave_users_code(self) -> None:
        for agent in self._users:
            agent.leave_users_code()


def _stacked(market: Market, agents: Sequence[BatchAgent | None]) -> tuple[Stack, Mixture | None]:
    """The agents' tables, with a scenario for each member of the first mix that the rules play."""
    stack, tables = Stack(), [None if agent is None else rules_table(agent) for agent in agents]
    for seat, agent in enumerate(agents):
        if isinstance(agent, Mixture) and all(map(_never_draws, members := agent.members)):
            for member in members:
                tables[seat] = rules_table(member)
                stack.add(market, tables)
            return stack, agent
    stack.add(market, tables)
    return stack, None


def _never_draws(agent: BatchAgent) -> bool:
    return (table := agent.table) is not None and not leaves_to_chance(table)


def rules_table(agent: BatchAgent) -> np.ndarray | None:
    """The agent's table. The rules would show it the rival's stock, whatever the agent may see."""
    table = agent.table
    if table is not None and table.shape[4] > 1 and not agent.layout.visibility.rival_stock:
        raise InputError('a table that depends on the rival\'s stock needs information = "full"')
    return table


@kernel
def _advance_one(
    rules: Rules, state: State, level: int, visibilities: np.ndarray, observation: np.ndarray
) -> tuple[int, Situation]:
    """Play until a firm must be asked, and write what it sees.

    Returns its seat, or NOBODY, and its situation as it is in a duopoly.
    """
    advance(rules, state, 0, level)
    period, seat = divmod(int(state.move[0]), len(rules.opening))
    stocks, levels, rival = state.stock[0], state.level[0], (seat + 1) % len(rules.opening)
    situation = period, stocks[seat], levels[seat], (levels[rival],), (stocks[rival],)
    if is_over(rules, state, 0) or seat == rules.learner:
        return NOBODY, situation
    visibility = Visibility(seat, visibilities[seat, 1] > 0, visibilities[seat, 2] > 0)
    write_observation(rules, state, 0, visibility, observation)
    return seat, situation
