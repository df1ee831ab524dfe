"""The game as a Gymnasium environment, with the opponent inside."""

import inspect
from collections.abc import Iterable
from types import FrameType
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from duopoly_env.agent import discrete_actions
from duopoly_env.engine import check_information
from duopoly_env.envs.one_firm import OneFirm
from duopoly_env.envs.one_firm_batch import OneFirmBatch
from duopoly_env.envs.privileged import of_row
from duopoly_env.envs.rendering import METADATA
from duopoly_env.envs.settings import names_market_keys
from duopoly_env.markets import MarketLike
from duopoly_env.scenarios import Scenario

_LIBRARIES = "gymnasium.", "stable_baselines3."
_SETTINGS = (
    "market",
    "opponent",
    "seat",
    "information",
    "actions",
    "privileged",
    "scenarios",
    "keep",
)


class DuopolyEnv(OneFirm, gymnasium.Env[np.ndarray, Any]):
    """`Duopoly-v0`: price a perishable stock against an embedded opponent.

    | Action      | `Discrete(len(market.prices))`: an index into `market.prices`               |
    | Observation | a flat float32 `Box` in [0, 1]: see `duopoly_env.observation_fields`        |
    | Reward      | the profit in money since the last move, undiscounted                       |
    | Ending      | termination on selling out or at the season's end; never truncation         |

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        opponent: A scripted agent's spec, an agent, a pricing function, or a mix such as
            `{"uk": 0.7, "fk": 0.3}`. With more than two firms, one for all the other seats, or a
            list in their order.
        seat: The learner's seat. Seat 0 moves first.
        information: "hidden", "belief" or "full".
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
        actions: "discrete", or "continuous" for a number from -1, the lowest price, to 1.
        privileged: Put `state`, `sales` and `mean_sales` into the infos, for a critic.
        scenarios: Numbers or `Scenario`s, in place of `market` and `opponent`. A reset draws
            one, and the infos have its position in this list as `scenario`.
        keep: For how many seasons it keeps a scenario, unless a reset has a seed.
    """

    metadata = METADATA

    @names_market_keys
    def __init__(
        self,
        market: MarketLike = "default",
        opponent: Any = "uk",
        seat: int = 0,
        information: str = "hidden",
        render_mode: str | None = None,
        *,
        actions: str = "discrete",
        privileged: bool = False,
        scenarios: Iterable[int | Scenario] | None = None,
        keep: int = 1,
    ) -> None:
        record, information = bool(render_mode or privileged), check_information(information)
        game = OneFirmBatch(
            1, market, opponent, seat, information, record, scenarios=scenarios, keep=keep
        )
        self._adapt(game, render_mode, actions, privileged)
        self.observation_space, self.action_space = game.layout.space(), self._new_action_space()
        self._ended = True

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        self._check_options(options)
        self._check_own_luck(seed)
        self._take_from_wrappers(inspect.currentframe())
        observation = self._game.reset(seed, self._game.batch.rows)[0]
        super().reset(seed=None if seed is None else int(seed))
        self._ended = False
        return observation, self._report()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if self._ended:
            raise ResetNeeded("no season is under way: call reset()")
        if self._continuous:
            action = discrete_actions(self._market, action, 1)[0]
        observation, reward, self._ended = self._game.step_one(action)
        self._usage.steps[self._seat] += 1
        return observation, reward, self._ended, False, self._report() if self._reports else {}

    def state(self) -> np.ndarray:
        """The part of the season gone, then each firm's stock and price, in [0, 1]."""
        return self._states()[0]

    def close(self) -> None:
        self._game.matches.close()

    def render(self) -> Any:
        return self._render(0)

    def _take_from_wrappers(self, frame: FrameType | None) -> None:
        """Take over the settings that were assigned to the libraries' wrappers round it.

        Stable-Baselines3's `set_attr` assigns to the outermost, which is usually its `Monitor`.
        An environment has no link to its wrappers, but they are the callers of its `reset`.
        """
        while frame and (frame := frame.f_back) and frame.f_code.co_name == "reset":
            wrapper = frame.f_locals.get("self")
            if isinstance(wrapper, gymnasium.Wrapper) and wrapper.__module__.startswith(_LIBRARIES):
                for name in vars(wrapper).keys() & _SETTINGS:
                    setattr(self, name, vars(wrapper).pop(name))

    def _report(self) -> dict[str, Any]:
        """Print the season if the render mode says so, and return the info."""
        if self._render_mode == "human":
            self.render()
        return of_row(self._info(), 0) if self._has_info else {}
