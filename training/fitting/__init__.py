"""From a log of sales to a market."""

from training.fitting.comparison import HeldOutScore
from training.fitting.demand_plot import plot_demand
from training.fitting.estimation import estimate
from training.fitting.fitting import MOST_MULTIPLIERS, fit
from training.fitting.kinds import PARAMETERS
from training.fitting.market_file import outline_market
from training.fitting.model import Model
from training.fitting.rates import Setting, row_means
from training.fitting.reading import CheckedLog, LogOptions, PeriodNames, read_log, sum_before
from training.fitting.remarks import Remarks
from training.fitting.results import Fit
from training.fitting.sales_log import SalesLog
from training.fitting.untried_prices import FAR

__all__ = [
    "FAR",
    "MOST_MULTIPLIERS",
    "PARAMETERS",
    "CheckedLog",
    "Fit",
    "HeldOutScore",
    "LogOptions",
    "Model",
    "PeriodNames",
    "Remarks",
    "SalesLog",
    "Setting",
    "estimate",
    "fit",
    "outline_market",
    "plot_demand",
    "read_log",
    "row_means",
    "sum_before",
]
