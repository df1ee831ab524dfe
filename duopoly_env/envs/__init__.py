"""The environments: thin adapters from the compiled rules to each library's interface."""

from duopoly_env.envs.aec import DuopolyAECEnv
from duopoly_env.envs.batched import DuopolyBatchEnv
from duopoly_env.envs.factories import batch_env, env, parallel_env, raw_env, register, sb3_vec_env
from duopoly_env.envs.one_firm import record_in
from duopoly_env.envs.one_firm_batch import OneFirmBatch
from duopoly_env.envs.recording import MoveLog
from duopoly_env.envs.rendering import draw_season
from duopoly_env.envs.settings import action_space
from duopoly_env.envs.single import DuopolyEnv
from duopoly_env.envs.usage import Usage

__all__ = [
    "DuopolyAECEnv",
    "DuopolyBatchEnv",
    "DuopolyEnv",
    "MoveLog",
    "OneFirmBatch",
    "Usage",
    "action_space",
    "batch_env",
    "draw_season",
    "env",
    "parallel_env",
    "raw_env",
    "record_in",
    "register",
    "sb3_vec_env",
]
