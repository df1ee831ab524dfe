"""The rules of the game, compiled over a batch of markets."""

from duopoly_env.engine.batch import Batch, seed_sequence
from duopoly_env.engine.checks import (
    ALL_VALID,
    check_action,
    check_actions,
    check_batch_size,
    seeds_by_row,
)
from duopoly_env.engine.expectations import recorded_sales, unexpected_sales
from duopoly_env.engine.hints import as_row, clear, indices, scratch, with_columns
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
from duopoly_env.engine.rules import UNDECIDED, advance, is_over, open_season
from duopoly_env.engine.sales import pmf_length, random_bits, sales_pmf, uniform
from duopoly_env.engine.season import Season, recorded_season
from duopoly_env.engine.stack import Stack
from duopoly_env.engine.state import NOBODY, Rules, State
from duopoly_env.engine.tables import (
    AT_RANDOM,
    check_table_shape,
    is_mixed,
    leaves_to_chance,
    playable,
)
from duopoly_env.engine.turns import block_of, block_size, list_flagged, play_turn, with_firms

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
    "as_row",
    "block_of",
    "block_size",
    "check_action",
    "check_actions",
    "check_batch_size",
    "check_information",
    "check_table_shape",
    "clear",
    "covering",
    "indices",
    "is_mixed",
    "is_over",
    "layout",
    "leaves_to_chance",
    "list_flagged",
    "observation_fields",
    "open_season",
    "play_turn",
    "playable",
    "pmf_length",
    "random_bits",
    "recorded_sales",
    "recorded_season",
    "sales_pmf",
    "scratch",
    "seed_sequence",
    "seeds_by_row",
    "unexpected_sales",
    "uniform",
    "with_columns",
    "with_firms",
    "write_observation",
]
