"""The rules of the game, compiled over a batch of markets."""

from duopoly_env.engine.batch import Batch, seed_sequence
from duopoly_env.engine.checks import (
    ALL_VALID,
    check_action,
    check_actions,
    check_batch_size,
    seeds_by_row,
)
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
from duopoly_env.engine.rules import (
    AT_RANDOM,
    NOBODY,
    UNDECIDED,
    Rules,
    State,
    advance,
    is_over,
    open_season,
    table_level,
)
from duopoly_env.engine.sales import pmf_length, sales_pmf
from duopoly_env.engine.season import Season, recorded_season, unexpected_sales
from duopoly_env.engine.tables import is_mixed, playable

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
    "Situations",
    "State",
    "Visibility",
    "advance",
    "check_action",
    "check_actions",
    "check_batch_size",
    "check_information",
    "covering",
    "is_mixed",
    "is_over",
    "layout",
    "observation_fields",
    "open_season",
    "playable",
    "pmf_length",
    "recorded_season",
    "sales_pmf",
    "seed_sequence",
    "seeds_by_row",
    "table_level",
    "unexpected_sales",
    "write_observation",
]
