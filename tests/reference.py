"""Figures from outside this code: the paper's tables, and an independent solution of three markets.

The simulated figures are means of 20,000 seasons.
"""

import json
from pathlib import Path

from duopoly_env import Market, PowerDemand, load_market

FIGURES = json.loads(Path(__file__).with_name("reference.json").read_text())

LOPSIDED = Market(
    horizon=12,
    stock=(3, 6),
    cost=(5, 25),
    prices=[30, 50, 80, 120, 170, 230, 300],
    delay=0.3,
    discount=0.95,
    demand=PowerDemand(scale=5e4, substitution=0.6),
)
MARKETS = {"default": load_market(), "published": load_market("published"), "lopsided": LOPSIDED}
TINY = LOPSIDED.replace(horizon=4, stock=(2, 3), prices=[60, 120, 200])


def pairs(kind):
    """Each market's name, two specs and their figures. `kind` is "exact" or "simulated"."""
    return [
        (name, pair.replace("best-response", "best-response:against=uk").split(","), figures)
        for name in MARKETS
        for pair, figures in FIGURES[name][kind].items()
    ]
