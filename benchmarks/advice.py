"""What `advise` earns from a log of 30 seasons, and whether the gain that it states is true.

Usage: python benchmarks/advice.py [FIRST] [COUNT]

The markets have simultaneous moves: so many scenarios, and so many of `hard_markets.py`. In each,
the log is of a firm that paces its stock with noise. The advice sees that log and the rules, and is
then scored exactly against the true rival. It was tuned on numbers below 1,000.
"""

import sys
import time
import warnings

import numpy as np
from hard_markets import hard_market

import agents
import duopoly_env
import training
from duopoly_env.agent import GivenTable
from duopoly_env.scenarios import seat_scenario
from duopoly_env.solvers import against, best_profit, profits

SEASONS = 30


def scenario(number):
    market, rival, seat = seat_scenario(duopoly_env.scenario(number))
    market = market.replace(moves="simultaneous")
    return market, seat, GivenTable(market, 1 - seat, rival.table, rival.information)


def pacer(market, seat):
    """It asks a middling price, a step more for each item that it is ahead, and errs by 2 steps."""
    opening, levels = market.opening_stock[seat], np.arange(1, len(market.prices) + 1)
    period, _, _, stock, _ = np.ogrid[: market.horizon, :1, :1, : opening + 1, :1]
    aim = levels.mean() + opening * (1 - period / market.horizon) - stock
    chances = np.exp(-(((levels - aim[..., None]) / 2) ** 2) / 2)
    return GivenTable(market, seat, chances / chances.sum(axis=-1, keepdims=True))


def simulated_log(market, seat, rival, number):
    rows, firms = [], against(rival, seat, pacer(market, seat))
    for index in range(SEASONS):
        season = training.play(*firms, market=market, seed=SEASONS * number + index)
        for period, (prices, stock, sales) in enumerate(
            zip(season.prices, season.stock, season.sales, strict=False)
        ):
            rows.append(
                {"season": index, "period": period + 1, "stock": stock[seat], "sales": sales[seat]}
                | {"price": prices[seat], "rival_price": prices[1 - seat]}
            )
    return rows


def measure(market, seat, rival, number):
    """Figures as shares of the ceiling."""

    def share(table):
        table = np.broadcast_to(table, (market.horizon, *table.shape[1:]))
        return profits(market, against(rival.policy, seat, table.__getitem__))[seat] / ceiling

    ceiling, log = (
        best_profit(market, rival.policy, seat),
        simulated_log(market, seat, rival, number),
    )
    rules, start = market.replace(demand=duopoly_env.PowerDemand()), time.process_time()
    advice = training.advise(log, market=rules, seat=seat)
    seconds, earned = time.process_time() - start, share(advice.agent.table)
    levels = np.arange(1, len(market.prices) + 1, dtype=np.int16).reshape(-1, 1, 1, 1, 1, 1)
    fixed, (low, high) = max(map(share, levels)), np.divide(advice.gain_interval, ceiling)
    return {
        "advise": earned,
        "fit and UK": share(agents.make("uk", training.fit(log, market=rules).market, seat).table),
        "best fixed price": fixed,
        "stated gain": advice.gain / ceiling,
        "true gain": earned - fixed,
        "stated less true": advice.gain / ceiling - (earned - fixed),
        "interval holds it": low <= earned - fixed <= high,
        "CPU seconds": seconds,
    }


def main(first=1000, count=20):
    warnings.simplefilter("ignore", duopoly_env.InputWarning)
    families = {"Scenarios": scenario, "Hard markets": lambda n: hard_market(n, "simultaneous")}
    for name, make in families.items():
        rows = [measure(*make(number), number) for number in range(first, first + count)]
        print(f"{name} {first} to {first + count - 1}: mean ± standard error (least, most)")
        for key in rows[0]:
            values = np.array([row[key] for row in rows]) * (1 if key == "CPU seconds" else 100)
            error = values.std(ddof=1) / np.sqrt(count)
            span = f"({values.min():.1f}, {values.max():.1f})"
            print(f"  {key:18} {values.mean():5.1f} ± {error:.1f} {span}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
