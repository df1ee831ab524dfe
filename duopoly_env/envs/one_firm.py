"""What the environments share in which the user plays one firm, and agents play the others."""

from collections.abc import Sequence
from difflib import get_close_matches
from itertools import compress
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from duopoly_env.agent import discrete_actions
from duopoly_env.engine import Batch
from duopoly_env.envs.one_firm_batch import OneFirmBatch
from duopoly_env.envs.privileged import Info, privileged_info, state_space, states
from duopoly_env.envs.recording import MoveLog
from duopoly_env.envs.rendering import render
from duopoly_env.envs.settings import Settings, fixed
from duopoly_env.errors import InputError, warn


class OneFirm(Settings):
    """An adapter over a `OneFirmBatch`."""

    seat: int = fixed("seat")
    scenarios: tuple[Any, ...] | None = fixed("scenarios")
    keep: int = fixed("keep")

    def _adapt(
        self, game: OneFirmBatch, render_mode: str | None, actions: str, privileged: bool
    ) -> None:
        self._keep_settings(game.market, game.layout.information, render_mode, actions, privileged)
        self._game, self._seat = game, game.seat
        self._scenarios, self._keep = game.scenarios, game.keep
        self._has_info = self._privileged or bool(game.scenarios)
        self._reports = self._records or self._has_info
        before = np.arange(game.market.horizon * game.market.firms + 1) - 1  # by the next move
        self._last_move = (
            (before - (before - game.seat) % game.market.firms).clip(0).astype(np.uint32)
        )
        self.state_space = state_space(game.market)

    @property
    def opponent(self) -> Any:
        """The opponent of the first market's next season. Assigning one is `set_opponent`.

        With scenarios, it is None.
        """
        return self._game.matches.given(0)

    @opponent.setter
    def opponent(self, opponent: Any) -> None:
        self.set_opponent(opponent)

    def set_opponent(self, opponent: Any) -> None:
        """Meet another opponent, from each market's next season on.

        Args:
            opponent: Whatever the environment's argument `opponent` takes.
        """
        self._set_opponent(opponent, self._game.batch.rows)

    def _set_opponent(self, opponent: Any, rows: Any) -> None:
        self._game.set_opponent(opponent, np.asarray(rows, np.int64))
        self._usage.extras.add("set_opponent")

    def _markets(self) -> Batch:
        return self._game.batch

    def _states(self) -> np.ndarray:
        return states(self._revealed("state"))

    def _render(self, row: int) -> Any:
        return render(self._revealed("render"), self._render_mode, row)

    def _revealed(self, method: str) -> Batch:
        if not self._game.started:
            raise ResetNeeded(f"call reset() before {method}()")
        self._usage.extras.add(method)
        return self._game.batch

    def _info(self) -> Info:
        """By [row]. Sales count from the learner's last move, or the start if it has made none."""
        batch = self._game.batch
        info = {"scenario": batch.state.scenario.astype(np.int64)} if self._scenarios else {}
        if self._privileged:
            info |= privileged_info(batch, self._last_move.take(batch.state.move))
        return info


def record_in(log: MoveLog, env: OneFirm) -> None:
    """Enter a new environment's moves in a log. No public name of the environment leads to it."""
    env._game.record_in(log)


class OneFirmMarkets(OneFirm):
    """Many markets, which a library addresses as if each were an environment of its own.

    They share the batch's attributes and methods, but for the opponent and the user's attributes.
    """

    num_envs: int = fixed("num_envs")

    def _adapt(
        self, game: OneFirmBatch, render_mode: str | None, actions: str, privileged: bool
    ) -> None:
        super()._adapt(game, render_mode, actions, privileged)
        self._num_envs = game.size
        self._by_row: dict[str, dict[int, Any]] = {}  # attributes set for only some markets

    def state(self) -> np.ndarray:
        """By [row]: the part of the season gone, then each firm's stock and price, in [0, 1]."""
        return self._states()

    def _discrete(self, actions: Any) -> Any:
        if self._continuous:
            return discrete_actions(self._market, actions, self._num_envs)
        return actions

    def _get(self, name: str, rows: Sequence[int]) -> list[Any]:
        if name == "opponent":
            return [self._game.matches.given(row) for row in rows]
        own, single = self._by_row.get(name, {}), f"single_{name}"
        shared = single if hasattr(self, single) else name
        return [own[row] if row in own else getattr(self, shared) for row in rows]

    def _set(self, name: str, value: Any, rows: Sequence[int]) -> None:
        settings = self._setting_names()
        if name == "opponent":
            self._set_opponent(value, rows)
            return
        if not hasattr(self, name) and (near := get_close_matches(name, settings, 1, 0.85)):
            warn(
                f"{name!r} is kept as an attribute of yours, and changes nothing in the game. Of "
                f"the settings, such as {near[0]}, only the opponent can be changed"
            )
        if len(set(rows)) == self._num_envs:
            setattr(self, name, value)
            self._by_row.pop(name, None)
        elif name in settings and hasattr(type(self), name):
            raise InputError(f"all markets of a batch have the same {name}: make another batch")
        else:
            self._by_row.setdefault(name, {}).update(dict.fromkeys(rows, value))

    def _call(self, name: str, rows: Sequence[int], /, *args: Any, **kwargs: Any) -> list[Any]:
        """What a method of `Duopoly-v0` gives in each of these markets."""
        method = getattr(self, f"_{name}_in_rows", None)
        if method is not None:
            return method(rows, *args, **kwargs)
        method = getattr(self, name)
        if len(set(rows)) < self._num_envs:
            raise InputError(f"{name}() acts on the whole batch: leave out indices")
        return [method(*args, **kwargs)] * len(rows)

    def _render_in_rows(self, rows: Sequence[int]) -> list[Any]:
        return [self._render(row) for row in rows]

    def _state_in_rows(self, rows: Sequence[int]) -> list[np.ndarray]:
        return list(self._states()[list(rows)])

    def _set_opponent_in_rows(self, rows: Sequence[int], opponent: Any) -> list[None]:
        self._set_opponent(opponent, rows)
        return [None] * len(rows)

    def _get_wrapper_attr_in_rows(self, rows: Sequence[int], name: str) -> list[Any]:
        return self._get(name, rows)

    def _has_wrapper_attr_in_rows(self, rows: Sequence[int], name: str) -> list[bool]:
        return [hasattr(self, name) or row in self._by_row.get(name, {}) for row in rows]

    def _set_wrapper_attr_in_rows(
        self, rows: Sequence[int], name: str, value: Any, *, force: bool = True
    ) -> list[bool]:
        wanted = [force or has for has in self._has_wrapper_attr_in_rows(rows, name)]
        if any(wanted):
            self._set(name, value, list(compress(rows, wanted)))
        return wanted
