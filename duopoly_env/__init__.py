"""A competitive pricing game for multi-agent reinforcement learning.

Importing the package registers `Duopoly-v0` with Gymnasium and `duopoly_v0` with PettingZoo.
"""

from duopoly_env.engine.observation import observation_fields
from duopoly_env.engine.season import Season
from duopoly_env.envs import factories as _factories
from duopoly_env.envs.factories import env, raw_env, sb3_vec_env
from duopoly_env.errors import AgentError, InputError, UnsolvableError
from duopoly_env.markets.demand import LinearDemand, LogitDemand, PowerDemand
from duopoly_env.markets.files import load_market, market_to_toml
from duopoly_env.markets.market import Market

__all__ = [
    "AgentError",
    "InputError",
    "LinearDemand",
    "LogitDemand",
    "Market",
    "PowerDemand",
    "Season",
    "UnsolvableError",
    "env",
    "load_market",
    "market_to_toml",
    "observation_fields",
    "raw_env",
    "sb3_vec_env",
]

__version__ = "0.1.0"

_factories.register()
