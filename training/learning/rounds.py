"""Play a round of whole seasons, and read its record from one seat."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from duopoly_env.agent import BatchAgent, Match
from duopoly_env.engine import Batch
from training.learning.opponents import Opponents, unmixed


class Moves(NamedTuple):
    """What one seat met, did and earned. Every array starts with the axes [row, period].

    Attributes:
        made: Whether it had stock, and so made a move. Elsewhere the other entries mean nothing.
        levels: By [firm] too: the standing prices just before the move.
        stock: By [firm] too: the stocks just before the move.
        action: The index of the price that it set.
        reward: Its profit until its next move, undiscounted. The last includes the salvage value.
    """

    made: np.ndarray
    levels: np.ndarray
    stock: np.ndarray
    action: np.ndarray
    reward: np.ndarray


class PlayedSeasons(NamedTuple):
    """Seasons that a learner played in one seat.

    Attributes:
        seat: The learner's seat.
        batch: The markets, which kept records, at the season's end.
        opponent: Which member of a duopoly's mix it met. The fixed members count from 0, and the
            learner itself and all its snapshots share the next number.
    """

    seat: int
    batch: Batch
    opponent: int = 0

    @property
    def steps(self) -> int:
        """The number of moves that the learner made."""
        return int(np.count_nonzero(self.batch.record_of(self.seat).chosen))

    def moves(self) -> Moves:
        """The record, period by period."""
        seat, market, record = self.seat, self.batch.market, self.batch.record_of(self.seat)
        chosen = record.chosen
        reward = record.sales * (self.batch.rules.prices[chosen] - market.cost[seat])
        reward[:, -1] += self.batch.leftovers()[:, seat] * market.salvage[seat]
        return Moves(chosen > 0, record.levels, record.stock, np.maximum(chosen - 1, 0), reward)


def play_seasons(agents: Sequence[BatchAgent], seasons: int, seed: int) -> Batch:
    """Let these agents, one for each seat in order, play whole seasons, and keep the record."""
    match = Match(agents[0].market, agents, seasons, record=True)
    match.seed(int(seed))
    match.open(match.batch.rows)
    return match.batch


def play_round(
    explorers: Mapping[int, BatchAgent],
    opponents: Opponents,
    seasons: int,
    rng: np.random.Generator,
) -> list[PlayedSeasons]:
    """Share the seasons evenly among the learner's seats, and by chance among a mix's members."""
    played = []
    for seat, explorer in explorers.items():
        weights, teams = zip(*unmixed(opponents.team(seat)), strict=True)
        counts = rng.multinomial(max(seasons // len(explorers), 1), weights)
        fixed = len(unmixed(opponents.fixed[seat])) if opponents.fixed else 0
        for index in np.flatnonzero(counts).tolist():
            agents = [*teams[index][:seat], explorer, *teams[index][seat:]]
            batch = play_seasons(agents, int(counts[index]), int(rng.integers(2**63)))
            played.append(PlayedSeasons(seat, batch, min(index, fixed)))
            if opponents.log:
                opponents.log.add_seasons(batch)
    return played
