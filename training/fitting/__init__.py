"""From a log of sales to a market."""

from training.fitting.demand_plot import plot_demand

__all__ = ["plot_demand"]
