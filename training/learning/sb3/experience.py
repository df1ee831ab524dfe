"""A network's side of a round of whole seasons: exploring, and then reading the record."""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch

from agents.trained.networks import check_finite
from duopoly_env.agent import BatchAgent
from duopoly_env.engine import unexpected_sales
from duopoly_env.markets import Market
from training.learning.rounds import PlayedSeasons
from training.learning.sb3.networks import Networks

Choose = Callable[[np.ndarray, np.random.Generator], np.ndarray]
"""From the actor's scores, by [row, action], to an action for each row."""


class Experience(NamedTuple):
    """Whole seasons, as the networks are trained on them. Each array starts with [row, period].

    Attributes:
        made: Whether the learner made a move. Elsewhere, the other entries are 0.
    """

    made: np.ndarray
    inputs: np.ndarray
    actions: np.ndarray
    rewards: np.ndarray


class Explorer(BatchAgent):
    """Chooses by the actor's scores. It is also shown, and keeps, what only the critic may see."""

    compiled = False

    def __init__(self, market: Market, seat: int, networks: Networks, choose: Choose) -> None:
        super().__init__(market, seat)
        self.information, self._networks, self._choose = networks.information, networks, choose
        self._records: list[np.ndarray] = []  # one for each batch; its copies share the list

    def make_slots(self, size: int) -> None:
        self._seen = np.zeros((size, self.market.horizon, self.layout.size), np.float32)
        self._records.append(self._seen)

    @torch.no_grad()
    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        self._seen[slots, self.layout.read(observations).period] = observations
        actor, inputs = self._networks.actor, self._networks.inputs(self.seat, observations)
        check_finite(scores := actor(torch.from_numpy(inputs[:, : actor.inputs])).numpy())
        return self._choose(scores, self.rng)

    def experience(self, played: PlayedSeasons) -> Experience:
        """What it met in the first batch that has not been asked for yet."""
        moves, networks = played.moves(), self._networks
        made = moves.made
        seen, unexpected = self._records.pop(0)[made], _unexpected_by_period(played)[made]
        inputs = np.zeros((*made.shape, *networks.space.shape), np.float32)
        inputs[made] = networks.inputs(self.seat, seen)
        rewards = np.zeros(made.shape, np.float32)
        actions, profits = moves.action[made], moves.reward[made]
        rewards[made] = networks.rewards(self.seat, seen, actions, profits, unexpected)
        return Experience(made, inputs, moves.action.astype(np.int64), rewards)


def _unexpected_by_period(played: PlayedSeasons) -> np.ndarray:
    """The sales less their expectation after each of the seat's moves, by [row, period, firm]."""
    batch = copy.copy(played.batch)
    batch.rules = batch.rules._replace(learner=played.seat)
    turns = np.arange(batch.market.horizon) * batch.market.firms + played.seat
    by_turn = [unexpected_sales(batch, np.full_like(batch.state.move, turn)) for turn in turns]
    return np.stack(by_turn, axis=1)
