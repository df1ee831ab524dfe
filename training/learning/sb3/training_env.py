"""The environment in which Stable-Baselines3 trains against fixed opponents, or in self-play."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from duopoly_env.agent import Mixture
from duopoly_env.engine import seed_sequence, unexpected_sales
from duopoly_env.envs import OneFirmBatch
from duopoly_env.envs.sb3 import DuopolyVecEnv
from training.learning.opponents import Team
from training.learning.sb3.networks import Networks


class _Game(OneFirmBatch):
    """Notes each step's unexpected sales, before a new season takes the place of their record."""

    def step(self, actions: Any, out: Any = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        moves = self.batch.state.move.copy()
        outcome = super().step(actions, out)
        self.unexpected_sales = unexpected_sales(self.batch, moves)
        return outcome


class TrainingEnv(VecEnvWrapper):
    """One batch of markets for each of the learner's seats, with the networks' inputs and rewards.

    Args:
        networks: What is trained.
        teams: For each of the learner's seats, the agents in the others.
        size: The markets for each seat.

    Attributes:
        observations: The last ones, for each of `games` in its own layout.
    """

    def __init__(self, networks: Networks, teams: Mapping[int, Team], size: int) -> None:
        self._networks = networks
        self.games = [
            _Game(size, team[0].market, team, seat, networks.information, record=True)
            for seat, team in teams.items()
        ]
        self._envs = [DuopolyVecEnv(game) for game in self.games]
        super().__init__(self._envs[0], networks.space)
        self.num_envs = size * len(teams)

    def grow_to(self, teams: Mapping[int, Team]) -> None:
        """In self-play, take in the snapshots that these teams have gained."""
        for game in self.games:
            for mix, larger in zip(game.match.asked, teams[game.seat], strict=True):
                assert isinstance(mix, Mixture) and isinstance(larger, Mixture)
                mix.grow_to(larger)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seed the next reset, with streams that no evaluation uses."""
        for part, env in enumerate(self._envs):
            env.seed(int(seed_sequence(seed, part).generate_state(1, np.uint64)[0]) + 2**64)
        return [seed] * self.num_envs

    def reset(self) -> np.ndarray:
        return self._inputs([env.reset() for env in self._envs])

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions.reshape(len(self._envs), -1)

    def step_wait(self) -> VecEnvStepReturn:
        steps = [self._step(part) for part in range(len(self._envs))]
        observations, rewards, ends, parts = zip(*steps, strict=True)
        ended, infos = np.concatenate(ends), sum(parts[1:], parts[0])
        for row in np.flatnonzero(ended).tolist():
            del infos[row]["terminal_observation"]  # nothing is bootstrapped from a season's end
        return self._inputs(observations), np.concatenate(rewards), ended, infos

    def _step(self, part: int) -> VecEnvStepReturn:
        game, actions = self.games[part], self._actions[part]
        after, profits, ended, infos = self._envs[part].step(actions)
        before, unexpected = self.observations[part], game.unexpected_sales
        rewards = self._networks.rewards(game.seat, before, actions, profits, unexpected)
        return after, rewards, ended, infos

    def _inputs(self, observations: Sequence[Any]) -> np.ndarray:
        self.observations = observations
        parts = zip(self.games, observations, strict=True)
        return np.concatenate([self._networks.inputs(game.seat, seen) for game, seen in parts])
