"""A competitive pricing game for multi-agent reinforcement learning.

Importing the package registers `Duopoly-v0` with Gymnasium, and `duopoly_v0` with PettingZoo, which
has a registry from its release 1.27.
"""

from duopoly_env.engine import Season, observation_fields
from duopoly_env.envs import batch_env, env, parallel_env, raw_env, sb3_vec_env
from duopoly_env.envs import register as _register
from duopoly_env.errors import AgentError, InputError, InputWarning, UnsolvableError
from duopoly_env.markets import (
    BertrandDemand,
    ExponentialDemand,
    LinearDemand,
    LogitDemand,
    Market,
    PowerDemand,
    TableDemand,
    load_market,
    market_to_toml,
)
from duopoly_env.scenarios import Scenario, scenario

__all__ = [
    "AgentError",
    "BertrandDemand",
    "ExponentialDemand",
    "InputError",
    "InputWarning",
    "LinearDemand",
    "LogitDemand",
    "Market",
    "PowerDemand",
    "Scenario",
    "Season",
    "TableDemand",
    "UnsolvableError",
    "batch_env",
    "env",
    "load_market",
    "market_to_toml",
    "observation_fields",
    "parallel_env",
    "raw_env",
    "sb3_vec_env",
    "scenario",
]

__version__ = "0.4.0"

_register()
