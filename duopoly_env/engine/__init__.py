"""The rules of the game, compiled over a batch of markets."""

from duopoly_env.engine.batch import Batch, seed_sequence
from duopoly_env.engine.checks import (
    ALL_VALID,
    check_action,
    check_actions,
    check_batch_size,
    seeds_by_row,
)
from duopoly_env.engine.hints import indices, scratch, with_columns
from duopoly_env.engine.observation import (
    INFORMATION,
    Layout,
    Situations,
    Visibility,
    check_information,
    covering,
    layout,
    observation_fields,
    write_observation,
)
from duopoly_env.engine.record import SeatRecord
from duopoly_env.engine.rules import (
    AT_RANDOM,
    NOBODY,
    UNDECIDED,
    Rules,
    State,
    advance,
    is_over,
    open_season,
    rates_of,
)
from duopoly_env.engine.sales import pmf_length, random_bits, sales_pmf, uniform
from duopoly_env.engine.season import Season, recorded_season, unexpected_sales
from duopoly_env.engine.stack import Stack
from duopoly_env.engine.tables import check_table_shape, is_mixed, playable
from duopoly_env.engine.turns import block_of, block_size, play_turn

__all__ = [
    "ALL_VALID",
    "AT_RANDOM",
    "INFORMATION",
    "NOBODY",
    "UNDECIDED",
    "Batch",
    "Layout",
    "Rules",
    "Season",
    "SeatRecord",
    "Situations",
    "Stack",
    "State",
    "Visibility",
    "advance",
    "block_of",
    "block_size",
    "check_action",
    "check_actions",
    "check_batch_size",
    "check_information",
    "check_table_shape",
    "covering",
    "indices",
    "is_mixed",
    "is_over",
    "layout",
    "observation_fields",
    "open_season",
    "play_turn",
    "playable",
    "pmf_length",
    "random_bits",
    "rates_of",
    "recorded_season",
    "sales_pmf",
    "scratch",
    "seed_sequence",
    "seeds_by_row",
    "unexpected_sales",
    "uniform",
    "with_columns",
    "write_observation",
]
