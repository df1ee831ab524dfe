"""The compiled batch as a Stable-Baselines3 `VecEnv`. Importing this loads PyTorch."""

import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from duopoly_env.envs.learner import LearnerBatch
from duopoly_env.envs.rendering import METADATA, render
from duopoly_env.errors import InputError, whole_number


class DuopolyVecEnv(VecEnv):
    """Markets that start their next season in the step that ends one.

    That step's `info` has `terminal_observation`, and the season's profit and length in `episode`.
    """

    def __init__(self, game: LearnerBatch, render_mode: str | None = None) -> None:
        self._game, self.market, self.render_mode = game, game.market, render_mode
        self.seat, self.information = game.seat, game.layout.information
        self._by_row: dict[str, dict[int, Any]] = {}  # attributes set for only some markets
        super().__init__(game.size, game.layout.space(), game.action_space)
        self.metadata = dict(METADATA)
        self._profits, self._lengths = np.zeros(game.size), np.zeros(game.size, int)
        self._next_seed: int | None = None
        self._born = time.time()

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seed the next reset. The markets get streams of one seed, so other seeds share none."""
        self._next_seed = None if seed is None else whole_number("seed", seed, 0)
        return [seed] * self.num_envs

    def reset(self) -> np.ndarray:
        seed, self._next_seed = self._next_seed, None
        self._profits[:] = self._lengths[:] = 0
        return self._game.reset(seed)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        game = self._game
        observations, rewards, ended = game.step(self._actions)
        self._profits += rewards
        self._lengths += 1
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in range(game.size)]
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
            game.lineup.open(rows)
            observations[rows] = game.batch.observe(game.layout, rows)
        return observations, rewards.astype(np.float32), ended, infos

    def get_images(self) -> list[np.ndarray | None]:
        return [render(self._game.batch, self.render_mode, row) for row in range(self.num_envs)]

    def render(self, mode: str | None = None) -> Any:
        """All markets' pictures as tiles, or the first market's text."""
        if self.render_mode == "rgb_array":
            return super().render(mode)
        return render(self._game.batch, self.render_mode)

    def close(self) -> None:
        pass

    # The markets are not separate objects. They share the batch's attributes and methods.

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        own = self._by_row.get(attr_name, {})
        return [own[row] if row in own else getattr(self, attr_name) for row in self._rows(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        rows = self._rows(indices)
        if len(set(rows)) == self.num_envs:
            self._by_row.pop(attr_name, None)
            setattr(self, attr_name, value)
        else:
            self._by_row.setdefault(attr_name, {}).update(dict.fromkeys(rows, value))

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call `reset`, `render` or `get_wrapper_attr` for some markets, or any method for all."""
        rows = self._rows(indices)
        if method_name == "reset":
            return self._reset_rows(rows, *args, **kwargs)
        if method_name == "render":
            return [render(self._game.batch, self.render_mode, row) for row in rows]
        if method_name == "get_wrapper_attr":
            return self.get_attr(args[0] if args else kwargs["name"], rows)
        method = getattr(self, method_name)
        if len(set(rows)) < self.num_envs:
            raise InputError(f"{method_name}() acts on the whole batch: leave out indices")
        return [method(*args, **kwargs)] * len(rows)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """Only `Monitor` counts as present, since `episode` is reported as it would."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._rows(indices)]

    def _rows(self, indices: VecEnvIndices) -> list[int]:
        given = range(self.num_envs) if indices is None else indices
        size, rows = self.num_envs, given if isinstance(given, Iterable) else [given]
        return [whole_number("an index", row, -size, size - 1) % size for row in rows]

    def _reset_rows(
        self, rows: list[int], seed: int | None = None, options: dict[str, Any] | None = None
    ) -> list[tuple[np.ndarray, dict[str, Any]]]:
        """What `Duopoly-v0`'s `reset` returns, for each of these markets."""
        chosen = np.unique(np.array(rows, np.int64))
        if seed is None and len(chosen) == self.num_envs:
            observations = self.reset()  # which takes up a seed that was given to `seed`
        else:
            seeds = np.full(self.num_envs, None)
            seeds[chosen] = seed
            observations = self._game.reset(seeds.tolist(), chosen)
        self._profits[chosen] = self._lengths[chosen] = 0
        return [(observations[row].copy(), {}) for row in rows]
