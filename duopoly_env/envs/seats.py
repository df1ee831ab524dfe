"""What the multi-agent environments share: the firms' names, their spaces and the state."""

from collections.abc import Sequence

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box, Discrete

from duopoly_env.engine import Batch, Layout, check_information, layout
from duopoly_env.envs.rendering import check_render_mode
from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import MarketLike, is_list, load_market


class EverySeat:
    """`size` markets in which the user plays every firm."""

    def __init__(
        self,
        size: int,
        market: MarketLike,
        information: str | Sequence[str],
        render_mode: str | None,
    ) -> None:
        self.market = market = load_market(market)
        self.render_mode = check_render_mode(render_mode)
        by_seat = list(information) if is_list(information) else [information] * market.firms
        if len(by_seat) != market.firms:
            raise InputError(
                f"information: give one for all, or one for each of {market.firms} firms"
            )
        self.possible_agents = [f"firm_{seat}" for seat in range(market.firms)]
        self.agents: list[str] = []
        self._layouts = {
            firm: layout(market, seat, check_information(by_seat[seat]))
            for seat, firm in enumerate(self.possible_agents)
        }
        self.observation_spaces = {firm: seen.space() for firm, seen in self._layouts.items()}
        self.action_spaces = {firm: Discrete(len(market.prices)) for firm in self.possible_agents}
        self.state_space = Box(0.0, 1.0, (1 + 2 * market.firms,), np.float32)

        self._visibilities = np.array([seen.visibility for seen in self._layouts.values()])
        self._widest = max(seen.size for seen in self._layouts.values())
        beliefs = any(seen.visibility.beliefs for seen in self._layouts.values())
        self._batch = Batch(market, size, beliefs=beliefs, record=bool(render_mode))
        self._started = False

    def observation_space(self, agent: str) -> Box:
        """The space of this firm's observation of one market."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Discrete:
        """The space of this firm's action in one market."""
        return self.action_spaces[agent]

    def close(self) -> None:
        """Do nothing, since the environment holds no window, file or process."""

    def _layout(self, agent: str) -> Layout:
        self._check_started()
        if agent not in self._layouts:
            raise unknown("agent", agent, self.possible_agents)
        return self._layouts[agent]

    def _states(self) -> np.ndarray:
        """By [row]: the part of the season gone, then each firm's stock and price, in [0, 1]."""
        self._check_started()
        market, state = self.market, self._batch.state
        time = state.move[:, None] / (market.horizon * market.firms)
        prices = self._batch.rules.prices[state.level] / market.prices[-1]
        return np.hstack([time, state.stock / market.opening_stock, prices], dtype=np.float32)

    def _check_started(self) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first")
