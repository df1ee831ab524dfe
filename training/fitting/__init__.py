"""From a log of sales to a market."""

from training.fitting.comparison import HeldOutScore
from training.fitting.demand_plot import plot_demand
from training.fitting.estimation import estimate
from training.fitting.fitting import fit
from training.fitting.kinds import PARAMETERS
from training.fitting.model import Model
from training.fitting.poisson import Poisson
from training.fitting.rates import Setting, row_means
from training.fitting.results import Fit
from training.fitting.sales_log import SalesLog

__all__ = [
    "PARAMETERS",
    "Fit",
    "HeldOutScore",
    "Model",
    "Poisson",
    "SalesLog",
    "Setting",
    "estimate",
    "fit",
    "plot_demand",
    "row_means",
]
