"""The game as a Gymnasium environment, with the opponent inside."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from duopoly_env.engine import check_information
from duopoly_env.envs.learner import LearnerBatch
from duopoly_env.envs.rendering import METADATA, check_render_mode, render
from duopoly_env.markets import MarketLike


class DuopolyEnv(gymnasium.Env[np.ndarray, np.int64]):
    """`Duopoly-v0`: price a perishable stock against an embedded opponent.

    | Action      | `Discrete(len(market.prices))`: an index into `market.prices`               |
    | Observation | a flat float32 `Box` in [0, 1]: see `duopoly_env.observation_fields`        |
    | Reward      | the profit in money since the last move, undiscounted                       |
    | Ending      | termination on selling out or at the season's end; never truncation         |

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        opponent: A scripted agent's spec, an agent or a pricing function. With more than two
            firms, one for all the other seats, or a list in their order.
        seat: The learner's seat. Seat 0 moves first.
        information: "hidden", "belief" or "full".
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
    """

    metadata = METADATA

    def __init__(
        self,
        market: MarketLike = "default",
        opponent: Any = "uk",
        seat: int = 0,
        information: str = "hidden",
        render_mode: str | None = None,
    ) -> None:
        self.render_mode = check_render_mode(render_mode)
        information = check_information(information)
        self._game = LearnerBatch(1, market, opponent, seat, information, bool(render_mode))
        self.market, self.seat, self.information = self._game.market, self._game.seat, information
        self.observation_space = self._game.layout.space()
        self.action_space = self._game.action_space
        self._ended = True

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        observation = self._game.reset(seed)[0]
        super().reset(seed=None if seed is None else int(seed))
        self._ended = False
        if self.render_mode == "human":
            self.render()
        return observation, {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if self._ended:
            raise ResetNeeded("no season is under way: call reset()")
        observation, reward, self._ended = self._game.step_one(action)
        if self.render_mode == "human":
            self.render()
        return observation, reward, self._ended, False, {}

    def close(self) -> None:
        self._game.lineup.close()

    def render(self) -> Any:
        if not self._game.started:
            raise ResetNeeded("call reset() before render()")
        return render(self._game.batch, self.render_mode)
