"""What the multi-agent environments share: the firms' names, their spaces and the state."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box, Discrete

from duopoly_env.agent import discrete_actions
from duopoly_env.engine import Batch, Layout, check_action, check_information, layout, seed_sequence
from duopoly_env.envs.capacity import check_capacity
from duopoly_env.envs.privileged import Info, of_row, privileged_info, state_space, states
from duopoly_env.envs.rendering import render
from duopoly_env.envs.settings import Settings
from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import MarketLike, is_list, load_market


class EverySeat(Settings):
    """`size` markets in which the user plays every firm."""

    def __init__(
        self,
        size: int,
        market: MarketLike,
        information: str | Sequence[str],
        render_mode: str | None,
        actions: str,
        privileged: bool,
    ) -> None:
        market = load_market(market)
        by_seat = list(information) if is_list(information) else [information] * market.firms
        if len(by_seat) != market.firms:
            raise InputError(
                f"information: give one for all, or one for each of {market.firms} firms"
            )
        kinds = tuple(map(check_information, by_seat))
        tidied = kinds if is_list(information) else kinds[0]
        self._keep_settings(market, tidied, render_mode, actions, privileged)
        self.possible_agents = [f"firm_{seat}" for seat in range(market.firms)]
        self._seats = {firm: seat for seat, firm in enumerate(self.possible_agents)}
        self.agents: list[str] = []
        self._layouts = {firm: layout(market, s, kinds[s]) for firm, s in self._seats.items()}
        self.observation_spaces = {firm: seen.space() for firm, seen in self._layouts.items()}
        self.action_spaces = {firm: self._new_action_space() for firm in self.possible_agents}
        self.state_space = state_space(market)

        self._visibilities = np.array([seen.visibility for seen in self._layouts.values()])
        self._choices, self._moves = len(market.prices), market.horizon * market.firms
        self._widest = max(seen.size for seen in self._layouts.values())
        beliefs = any(seen.visibility.beliefs for seen in self._layouts.values())
        kept = market.firms * self._widest * np.float32().nbytes  # the firms' last observations
        check_capacity(size, list(self._layouts.values()), self._records, extra_bytes=kept)
        self._batch = Batch(market, size, beliefs=beliefs, record=self._records)
        self._moved_at = np.zeros((market.firms, size * self._privileged), np.int64)
        self._started = False
        self._wrappers_seed: int | None = None

    @cached_property
    def np_random(self) -> np.random.Generator:
        """A generator for wrappers, which the seed of a reset seeds. The game does not use it."""
        return np.random.default_rng(seed_sequence(self._wrappers_seed))

    def observation_space(self, agent: str) -> Box:
        """The space of this firm's observation of one market."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box | Discrete:
        """The space of this firm's action in one market."""
        return self.action_spaces[agent]

    def close(self) -> None:
        """Do nothing, since the environment holds no window, file or process."""

    def _layout(self, agent: str) -> Layout:
        self._check_started()
        if agent not in self._layouts:
            raise unknown("agent", agent, self.possible_agents)
        return self._layouts[agent]

    def _open(self, seed: int | None, options: dict[str, Any] | None) -> None:
        """Start every market's next season, or with a seed its first."""
        self._check_options(options)
        self._check_own_luck(seed)
        if seed is not None or not self._started:
            self._batch.seed(seed)
        if seed is not None:
            self._wrappers_seed = seed
            with suppress(AttributeError):
                del self.np_random
        self._batch.open(self._batch.rows)
        self._moved_at.fill(0)
        self.agents, self._started = list(self.possible_agents), True

    def _level(self, action: Any) -> int:
        """The price level of an action in one market."""
        if self._continuous:
            return int(discrete_actions(self._market, action, 1)[0]) + 1
        if type(action) is int and 0 <= action < self._choices:  # the usual case, without a call
            return action + 1
        return check_action(action, self._choices) + 1

    def _privileged_info(self, seat: int) -> Info:
        """By [row], since this seat's last move."""
        return privileged_info(self._batch, self._moved_at[seat])

    def _infos(self) -> dict[str, dict[str, Any]]:
        """The infos of the firms that are in a single market."""
        if not self._privileged:
            return {firm: {} for firm in self.agents}
        return {firm: of_row(self._privileged_info(self._seats[firm]), 0) for firm in self.agents}

    def _markets(self) -> Batch:
        return self._batch

    def _states(self) -> np.ndarray:
        return states(self._revealed("state"))

    def _render(self, row: int) -> Any:
        return render(self._revealed("render"), self._render_mode, row)

    def _revealed(self, method: str) -> Batch:
        self._check_started()
        self._usage.extras.add(method)
        return self._batch

    def _check_started(self) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first")
