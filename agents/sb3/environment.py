"""Take a model's environment apart, without stepping it."""

import re
from dataclasses import dataclass, field
from typing import Any

import gymnasium
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecEnv, VecEnvWrapper

from agents.sb3.gym_wrappers import names
from agents.sb3.known_wrappers import CHANGING, HARMLESS, TRANSFORMING
from duopoly_env.envs import DuopolyEnv
from duopoly_env.envs.sb3 import DuopolyVecEnv
from duopoly_env.errors import InputError, warn
from duopoly_env.markets import Market

PASS_ENV = "pass the environment that it was trained in, with its wrappers, as env="
_PASS_A_STAND_IN = (
    'pass env=gymnasium.make("Duopoly-v0", market=market), with the information, actions and '
    "Gymnasium wrappers that give the network what it saw in training"
)


@dataclass
class Environment:
    """What can be seen of an environment, from the outside in. The rest is None.

    Attributes:
        vector_wrappers: Its `VecEnvWrapper`s, the innermost first.
        wrapped: One of its Gymnasium environments, with the wrappers round it.
        spaces: The observation and action space of the innermost part that can be seen.
        unknown: Why that part is not known to be this package's own environment.
        mend: What the user can do about that.
    """

    vector_wrappers: list[Any] = field(default_factory=list)
    wrapped: gymnasium.Env | None = None
    spaces: tuple[Any, Any] | None = None
    market: Market | None = None
    seat: int | None = None
    information: str | None = None
    actions: str | None = None
    unknown: str | None = None
    mend: str = PASS_ENV

    def read_attributes(self, env: Any) -> None:
        """Take the spaces, and what else it declares, from the innermost environment."""
        self.spaces = env.observation_space, env.action_space
        if not _plays_as(env, DuopolyEnv) and not _plays_as(env, DuopolyVecEnv):
            self.unknown = f"{type(env).__name__} is not one of duopoly-env's environments"
            self.mend = _PASS_A_STAND_IN
        if isinstance(market := getattr(env, "market", None), Market):
            self.market = market
        if isinstance(env, DuopolyEnv | DuopolyVecEnv):
            self.seat, self.information, self.actions = env.seat, env.information, env.actions


def read_environment(own: Any, given: Any, market: Market | None) -> Environment:
    """The parts of a model's environment.

    Args:
        own: The model's `VecEnv`, or None.
        given: The user's `env=`, or None. A Gymnasium environment goes under the vector wrappers
            of `own`, and a `VecEnv` replaces them.
        market: If the environments of a `VecEnv` differ, one with this market is preferred.
    """
    if not isinstance(given, VecEnv | gymnasium.Env | None):
        mend = f": for several firms, {_PASS_A_STAND_IN}" * hasattr(given, "possible_agents")
        raise InputError(
            "env must be the Gymnasium environment or the Stable-Baselines3 VecEnv that the model "
            f"was trained in, not {given!r:.60}{mend}"
        )
    found, env = Environment(), given if isinstance(given, VecEnv) else own
    while isinstance(env, VecEnvWrapper) and isinstance(env.venv, VecEnv | None):
        found.vector_wrappers.insert(0, env)
        env = env.venv
    if isinstance(given, gymnasium.Env):
        _read_local(found, [given], market)
    elif isinstance(env, DummyVecEnv):
        _read_local(found, env.envs, market)
    elif isinstance(env, SubprocVecEnv):
        _read_remote(found, env, market)
    elif env is not None:
        found.read_attributes(env)
    else:
        found.unknown = "the model has no environment"
    return found


def _plays_as(env: Any, kind: type) -> bool:
    methods = [name for name in ("reset", "step", "step_wait") if hasattr(kind, name)]
    return all(getattr(type(env), name, None) is getattr(kind, name) for name in methods)


def _read_local(found: Environment, envs: list[Any], market: Market | None) -> None:
    markets = [getattr(env.unwrapped, "market", None) for env in envs]
    found.wrapped = envs[_chosen(markets, market)]
    found.read_attributes(found.wrapped.unwrapped)
    if len(kinds := dict.fromkeys(names(env) or "none" for env in envs)) > 1:
        warn(
            f"the model's environments have different wrappers ({'; '.join(kinds)}), and one of "
            "them is used: pass the environment that you mean as env="
        )


def _read_remote(found: Environment, env: SubprocVecEnv, market: Market | None) -> None:
    """Ask only for names and plain values: an answer that cannot be pickled kills the worker."""
    found.spaces = env.observation_space, env.action_space
    if env.closed or env.waiting:
        found.unknown = "the model's SubprocVecEnv is closed or busy"
        return
    try:
        descriptions = env.env_method("__str__")  # such as <Monitor<DuopolyEnv<Duopoly-v0>>>
        kinds = dict.fromkeys(re.findall(r"<(\w+)(?=<| instance)", " ".join(descriptions)))
        unseen = [name for name in kinds if name not in HARMLESS | {DuopolyEnv.__name__}]
        changing = any(any(env.env_is_wrapped(kind)) for kind in TRANSFORMING)
        if all(f"<{DuopolyEnv.__name__}" in description for description in descriptions):
            index = _chosen(markets := env.get_attr("market"), market)
            found.market = markets[index]
            found.seat = env.get_attr("seat", index)[0]
            found.information = env.get_attr("information", index)[0]
            found.actions = env.get_attr("actions", index)[0]
    except (OSError, EOFError):
        found.unknown = "the workers of the model's SubprocVecEnv have ended"
        return
    reason = f"the model's SubprocVecEnv keeps {', '.join(unseen)} in other processes"
    if changing or CHANGING.intersection(unseen):
        raise InputError(f"{reason}: make one such environment here, and pass it as env=")
    found.unknown = reason if unseen else None


def _chosen(markets: list[Any], market: Market | None) -> int:
    return markets.index(market) if market is not None and market in markets else 0
