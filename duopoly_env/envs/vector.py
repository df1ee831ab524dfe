"""The compiled batch as a Gymnasium vector environment."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from duopoly_env.engine import check_information
from duopoly_env.envs.one_firm import OneFirmMarkets
from duopoly_env.envs.one_firm_batch import OneFirmBatch, Step
from duopoly_env.envs.rendering import METADATA
from duopoly_env.envs.settings import check_flag, fixed, names_market_keys
from duopoly_env.errors import InputError, unknown, whole_number
from duopoly_env.markets import MarketLike
from duopoly_env.scenarios import Scenario


class DuopolyVectorEnv(OneFirmMarkets, VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """`num_envs` markets of `Duopoly-v0`.

    Args:
        num_envs: The number of markets.
        market: A `Market`, a preset's name or the path of a market file.
        opponent: A scripted agent's spec, an agent, a pricing function, or a mix such as
            `{"uk": 0.7, "fk": 0.3}`. With more than two firms, one for all the other seats, or a
            list in their order.
        seat: The learner's seat. Seat 0 moves first.
        information: "hidden", "belief" or "full".
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
        max_episode_steps: Truncate a season after this many steps, as `TimeLimit` would.
        copy: With False, every step writes its results into the same arrays.
        actions: "discrete", or "continuous" for a number from -1, the lowest price, to 1.
        privileged: Put `state`, `sales` and `mean_sales` into the infos, for a critic.
        autoreset_mode: When a market starts its next season. With "NextStep", in the step after
            the end, which ignores its action. With "SameStep", in the step that ends one, whose
            info has `final_obs` and `final_info`. With "Disabled", when you reset it.
        scenarios: Numbers or `Scenario`s, in place of `market` and `opponent`. Each market draws
            one, and the infos have its position in this list as `scenario`.
        keep: For how many seasons a market keeps its scenario.
    """

    metadata = METADATA | {"autoreset_mode": AutoresetMode.NEXT_STEP}
    copy: bool = fixed("copy")
    autoreset_mode: AutoresetMode = fixed("autoreset_mode")

    @names_market_keys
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
        *,
        actions: str = "discrete",
        privileged: bool = False,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        scenarios: Iterable[int | Scenario] | None = None,
        keep: int = 1,
    ) -> None:
        self._autoreset_mode, self._copy = _check_mode(autoreset_mode), check_flag("copy", copy)
        self._next_step = self._autoreset_mode is AutoresetMode.NEXT_STEP
        self.metadata = self.metadata | {"autoreset_mode": self._autoreset_mode}
        self.max_episode_steps = max_episode_steps
        record, information = bool(render_mode or privileged), check_information(information)
        game = OneFirmBatch(
            num_envs, market, opponent, seat, information, record, scenarios=scenarios, keep=keep
        )
        self._adapt(game, render_mode, actions, privileged)
        self.single_observation_space = game.layout.space()
        self.single_action_space = self._new_action_space()
        self.observation_space = batch_space(self.single_observation_space, game.size)
        self.action_space = batch_space(self.single_action_space, game.size)
        self._out = None if copy else game.new_step()
        self._steps = np.zeros(game.size, np.int64)  # of each season; −1 after an ending
        self._none = np.zeros(game.size, bool)  # a copy is made faster than new zeros
        self._all = ~self._none

    @property
    def max_episode_steps(self) -> int | None:
        """The steps after which a season is truncated."""
        return self._limit

    @max_episode_steps.setter
    def max_episode_steps(self, steps: int | None) -> None:
        unlimited = steps is None or steps == -1  # Gymnasium's way to say "no limit"
        self._limit = None if unlimited else whole_number("max_episode_steps", steps, 1)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        self._check_options(options)
        self._check_own_luck(seed)
        mask = (options or {}).get("reset_mask")
        if mask is not None and np.shape(mask) != (self._num_envs,):
            raise InputError(f"reset_mask must have one flag for each of {self._num_envs} markets")
        anew = mask is None and self._autoreset_mode is not AutoresetMode.DISABLED
        if mask is None or not self._game.started:
            mask = np.ones(self._num_envs, bool)
        rows = np.flatnonzero(mask)
        observations = self._game.reset(seed, None if anew else rows)
        self._steps[rows] = 0
        super().reset(seed=seed if isinstance(seed, int) else None)
        return observations, self._report(np.asarray(mask, bool))

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        if self._continuous:
            actions = self._discrete(actions)
        if self._limit is None and self._next_step:
            observations, rewards, ended = self._game.step(actions, self._out)
            truncated = self._none.copy()
        else:
            (observations, rewards, ended), truncated = self._counted_step(actions)
        self._usage.steps[self._seat] += self._game.played
        info = self._report() if self._reports else {}
        if not self._next_step and self._autoreset_mode is AutoresetMode.SAME_STEP:
            info = self._restart(ended | truncated, observations, info)
        return observations, rewards, ended, truncated, info

    def render(self) -> tuple[Any, ...]:
        return self.call("render")

    def close_extras(self, **kwargs: Any) -> None:
        self._game.matches.close()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """For each market, what a method of `Duopoly-v0` returns, or the value of an attribute."""
        rows = range(self._num_envs)
        if name in ("reset", "step"):
            raise InputError(f"call the vector environment's own {name}()")
        if name == "opponent" or name in self._by_row:
            return tuple(self._get(name, rows))
        if hasattr(self, f"_{name}_in_rows") or callable(getattr(self, name)):
            return tuple(self._call(name, rows, *args, **kwargs))
        return tuple(self._get(name, rows))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """An attribute's value in each market."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute to one value, or to a list or tuple with a value for each market."""
        if not isinstance(values, list | tuple):
            values = [values] * self._num_envs
        if len(values) != self._num_envs:
            raise InputError(
                f"set_attr takes a list as one value for each of the {self._num_envs} markets, and "
                f"this has {len(values)}. For one list of opponents, call set_opponent()"
            )
        rows: dict[Any, list[int]] = {}
        for row, value in enumerate(values):
            rows.setdefault(value if isinstance(value, str) else id(value), []).append(row)
        for alike in rows.values():
            self._set(name, values[alike[0]], alike)

    def _counted_step(self, actions: Any) -> tuple[Step, np.ndarray]:
        """A step that notes where seasons end, and where they are truncated."""
        if (done := self._steps < 0).any():
            if not self._next_step:
                raise ResetNeeded(
                    f"the season in market {done.argmax()} is over, and autoreset is disabled: "
                    'call reset(options={"reset_mask": terminated | truncated})'
                )
            self._game.abandon(done)
        outcome = self._game.step(actions, self._out)
        self._steps += 1
        truncated = self._steps >= (self._limit or np.inf)
        self._steps[outcome[2] | truncated] = -1
        return outcome, truncated

    def _restart(
        self, done: np.ndarray, observations: np.ndarray, info: dict[str, Any]
    ) -> dict[str, Any]:
        """Start the next seasons where `done`, and return the info, with the ends of the last."""
        if not len(rows := np.flatnonzero(done)):
            return info
        final = np.full(self._num_envs, None)
        final[rows] = np.fromiter(observations[rows], object, len(rows))
        final_info = _masked({name: info[name] for name in info if name[0] != "_"}, done)
        observations[rows], self._steps[rows] = self._game.restart(rows), 0
        return self._report() | _masked({"final_obs": final, "final_info": final_info}, done)

    def _report(self, mask: np.ndarray | None = None) -> dict[str, Any]:
        """Print the seasons if the render mode says so, and return the info."""
        if self._render_mode == "human":
            self.render()
        return _masked(self._info(), self._all if mask is None else mask)


def _masked(info: dict[str, Any], mask: np.ndarray) -> dict[str, Any]:
    """Add Gymnasium's flags beside each entry, which say for which markets it holds."""
    for name in list(info):
        info["_" + name] = mask.copy()
    return info


def _check_mode(mode: str | AutoresetMode) -> AutoresetMode:
    try:
        return AutoresetMode(mode)
    except ValueError:
        raise unknown("autoreset_mode", mode, [one.value for one in AutoresetMode]) from None
