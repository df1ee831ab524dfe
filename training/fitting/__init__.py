"""From a log of sales to a market."""

from training.fitting.comparison import HeldOutScore
from training.fitting.demand_plot import plot_demand
from training.fitting.fitting import MOST_MULTIPLIERS, fit
from training.fitting.market_file import outline_market
from training.fitting.reading import CheckedLog, LogOptions, PeriodNames, read_log, sum_before
from training.fitting.remarks import Remarks
from training.fitting.results import Fit
from training.fitting.sales_log import SalesLog
from training.fitting.untried_prices import FAR

__all__ = [
    "FAR",
    "MOST_MULTIPLIERS",
    "CheckedLog",
    "Fit",
    "HeldOutScore",
    "LogOptions",
    "PeriodNames",
    "Remarks",
    "SalesLog",
    "fit",
    "outline_market",
    "plot_demand",
    "read_log",
    "sum_before",
]
