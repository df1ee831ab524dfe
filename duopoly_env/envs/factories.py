"""The functions that make environments, and their entries in the libraries' registries."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import gymnasium
import pettingzoo

from duopoly_env.engine import check_information
from duopoly_env.envs.aec import DuopolyAECEnv
from duopoly_env.envs.learner import LearnerBatch
from duopoly_env.envs.rendering import check_render_mode
from duopoly_env.errors import require_extra
from duopoly_env.markets import MarketLike

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

raw_env = DuopolyAECEnv


def env(
    market: MarketLike = "default",
    information: str | Sequence[str] = "hidden",
    render_mode: str | None = None,
    end_together: bool = False,
) -> DuopolyAECEnv:
    """The PettingZoo environment. It checks actions and the order of calls without wrappers."""
    return DuopolyAECEnv(market, information, render_mode, end_together)


def sb3_vec_env(
    num_envs: int = 1,
    market: MarketLike = "default",
    opponent: Any = "uk",
    seat: int = 0,
    information: str = "hidden",
    render_mode: str | None = None,
) -> "VecEnv":
    """The compiled batch for Stable-Baselines3. The arguments are those of `Duopoly-v0`."""
    require_extra("train", "sb3_vec_env")
    from duopoly_env.envs.sb3 import DuopolyVecEnv

    information, record = check_information(information), bool(check_render_mode(render_mode))
    game = LearnerBatch(num_envs, market, opponent, seat, information, record)
    return DuopolyVecEnv(game, render_mode)


def register() -> None:
    """Enter the game in Gymnasium's and PettingZoo's registries."""
    gymnasium.register(
        "Duopoly-v0",
        entry_point="duopoly_env.envs.single:DuopolyEnv",
        vector_entry_point="duopoly_env.envs.vector:DuopolyVectorEnv",
        order_enforce=False,  # the environment checks the order of calls itself
        disable_env_checker=True,
    )
    pettingzoo.register("aec", "duopoly_v0", entry_point="duopoly_env:env")
