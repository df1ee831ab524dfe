"""From a log of sales to a market."""

from training.fitting.comparison import HeldOutScore
from training.fitting.demand_plot import plot_demand
from training.fitting.fitting import fit
from training.fitting.results import Fit

__all__ = ["Fit", "HeldOutScore", "fit", "plot_demand"]
