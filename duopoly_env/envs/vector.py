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
from duopoly_env.errors import InputError, whole_number
from duopoly_env.markets import MarketLike


class DuopolyVectorEnv(VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """`num_envs` markets of `Duopoly-v0`.

    The step after a season's end ignores its action, and starts the next season.

    Args:
        num_envs: The number of markets.
        market: A `Market`, a preset's name or the path of a market file.
        opponent: A scripted agent's spec, an agent or a pricing function. With more than two
            firms, one for all the other seats, or a list in their order.
        seat: The learner's seat. Seat 0 moves first.
        information: "hidden", "belief" or "full".
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
        max_episode_steps: Truncate a season after this many steps, as `TimeLimit` would.
        copy: With False, every step writes its results into the same arrays.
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
        max_episode_steps: int | None = None,
        copy: bool = True,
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
        self._out = None if copy else self._game.new_step()
        if max_episode_steps == -1:  # Gymnasium's way to say "no limit"
            max_episode_steps = None
        if max_episode_steps is not None:
            max_episode_steps = whole_number("max_episode_steps", max_episode_steps, 1)
        self.max_episode_steps = max_episode_steps
        self._steps = np.zeros(self.num_envs, np.int64)  # under that limit; −1 after an ending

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
        self._steps[slice(None) if rows is None else rows] = 0
        super().reset(seed=seed if isinstance(seed, int) else None)
        return observations, {}

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        if self.max_episode_steps is None:
            observations, rewards, ended = self._game.step(actions, self._out)
            truncated = np.zeros(self.num_envs, bool)
        else:
            self._game.abandon(self._steps < 0)
            observations, rewards, ended = self._game.step(actions, self._out)
            self._steps += 1
            truncated = self._steps >= self.max_episode_steps
            self._steps[ended | truncated] = -1
        if self.render_mode == "human":
            self.render()
        return observations, rewards, ended, truncated, {}

    def render(self) -> tuple[Any, ...]:
        if not self._game.started:
            raise ResetNeeded("call reset() before render()")
        return tuple(
            render(self._game.batch, self.render_mode, row) for row in range(self.num_envs)
        )
