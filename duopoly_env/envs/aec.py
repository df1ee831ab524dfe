"""The game as a PettingZoo environment."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded
from pettingzoo import AECEnv

from duopoly_env.compiling import kernel
from duopoly_env.engine import (
    Rules,
    State,
    Visibility,
    advance,
    clear,
    is_over,
    write_observation,
)
from duopoly_env.envs.rendering import METADATA
from duopoly_env.envs.seats import EverySeat
from duopoly_env.envs.settings import check_flag, fixed, names_market_keys
from duopoly_env.errors import InputError
from duopoly_env.markets import MarketLike


class DuopolyAECEnv(EverySeat, AECEnv):
    """Firms take turns to price a perishable stock.

    | Agents      | `firm_0`, `firm_1`, and so on, in their order of moving                     |
    | Action      | `Discrete(len(market.prices))`: an index into `market.prices`               |
    | Observation | a flat float32 `Box` in [0, 1]: see `duopoly_env.observation_fields`        |
    | Reward      | the firm's profit in money since its last move, undiscounted                |
    | Ending      | termination when the firm sells out or the season ends; never truncation    |
    | State       | the part of the season gone, then each firm's stock and price, in [0, 1]    |

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        information: "hidden", "belief" or "full", or one of them for each seat.
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
        end_together: Keep a sold-out firm among the agents, with no more turns, until the season
            ends. Tianshou and TorchRL need that.
        actions: "discrete", or "continuous" for a number from -1, the lowest price, to 1.
        privileged: Put `state`, `sales` and `mean_sales` into the infos, for a critic.
    """

    metadata: ClassVar = {**METADATA, "name": "duopoly_v0", "is_parallelizable": False}
    end_together: bool = fixed("end_together")

    @names_market_keys
    def __init__(
        self,
        market: MarketLike = "default",
        information: str | Sequence[str] = "hidden",
        render_mode: str | None = None,
        end_together: bool = False,
        *,
        actions: str = "discrete",
        privileged: bool = False,
    ) -> None:
        super().__init__(1, market, information, render_mode, actions, privileged)
        self._end_together = check_flag("end_together", end_together)
        self._next_observation = np.zeros(self._widest, np.float32)
        self._seen_by: str | None = None  # whose observation `_next_observation` holds

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._open(seed, options)
        self._seen_by, self._paid = None, False
        self.agent_selection = self.agents[0]
        self._skip_agent_selection = None
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.infos = self._infos()
        if self._render_mode == "human":
            self.render()

    def observe(self, agent: str) -> np.ndarray:
        if agent == self._seen_by and self._layouts[agent].size == self._widest:
            return self._next_observation.copy()
        return self._batch.observe(self._layout(agent), self._batch.rows)[0]

    def last(self, observe: bool = True) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self.agents:
            raise ResetNeeded("no season is under way: call reset()")
        firm = self.agent_selection
        observation = self.observe(firm) if observe else None
        reward = self._cumulative_rewards[firm]
        return observation, reward, self.terminations[firm], False, self.infos[firm]

    def step(self, action: Any) -> None:
        if not self.agents:
            raise ResetNeeded("no season is under way: call reset()")
        firm = self.agent_selection
        if self.terminations[firm]:
            if action is not None:
                raise InputError(
                    f"{firm} is done, so its action must be None. If the library cannot let one "
                    "firm leave early, make the environment with end_together=True"
                )
            self._was_dead_step(action)
            return
        level, mover = self._level(action), self._seats[firm]
        if self._privileged:
            self._moved_at[mover] = self._batch.state.move
        batch, seen = self._batch, self._next_observation
        seat, eventful = batch.kernels[_step](
            batch.rules, batch.state, level, self._visibilities, seen
        )
        self._usage.steps[mover] += 1
        self._cumulative_rewards[firm] = 0.0
        self.agent_selection = self._seen_by = self.possible_agents[seat]
        if eventful:
            self._settle()
        elif self._paid:
            self.rewards.update(dict.fromkeys(self.rewards, 0.0))
            self._paid = False
        if self._records:
            self._report()

    def state(self) -> np.ndarray:
        return self._states()[0]

    def render(self) -> Any:
        return self._render(0)

    def _report(self) -> None:
        if self._privileged:
            self.infos = self._infos()
        if self._render_mode == "human":
            self.render()

    def _settle(self) -> None:
        """Hand out the step's rewards, and let the firms that are done leave first."""
        state = self._batch.state
        over = state.move.item() == self._moves
        rewards, stocks = state.reward.tolist()[0], state.stock.tolist()[0]
        for firm in self.rewards:
            seat = self._seats[firm]
            self.rewards[firm] = rewards[seat]
            self._cumulative_rewards[firm] += rewards[seat]
            self.terminations[firm] = over or (stocks[seat] == 0 and not self._end_together)
        self._paid = any(rewards)
        if over or 0 in stocks:
            self._deads_step_first()


@kernel
def _step(
    rules: Rules, state: State, level: int, visibilities: np.ndarray, observation: np.ndarray
) -> tuple[int, bool]:
    """Play a move, and write the next mover's observation.

    Returns that mover's seat, and whether a stock or a reward changed or the season ended.
    """
    before = state.stock.sum()
    clear(state.reward)
    advance(rules, state, 0, level)
    seat = state.move[0] % len(rules.opening)
    visibility = Visibility(seat, visibilities[seat, 1] > 0, visibilities[seat, 2] > 0)
    write_observation(rules, state, 0, visibility, observation)
    return seat, bool(state.stock.sum() < before or state.reward.any() or is_over(rules, state, 0))
