"""The game with simultaneous moves, as a PettingZoo parallel environment."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from duopoly_env.compiling import kernel
from duopoly_env.engine import (
    UNDECIDED,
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
from duopoly_env.envs.settings import check_flag, fixed
from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import MarketLike

ByFirm = dict[str, Any]


class DuopolyParallelEnv(EverySeat, ParallelEnv):
    """All firms price a perishable stock at once, and none sees another's new price first.

    | Agents      | `firm_0`, `firm_1`, and so on                                               |
    | Action      | `Discrete(len(market.prices))`: an index into `market.prices`               |
    | Observation | a flat float32 `Box` in [0, 1]: see `duopoly_env.observation_fields`        |
    | Reward      | the firm's profit in money in the period, undiscounted                      |
    | Ending      | termination when the season ends or all have sold out; never truncation     |
    | State       | the part of the season gone, then each firm's stock and price, in [0, 1]    |

    `duopoly_env.parallel_env` describes the arguments.
    """

    metadata: ClassVar = {**METADATA, "name": "duopoly_v0", "is_parallelizable": True}
    end_together: bool = fixed("end_together")

    def __init__(
        self,
        market: MarketLike = "simultaneous",
        information: str | Sequence[str] = "hidden",
        render_mode: str | None = None,
        end_together: bool = True,
        *,
        actions: str = "discrete",
        privileged: bool = False,
    ) -> None:
        super().__init__(1, market, information, render_mode, actions, privileged)
        if not self._market.simultaneous:
            raise InputError(
                "parallel_env needs simultaneous moves, and this market's firms take turns. Either "
                'give the market moves="simultaneous", as the preset "simultaneous" has, or keep '
                "the turns with duopoly_env.env(), which PettingZoo's turn_based_aec_to_parallel "
                "converts"
            )
        self._end_together = check_flag("end_together", end_together)
        self._levels = np.zeros(self._market.firms, np.int64)
        self._seen = np.zeros((self._market.firms, self._widest), np.float32)

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByFirm, ByFirm]:
        self._open(seed, options)
        self._selling = list(self.agents)
        if self._render_mode == "human":
            self.render()
        rows, layouts = self._batch.rows, self._layouts.items()
        return {firm: self._batch.observe(seen, rows)[0] for firm, seen in layouts}, self._infos()

    def step(self, actions: Mapping[str, Any]) -> tuple[ByFirm, ByFirm, ByFirm, ByFirm, ByFirm]:
        if not self.agents:
            raise ResetNeeded("no season is under way: call reset()")
        self._take(actions)
        state = self._batch.state
        if self._privileged:
            self._moved_at[:] = state.move
        over = self._batch.call(_step, self._levels, self._visibilities, self._seen)
        profits, stocks = state.reward.tolist()[0], state.stock.tolist()[0]
        observations, rewards, ended, infos = {}, {}, {}, self._infos()
        for firm in self.agents:
            seat = self._seats[firm]
            observations[firm] = self._seen[seat, : self._layouts[firm].size].copy()
            rewards[firm] = profits[seat]
            ended[firm] = over or (stocks[seat] == 0 and not self._end_together)
        if over or 0 in stocks:
            self.agents = [firm for firm in self.agents if not ended[firm]]
            self._selling = [firm for firm in self.agents if stocks[self._seats[firm]]]
        if self._render_mode == "human":
            self.render()
        return observations, rewards, ended, dict.fromkeys(ended, False), infos

    def state(self) -> np.ndarray:
        return self._states()[0]

    def render(self) -> Any:
        return self._render(0)

    def _take(self, actions: Mapping[str, Any]) -> None:
        """Check all the actions, and note their levels. That of a sold-out firm is ignored."""
        if type(actions) is not dict and not isinstance(actions, Mapping):
            raise InputError(f"step takes a dictionary of actions by firm, not {actions!r:.60}")
        for firm in actions:
            if firm not in self._seats:
                raise unknown("agent", firm, self.possible_agents)
        self._levels.fill(UNDECIDED)
        for firm in self._selling:
            if firm not in actions:
                raise InputError(f"{firm} still has stock, so step needs an action for it")
            self._levels[self._seats[firm]] = self._level(actions[firm])
        for firm in self._selling:
            self._usage.steps[self._seats[firm]] += 1


@kernel
def _step(
    rules: Rules, state: State, levels: np.ndarray, visibilities: np.ndarray, seen: np.ndarray
) -> bool:
    """Play a period, write what each seat then sees, and return whether the season is over."""
    clear(state.reward)
    for level in levels:
        if level != UNDECIDED:
            advance(rules, state, 0, level)
    over, move = is_over(rules, state, 0), state.move[0]
    state.move[0] -= move % len(levels)  # so that a sold-out firm is shown the same period
    for seat in range(len(levels)):
        visibility = Visibility(seat, visibilities[seat, 1] > 0, visibilities[seat, 2] > 0)
        write_observation(rules, state, 0, visibility, seen[seat])
    state.move[0] = move
    return over
