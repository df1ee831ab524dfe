"""How hard the numbered scenarios are, and a picture of some: the figures of docs/scenarios.md.

    python benchmarks/scenarios.py docs/images/scenarios.png [COUNT]

Every share is exact, and is of the ceiling in seat 0.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.colors import PowerNorm

import training
from duopoly_env import Scenario, scenario
from duopoly_env.baselines import BestResponse, Fixed, HiddenResponse
from duopoly_env.markets import level_prices, move_times, tabulate
from duopoly_env.scenarios import seat_scenario
from duopoly_env.solvers import best_profit, profits
from training.plotting import new_figure, save

PICTURED = 0, 1, 2, 20


def shares(one: Scenario) -> tuple[float, float]:
    """What the scenario's best fixed price earns, and what its hidden response does."""
    market, rival, seat = seat_scenario(one)
    fixed = (Fixed(market, seat, price) for price in market.prices)
    best_fixed = max(profits(market, [agent.policy, rival.policy])[seat] for agent in fixed)
    ceiling = best_profit(market, rival.policy, seat)
    return best_fixed / ceiling, HiddenResponse(market, seat, rival).profit / ceiling


def draw(numbers: tuple[int, ...], picture: Path) -> None:
    """For each scenario, its demand above, and a season against its rival below."""
    figure, grid = new_figure(11, 5.4, 2, len(numbers), sharex=True, sharey=True)
    for (above, below), number in zip(grid.T, numbers, strict=True):
        one = scenario(number)
        market, rival, seat = seat_scenario(one)
        rates, times, prices = tabulate(market), move_times(market), level_prices(market)[1:]
        means = rates.trend[: len(times) - 1, seat, 1:] * rates.base[:, seat, 1:, 0]
        by_price = (means / np.diff(times)[:, None])[1:].T
        edges = np.append(prices - 5, prices[-1] + 5)
        mesh = above.pcolormesh(times[1:], edges, by_price, cmap="Blues", norm=PowerNorm(0.5))
        figure.colorbar(mesh, location="top", label=f"Scenario {number}: sales a period")

        season = training.play(BestResponse(market, seat, rival), rival, market=market, seed=0)
        offers = np.where(season.prices > 0, season.prices, np.nan)
        name = getattr(rival, "kind", str(one.opponent).upper())
        for offer, label in zip(offers.T, ("best response", f"rival: {name}"), strict=True):
            below.stairs(offer, times[: len(offer) + 1], baseline=None, label=label, linewidth=2)
        below.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), frameon=False)
        below.set_xlabel("Period")
    grid[0, 0].set_ylabel("A lone seller's price")
    grid[1, 0].set_ylabel("Prices in one season")
    save(figure, picture)


def main(picture: Path, count: int = 200) -> None:
    draw(PICTURED, picture)
    found = np.array([shares(scenario(number)) for number in range(count)])
    print(f"| Scenarios 0 to {count - 1} | Median | Lowest | Highest |\n| --- | --- | --- | --- |")
    for name, column in zip(("The best fixed price", "The hidden response"), found.T, strict=True):
        print(f"| {name} | {np.median(column):.1%} | {column.min():.1%} | {column.max():.1%} |")
    tables = sum(scenario(number).market.demand.kind == "table" for number in range(count))
    print(f"\n{tables} of them have a demand that is a table.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
