"""What a market is: its settings, its demand, and the files that describe it."""

from duopoly_env.markets.checked import Checked, Real, Tidied, Whole, is_list, tidy_choice
from duopoly_env.markets.demand import (
    KINDS,
    BertrandDemand,
    Demand,
    ExponentialDemand,
    LinearDemand,
    LogitDemand,
    PowerDemand,
    TableDemand,
)
from duopoly_env.markets.files import MarketLike, load_market, market_settings, market_to_toml
from duopoly_env.markets.market import MOST_FIRMS, Market
from duopoly_env.markets.prices import nearest_action
from duopoly_env.markets.rates import (
    Rates,
    cheapest_rival,
    crowding,
    interval_mean,
    interval_times,
    level_prices,
    mean_sales,
    move_times,
    pair_mean,
    tabulate,
)
from duopoly_env.markets.toml import read_toml

__all__ = [
    "KINDS",
    "MOST_FIRMS",
    "BertrandDemand",
    "Checked",
    "Demand",
    "ExponentialDemand",
    "LinearDemand",
    "LogitDemand",
    "Market",
    "MarketLike",
    "PowerDemand",
    "Rates",
    "Real",
    "TableDemand",
    "Tidied",
    "Whole",
    "cheapest_rival",
    "crowding",
    "interval_mean",
    "interval_times",
    "is_list",
    "level_prices",
    "load_market",
    "market_settings",
    "market_to_toml",
    "mean_sales",
    "move_times",
    "nearest_action",
    "pair_mean",
    "read_toml",
    "tabulate",
    "tidy_choice",
]
