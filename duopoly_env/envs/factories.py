"""The functions that make environments, and their entries in the libraries' registries."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import gymnasium
import pettingzoo

from duopoly_env.engine import check_information
from duopoly_env.envs.aec import DuopolyAECEnv
from duopoly_env.envs.batched import DuopolyBatchEnv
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
    """The PettingZoo environment. It checks actions and the order of calls without wrappers.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        information: "hidden", "belief" or "full", or one of them for each seat.
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
        end_together: Keep a sold-out firm among the agents, with no more turns, until the season
            ends. Tianshou and TorchRL need that.
    """
    return DuopolyAECEnv(market, information, render_mode, end_together)


def batch_env(
    num_envs: int = 1,
    market: MarketLike = "default",
    information: str | Sequence[str] = "hidden",
    render_mode: str | None = None,
) -> DuopolyBatchEnv:
    """Many markets at once, with every seat yours: PettingZoo's loop, with a row for each market.

    Args:
        num_envs: The number of markets.
        market: A `Market`, a preset's name or the path of a market file.
        information: "hidden", "belief" or "full", or one of them for each seat.
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
    """
    return DuopolyBatchEnv(num_envs, market, information, render_mode)


def sb3_vec_env(
    num_envs: int = 1,
    market: MarketLike = "default",
    opponent: Any = "uk",
    seat: int = 0,
    information: str = "hidden",
    render_mode: str | None = None,
) -> "VecEnv":
    """The compiled batch for Stable-Baselines3.

    Args:
        num_envs: The number of markets.
        market: A `Market`, a preset's name or the path of a market file.
        opponent: A scripted agent's spec, an agent or a pricing function. With more than two
            firms, one for all the other seats, or a list in their order.
        seat: The learner's seat. Seat 0 moves first.
        information: "hidden", "belief" or "full".
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
    """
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
