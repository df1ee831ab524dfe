"""The environment in which an agent trains."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from agents.trained.networks import Critic, feature_count, features
from duopoly_env.agent import BatchAgent
from duopoly_env.engine import covering, layout, seed_sequence
from duopoly_env.envs import LearnerBatch
from duopoly_env.envs.sb3 import DuopolyVecEnv
from duopoly_env.markets import Market
from training.learning.sb3.control_variate import ControlVariate


class TrainingEnv(VecEnvWrapper):
    """One batch of markets for each of the learner's seats, with rewards scaled and rid of luck.

    An observation is the actor's features and then the critic's, which show the whole state.

    Args:
        rivals: For each of the learner's seats, the agents in the others.
        width: Of the critic, which the training_env keeps because it prices the luck.
    """

    def __init__(
        self,
        market: Market,
        rivals: dict[int, list[BatchAgent]],
        information: str,
        size: int,
        width: int,
        teacher_information: str = "hidden",
    ) -> None:
        needs = [
            "full",
            information,
            teacher_information,
            *(agent.information for team in rivals.values() for agent in team),
        ]
        whole = covering(needs)
        self.games = [
            LearnerBatch(max(size // len(rivals), 1), market, team, seat, whole, record=True)
            for seat, team in rivals.items()
        ]
        self._envs = [DuopolyVecEnv(game) for game in self.games]
        self._seen = [layout(market, seat, information) for seat in rivals]
        self._columns = [g.layout.columns(s) for g, s in zip(self.games, self._seen, strict=True)]
        self.critic = Critic(critic_inputs := feature_count(self.games[0].layout), width)
        self._scale = 4 / (market.prices[-1] * max(market.opening_stock[seat] for seat in rivals))
        space = Box(0.0, 1.0, (feature_count(self._seen[0]) + critic_inputs,), np.float32)
        super().__init__(self._envs[0], space)
        self.num_envs = sum(game.size for game in self.games)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seed the next reset, with streams that no evaluation uses."""
        for part, env in enumerate(self._envs):
            env.seed(int(seed_sequence(seed, part).generate_state(1, np.uint64)[0]) + 2**64)
        return [seed] * self.num_envs

    def reset(self) -> np.ndarray:
        return self._inputs([env.reset() for env in self._envs])

    def step_async(self, actions: np.ndarray) -> None:
        shares = actions.reshape(len(self._envs), -1)
        self._control_variates = list(
            map(ControlVariate, self.games, self.whole_observations, shares)
        )
        for env, share in zip(self._envs, shares, strict=True):
            env.step_async(share)

    def step_wait(self) -> VecEnvStepReturn:
        steps = [env.step_wait() for env in self._envs]
        observations, rewards, ends, parts = zip(*steps, strict=True)
        ended, infos = np.concatenate(ends), sum(parts[1:], parts[0])
        for row in np.flatnonzero(ended).tolist():
            del infos[row]["terminal_observation"]  # nothing is bootstrapped from a season's end
        earned = np.concatenate(rewards) * self._scale
        earned -= np.concatenate(
            [luck.worth(self.critic, self._scale) for luck in self._control_variates]
        )
        return self._inputs(observations), earned, ended, infos

    def _inputs(self, observations: Sequence[Any]) -> np.ndarray:
        self.whole_observations = observations  # by seat, in the layouts of `games`
        parts = zip(self.games, self._seen, self._columns, observations, strict=True)
        return np.concatenate(
            [
                np.hstack([features(seen, whole[:, columns]), features(game.layout, whole)])
                for game, seen, columns, whole in parts
            ]
        )
