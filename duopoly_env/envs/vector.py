"""The compiled batch as a Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from duopoly_env.engine import check_information
from duopoly_env.envs.learner import LearnerBatch
from duopoly_env.envs.rendering import METADATA, check_render_mode, render
from duopoly_env.errors import InputError
from duopoly_env.markets import MarketLike


class DuopolyVectorEnv(VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """`num_envs` markets of `Duopoly-v0`, which has the arguments' meanings.

    The step after a season's end ignores its action, and starts the next season.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        market: MarketLike = "default",
        opponent: Any = "uk",
        seat: int = 0,
        information: str = "hidden",
        render_mode: str | None = None,
    ) -> None:
        self.render_mode = check_render_mode(render_mode)
        information = check_information(information)
        self._game = LearnerBatch(num_envs, market, opponent, seat, information, bool(render_mode))
        self.market, self.num_envs = self._game.market, self._game.size
        self.seat, self.information = self._game.seat, information
        self.single_observation_space = self._game.layout.space()
        self.single_action_space = self._game.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        rows = None
        if (mask := (options or {}).get("reset_mask")) is not None:
            if np.shape(mask) != (self.num_envs,):
                raise InputError(
                    f"reset_mask must have one flag for each of {self.num_envs} markets"
                )
            rows = np.flatnonzero(mask)
        observations = self._game.reset(seed, rows)
        super().reset(seed=seed if isinstance(seed, int) else None)
        return observations, {}

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        observations, rewards, ended = self._game.step(actions)
        if self.render_mode == "human":
            self.render()
        return observations, rewards, ended, np.zeros(self.num_envs, bool), {}

    def render(self) -> tuple[Any, ...]:
        if not self._game.started:
            raise ResetNeeded("call reset() before render()")
        return tuple(
            render(self._game.batch, self.render_mode, row) for row in range(self.num_envs)
        )
