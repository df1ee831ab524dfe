"""What the error of a fit costs: policies are solved on fitted markets and scored in the true one.

Usage: python benchmarks/fit_error.py [LOGS] [SEASONS]

Each log is one firm's record of simulated seasons of the default market, at random prices.
"""

import statistics
import sys
import tempfile
from pathlib import Path

import training
from duopoly_env import Market

TRUE = Market()


def simulated_log(seeds: range) -> list[dict[str, float]]:
    rows = []
    for seed in seeds:
        season = training.play("random", "random", seed=seed)
        for move in range(1, 2 * TRUE.horizon):  # nobody buys before both firms have a price
            price, rival_price = season.prices[move]
            rows.append(
                {"season": seed, "period": move // 2, "duration": 0.5}
                | {"price": price, "rival_price": rival_price}
                | {"stock": season.stock[move, 0], "sales": season.sales[move, 0]}
            )
    return rows


def share(spec: str, market: Market) -> float:
    """Solve it on this market, and score it against the true FK in the true market."""
    with tempfile.TemporaryDirectory() as folder:
        training.solve(spec, market=market, save=Path(folder, "agent"))
        return training.score(str(Path(folder, "agent")), "fk", market=TRUE).share


def show(name: str, shares: list[float]) -> None:
    print(f"{name}: {min(shares):.2%} to {max(shares):.2%}, median {statistics.median(shares):.2%}")


def main(logs: int = 14, seasons: int = 200) -> None:
    seeds = [range(log * seasons, (log + 1) * seasons) for log in range(logs)]
    fits = [training.fit(simulated_log(each), market=TRUE, kind="power").market for each in seeds]
    show("FK", [share("fk", fitted) for fitted in fits])
    with tempfile.TemporaryDirectory() as folder:
        training.solve("fk", market=TRUE, save=Path(folder, "fk"))
        response = f"best-response:against={Path(folder, 'fk')}"
        show("The best response to the true FK", [share(response, fitted) for fitted in fits])
    near = TRUE.replace(demand=TRUE.demand.replace(scale=1.01 * TRUE.demand.scale))
    print(f"FK, with the scale 1% too high and all else right: {share('fk', near):.2%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
