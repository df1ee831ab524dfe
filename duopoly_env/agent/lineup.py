"""A batch of markets with agents in some or all of its seats."""

from collections.abc import Sequence

import numpy as np

from duopoly_env.agent.batched import BatchAgent
from duopoly_env.engine import NOBODY, Batch, seed_sequence
from duopoly_env.markets import Market


class Lineup:
    """The rules play the agents that are tables. The others are shown their observations.

    Args:
        agents: One for each seat, or None for the learner, who plays from outside.
        beliefs: Whether the learner needs the public beliefs.
    """

    def __init__(
        self,
        market: Market,
        agents: Sequence[BatchAgent | None],
        size: int,
        *,
        beliefs: bool = False,
        record: bool = False,
    ) -> None:
        self.asked = [a.for_batch(size, None) for a in agents if a is not None and a.table is None]
        self.batch = Batch(
            market,
            size,
            tables=[None if agent is None else agent.table for agent in agents],
            beliefs=beliefs or any(agent.layout.visibility.beliefs for agent in self.asked),
            record=record,
            learner=next((seat for seat, agent in enumerate(agents) if agent is None), NOBODY),
        )

    def seed(self, seed: int | None, first_stream: int = 0) -> None:
        """Seed the markets' luck and the agents' own random choices."""
        self.batch.seed(seed, first_stream)
        self.seed_agents(seed, first_stream)

    def seed_agents(self, seed: int | None, first_stream: int = 0) -> None:
        """Seed only the agents' own random choices."""
        for agent in self.asked:
            agent.reset(int(seed_sequence(seed, first_stream, 1).generate_state(1, np.uint64)[0]))

    def open(self, rows: np.ndarray) -> None:
        """Start these markets' next seasons, and play up to the learner's turn or to the end."""
        self.batch.open(rows)
        self.ask()

    def ask(self) -> None:
        """Let the agents move until every market waits for the learner or is over."""
        batch, moved = self.batch, True
        while moved:
            moved = False
            for agent in self.asked:
                if len(rows := batch.waiting_for(agent.seat)):
                    batch.play(rows, agent.act_many(batch.observe(agent.layout, rows), rows))
                    moved = True
