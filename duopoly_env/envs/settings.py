"""The settings that all environments have. None is accepted and then ignored."""

from collections.abc import Callable, Mapping
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np
from gymnasium.spaces import Box, Discrete

from duopoly_env.envs.copies import WatchesCopies
from duopoly_env.envs.rendering import check_render_mode
from duopoly_env.envs.usage import Usage
from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import Market, tidy_choice

ACTIONS = ("discrete", "continuous")

Maker = TypeVar("Maker", bound=Callable[..., Any])


def names_market_keys(make: Maker) -> Maker:
    """Let a function that makes an environment say where a setting of the market belongs."""

    @wraps(make)
    def checked(*arguments: Any, **settings: Any) -> Any:
        if keys := [key for key in settings if key in Market.model_fields]:
            given = ", ".join(f"{key}={settings[key]!r:.40}" for key in keys)
            raise InputError(
                f"{keys[0]} is a setting of the market, and not of the environment: pass "
                f"market=duopoly_env.Market({given})"
            )
        return make(*arguments, **settings)

    return cast(Maker, checked)


def fixed(name: str) -> Any:
    """A property for a setting that is kept as `_name`, and that refuses another value."""

    def keep(env: Any, value: Any) -> None:
        present = getattr(env, f"_{name}", value)
        if value is not present and not np.array_equal(value, present):
            raise InputError(
                f"an environment's {name} cannot be changed: make a new one with {name}=…"
            )
        setattr(env, f"_{name}", present)

    return property(attrgetter(f"_{name}"), keep)


def action_space(market: Market, actions: str) -> Box | Discrete:
    """A new space of one firm's action in one market, for one of `ACTIONS`."""
    if actions == "continuous":
        return Box(-1.0, 1.0, (1,), np.float32)
    return Discrete(len(market.prices))


def check_flag(name: str, value: Any) -> bool:
    """`value` as a bool. Text is refused, since "no" would count as true."""
    if not isinstance(value, int | np.bool_ | np.integer | None):
        raise InputError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)


class Settings(WatchesCopies):
    """What every environment is made with, and what has been used of it."""

    market: Market = fixed("market")
    information: Any = fixed("information")
    actions: str = fixed("actions")
    privileged: bool = fixed("privileged")

    def _keep_settings(
        self,
        market: Market,
        information: str | tuple[str, ...],
        render_mode: str | None,
        actions: str,
        privileged: bool,
    ) -> None:
        if not isinstance(kind := tidy_choice(actions), str) or kind not in ACTIONS:
            raise unknown("kind of actions", actions, ACTIONS)
        self._market, self._information, self._actions = market, information, kind
        self._continuous = kind == "continuous"
        self._privileged = check_flag("privileged", privileged)
        self._render_mode = check_render_mode(render_mode)
        self._records = self._privileged or bool(render_mode)
        self._usage = Usage()
        self._usage.extras |= set(np.ravel(information).tolist()) - {"hidden"}
        self._usage.extras |= {"privileged"} if self._privileged else set()

    @property
    def render_mode(self) -> str | None:
        """How `render` shows a season."""
        return self._render_mode

    @render_mode.setter
    def render_mode(self, mode: str | None) -> None:
        if check_render_mode(mode) and not getattr(self, "_records", True):
            raise InputError(
                f"this environment keeps no record to show: make it with render_mode={mode!r}"
            )
        self._render_mode = mode

    @property
    def usage(self) -> Usage:
        """The steps that were played, and what was used beyond hidden information."""
        return self._usage

    @usage.setter
    def usage(self, shared: Usage) -> None:
        if shared is not self._usage:
            shared.extras |= self._usage.extras
            for seat, steps in self._usage.steps.items():
                shared.steps[seat] += steps
        self._usage = shared

    def _new_action_space(self) -> Box | Discrete:
        return action_space(self._market, self._actions)

    def _setting_names(self) -> set[str]:
        """This environment's settings, and its market's."""
        own = (name for name in dir(type(self)) if isinstance(getattr(type(self), name), property))
        return {*own, *Market.model_fields}

    def _check_options(self, options: Mapping[str, Any] | None) -> None:
        """Refuse a setting among `reset`'s options. Other keys may be meant for a wrapper."""
        for name in self._setting_names() & set(options) if options else ():
            mend = "call set_opponent()" if name == "opponent" else "make a new environment"
            raise InputError(f"the options of reset() cannot change {name}: {mend}")
