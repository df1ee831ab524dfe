"""The figures and the picture of docs/equilibrium.md. It takes a few minutes.

Usage: python benchmarks/equilibrium.py [PICTURE]
"""

import sys
from itertools import islice
from pathlib import Path
from time import perf_counter

import numpy as np

import training
from duopoly_env import load_market
from duopoly_env.baselines import Equilibrium, HiddenResponse
from duopoly_env.solvers import situation_chances
from training.plotting import new_figure, save

MARKET = load_market("default")
RIVALS = "fk", "pk", "uk", "ppo:against=fk", "ppo:against=pk", "ppo:against=uk", "generalist"


def certificate(pair):
    print("seat, profit, ceiling, gain, gain of the hidden response, FK's profit against FK")
    seen = training.evaluate("fk", "fk", market=MARKET).profit
    for row in pair[0].certificate.rows():
        seat = row["seat"]
        hidden = HiddenResponse(MARKET, seat, pair[1 - seat]).profit / row["profit"] - 1
        print(f"{seat} {row['profit']:.1f} {row['ceiling']:.1f} {row['share_gained']:.2%}", end=" ")
        print(f"{hidden:.2%} {seen[seat]:.1f}")
    print(f"NashConv {pair[0].certificate.nash_conv:.1f}", end=", ")
    print(f"and {training.nash_conv('uk', 'uk', market=MARKET):.1f} for UK against UK")


def matches(pair):
    print("rival, the equilibrium's seat, its profit, the rival's profit, standard error")
    for rival in RIVALS:
        for seat in range(2):
            seated = [rival, pair[1]] if seat else [pair[0], rival]
            found = training.evaluate(*seated, market=MARKET)
            profits = f"{found.profit[seat]:.1f} {found.profit[1 - seat]:.1f}"
            print(f"{rival:16}{seat} {profits} {max(found.stderr):.1f}", flush=True)


def picture(pair, path, period=20, stock=8):
    """Seat 0's chances in one situation for each price of its rival's, and over the season."""
    prices, table = np.array(MARKET.prices), pair[0].table[:, 0, :, :, 0]
    reached = islice(situation_chances(MARKET, [a.policy for a in pair]), 0, 2 * MARKET.horizon, 2)
    offers = np.array([chances[0, :, 1:].sum(axis=2) for chances in reached])
    by_period = np.einsum("trn,trna->at", offers, table[:, :, 1:]) / offers.sum(axis=(1, 2))

    figure, ((replies, season),) = new_figure(10, 4, columns=2, sharey=True)
    panels = (
        (replies, prices, table[period, 1:, stock].T, "the rival's price"),
        (season, np.arange(MARKET.horizon), by_period, "period"),
    )
    for axes, across, chances, label in panels:
        cells = axes.pcolormesh(across, prices, chances, cmap="Blues", vmin=0, vmax=0.4)
        axes.set_xlabel(label)
    figure.colorbar(cells, label="chance", extend="max")
    replies.plot(prices, prices, color="grey", linewidth=0.6)
    replies.set(title=f"In period {period}, with {stock} items left", ylabel="seat 0's price")
    season.set_title("Over the season, while it has stock")
    save(figure, path)


def main(path="docs/images/equilibrium.png"):
    Equilibrium(MARKET.replace(horizon=2, stock=2), rounds=3)  # compiles
    start = perf_counter()
    pair = [Equilibrium(MARKET, seat) for seat in range(2)]
    print(f"solved in {perf_counter() - start:.0f} s")
    picture(pair, Path(path))
    certificate(pair)
    matches(pair)


if __name__ == "__main__":
    main(*sys.argv[1:])
