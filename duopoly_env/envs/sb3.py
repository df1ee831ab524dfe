"""The compiled batch as a Stable-Baselines3 `VecEnv`. Importing this loads PyTorch."""

import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from duopoly_env.envs.one_firm import OneFirmMarkets
from duopoly_env.envs.one_firm_batch import OneFirmBatch
from duopoly_env.envs.privileged import of_row
from duopoly_env.envs.rendering import METADATA
from duopoly_env.errors import InputError, whole_number


class DuopolyVecEnv(OneFirmMarkets, VecEnv):
    """Markets that start their next season in the step that ends one.

    That step's `info` has `terminal_observation`, and the season's profit and length in `episode`.
    The info of the new season is in `reset_infos`.
    """

    def __init__(
        self,
        game: OneFirmBatch,
        render_mode: str | None = None,
        actions: str = "discrete",
        privileged: bool = False,
    ) -> None:
        self._adapt(game, render_mode, actions, privileged)
        super().__init__(game.size, game.layout.space(), self._new_action_space())
        self.metadata = dict(METADATA)
        self._profits, self._lengths = np.zeros(game.size), np.zeros(game.size, int)
        self._next_seed: int | None = None
        self._born = time.time()

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seed the next reset. The markets get streams of one seed, so other seeds share none."""
        self._next_seed = None if seed is None else whole_number("seed", seed, 0)
        return [seed] * self.num_envs

    def set_options(self, options: list[dict] | dict | None = None) -> None:
        for one in options if isinstance(options, list) else [options]:
            self._check_options(one)

    def reset(self) -> np.ndarray:
        seed, self._next_seed = self._next_seed, None
        self._check_own_luck(seed)
        self._profits[:] = self._lengths[:] = 0
        observations = self._game.reset(seed)
        self._note_resets(self._game.batch.rows)
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._chosen = actions

    def step_wait(self) -> VecEnvStepReturn:
        game = self._game
        observations, rewards, ended = game.step(self._discrete(self._chosen))
        self._usage.steps[self._seat] += game.played
        self._profits += rewards
        self._lengths += 1
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in range(game.size)]
        if self._has_info:
            known = self._info()
            infos = [info | of_row(known, row) for row, info in enumerate(infos)]
        if self._render_mode == "human":
            self.render()
        if len(rows := np.flatnonzero(ended)):
            age = round(time.time() - self._born, 6)
            ends = (
                rows.tolist(),
                observations[rows],
                self._profits[rows].tolist(),
                self._lengths[rows].tolist(),
            )
            for row, last, profit, length in zip(*ends, strict=True):
                episode = {"r": profit, "l": length, "t": age}
                infos[row] |= {"terminal_observation": last, "episode": episode}
            self._profits[rows] = self._lengths[rows] = 0
            observations[rows] = game.restart(rows)
            self._note_resets(rows)
        return observations, rewards.astype(np.float32), ended, infos

    def get_images(self) -> list[np.ndarray | None]:
        return self.env_method("render")

    def render(self, mode: str | None = None) -> Any:
        """All markets' pictures as tiles, or the first market's text."""
        if mode not in (None, self._render_mode):
            raise InputError(f"to render as {mode!r}, make the environment with that render_mode")
        return super().render(mode) if self._render_mode == "rgb_array" else self._render(0)

    def close(self) -> None:
        self._game.matches.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return self._get(attr_name, self._rows(indices))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._set(attr_name, value, self._rows(indices))

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call a method of `Duopoly-v0` for some markets, or one of the batch for all."""
        return self._call(method_name, self._rows(indices), *args, **kwargs)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """Only `Monitor` counts as present, since `episode` is reported as it would."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._rows(indices)]

    def _rows(self, indices: VecEnvIndices) -> list[int]:
        given = range(self.num_envs) if indices is None else indices
        size, rows = self.num_envs, given if isinstance(given, Iterable) else [given]
        return [whole_number("an index", row, -size, size - 1) % size for row in rows]

    def _note_resets(self, rows: np.ndarray) -> None:
        if self._has_info:
            known = self._info()
            for row in rows.tolist():
                self.reset_infos[row] = of_row(known, row)

    def _reset_in_rows(
        self, rows: list[int], seed: int | None = None, options: dict[str, Any] | None = None
    ) -> list[tuple[np.ndarray, dict[str, Any]]]:
        """What `Duopoly-v0`'s `reset` returns, for each of these markets."""
        self._check_options(options)
        chosen = np.unique(np.array(rows, np.int64))
        if seed is None and len(chosen) == self.num_envs:
            observations = self.reset()  # which takes up a seed that was given to `seed`
        else:
            seeds = np.full(self.num_envs, None)
            seeds[chosen] = seed
            observations = self._game.reset(seeds.tolist(), chosen)
            self._note_resets(chosen)
        self._profits[chosen] = self._lengths[chosen] = 0
        return [(observations[row].copy(), dict(self.reset_infos[row])) for row in rows]
