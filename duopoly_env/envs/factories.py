"""The functions that make environments, and their entries in the libraries' registries."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import gymnasium
import pettingzoo

from duopoly_env.engine import check_information
from duopoly_env.envs.aec import DuopolyAECEnv
from duopoly_env.envs.batched import DuopolyBatchEnv
from duopoly_env.envs.one_firm_batch import OneFirmBatch
from duopoly_env.envs.parallel import DuopolyParallelEnv
from duopoly_env.envs.settings import names_market_keys
from duopoly_env.errors import require_extra
from duopoly_env.markets import MarketLike
from duopoly_env.scenarios import Scenario

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

raw_env = DuopolyAECEnv

_INFO_BYTES = 500  # of the dictionaries that Stable-Baselines3 has for each market


@names_market_keys
def env(
    market: MarketLike = "default",
    information: str | Sequence[str] = "hidden",
    render_mode: str | None = None,
    end_together: bool = False,
    *,
    actions: str = "discrete",
    privileged: bool = False,
) -> DuopolyAECEnv:
    """The PettingZoo environment. It checks actions and the order of calls without wrappers.

    Args:
        market: A `Market`, a preset's name or the path of a market file.
        information: "hidden", "belief" or "full", or one of them for each seat.
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
        end_together: Keep a sold-out firm among the agents, with no more turns, until the season
            ends. Tianshou and TorchRL need that.
        actions: "discrete", or "continuous" for a number from -1, the lowest price, to 1.
        privileged: Put `state`, `sales` and `mean_sales` into the infos, for a critic.
    """
    return DuopolyAECEnv(
        market, information, render_mode, end_together, actions=actions, privileged=privileged
    )


@names_market_keys
def parallel_env(
    market: MarketLike = "simultaneous",
    information: str | Sequence[str] = "hidden",
    render_mode: str | None = None,
    end_together: bool = True,
    *,
    actions: str = "discrete",
    privileged: bool = False,
) -> DuopolyParallelEnv:
    """The PettingZoo parallel environment, in which all firms set their prices at once.

    Args:
        market: A `Market`, a preset's name or the path of a market file, with simultaneous moves.
        information: "hidden", "belief" or "full", or one of them for each seat.
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
        end_together: Keep a sold-out firm among the agents until the season ends, and ignore its
            actions. SuperSuit's vector environment needs that. With False, it leaves at once.
        actions: "discrete", or "continuous" for a number from -1, the lowest price, to 1.
        privileged: Put `state`, `sales` and `mean_sales` into the infos, for a critic.

    Raises:
        InputError: If the market's firms take turns.
    """
    return DuopolyParallelEnv(
        market, information, render_mode, end_together, actions=actions, privileged=privileged
    )


@names_market_keys
def batch_env(
    num_envs: int = 1,
    market: MarketLike = "default",
    information: str | Sequence[str] = "hidden",
    render_mode: str | None = None,
    *,
    actions: str = "discrete",
    privileged: bool = False,
) -> DuopolyBatchEnv:
    """Many markets at once, with every seat yours: PettingZoo's loop, with a row for each market.

    Args:
        num_envs: The number of markets.
        market: A `Market`, a preset's name or the path of a market file.
        information: "hidden", "belief" or "full", or one of them for each seat.
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
        actions: "discrete", or "continuous" for a number from -1, the lowest price, to 1.
        privileged: Put `state`, `sales` and `mean_sales` into the infos, for a critic.
    """
    return DuopolyBatchEnv(
        num_envs, market, information, render_mode, actions=actions, privileged=privileged
    )


@names_market_keys
def sb3_vec_env(
    num_envs: int = 1,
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
) -> "VecEnv":
    """The compiled batch for Stable-Baselines3.

    Args:
        num_envs: The number of markets.
        market: A `Market`, a preset's name or the path of a market file.
        opponent: A scripted agent's spec, an agent, a pricing function, or a mix such as
            `{"uk": 0.7, "fk": 0.3}`. With more than two firms, one for all the other seats, or a
            list in their order.
        seat: The learner's seat. Seat 0 moves first.
        information: "hidden", "belief" or "full".
        render_mode: None, "ansi", "human" (which prints) or "rgb_array".
        actions: "discrete", or "continuous" for a number from -1, the lowest price, to 1.
        privileged: Put `state`, `sales` and `mean_sales` into the infos, for a critic.
        scenarios: Numbers or `Scenario`s, in place of `market` and `opponent`. Each market draws
            one, and the infos have its position in this list as `scenario`.
        keep: For how many seasons a market keeps its scenario.
    """
    require_extra("train", "sb3_vec_env")
    from duopoly_env.envs.sb3 import DuopolyVecEnv

    record, information = bool(render_mode or privileged), check_information(information)
    game = OneFirmBatch(
        num_envs, market, opponent, seat, information, record, _INFO_BYTES, scenarios, keep
    )
    return DuopolyVecEnv(game, render_mode, actions, privileged)


def register() -> None:
    """Enter the game in Gymnasium's and PettingZoo's registries."""
    gymnasium.register(
        "Duopoly-v0",
        entry_point="duopoly_env.envs.single:DuopolyEnv",
        vector_entry_point="duopoly_env.envs.vector:DuopolyVectorEnv",
        order_enforce=False,  # the environment checks the order of calls itself
        disable_env_checker=True,
    )
    if hasattr(pettingzoo, "register"):  # from 1.27, which AgileRL does not allow
        pettingzoo.register("aec", "duopoly_v0", entry_point="duopoly_env:env")
        pettingzoo.register("parallel", "duopoly_v0", entry_point="duopoly_env:parallel_env")
