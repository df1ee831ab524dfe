"""How often the 95% interval of a fit's slope holds the truth, when rows sell out.

Usage: python benchmarks/fit_coverage.py [LOGS] [ROWS]

Each log is simulated, with exponential demand whose slope is 0.1, and a stock that about 30% of
the rows reach. Lognormal noise does not give a negative binomial, so there the model is wrong.
"""

import sys
import warnings

import numpy as np

import training
from duopoly_env.errors import InputWarning

SLOPE = 0.1
DEMANDS = {
    "Poisson": lambda rng, mean: rng.poisson(mean),
    "gamma, 10%": lambda rng, mean: rng.poisson(mean * rng.gamma(100, 1 / 100, len(mean))),
    "gamma, 58%": lambda rng, mean: rng.poisson(mean * rng.gamma(3, 1 / 3, len(mean))),
    "variance 5 × mean": lambda rng, mean: rng.negative_binomial(mean / 4, 1 / 5),
    "lognormal, 53%": lambda rng, mean: rng.poisson(mean * rng.lognormal(-0.125, 0.5, len(mean))),
}


def fitted(demand, rows: int, seed: int) -> tuple[float, ...]:
    rng = np.random.default_rng(seed)
    price, rival = rng.integers(10, 21, (2, rows))
    wanted = demand(rng, np.exp(4.5 - SLOPE * price + 0.04 * rival))
    stock = np.full(rows, np.quantile(wanted, 0.7, method="lower") + 1)
    log = {"season": range(rows), "price": price, "rival_price": rival, "stock": stock}
    fit = training.fit(log | {"sales": np.minimum(wanted, stock)}, kind="exponential")
    noisy = fit.distribution != "poisson"
    return fit.parameters["slope"], fit.stderr["slope"], fit.censored / rows, noisy


def main(logs: int = 400, rows: int = 200) -> None:
    warnings.simplefilter("ignore", InputWarning)
    print(f"Chance moves a coverage of 95% by {100 * np.sqrt(0.95 * 0.05 / logs):.1f} points.")
    for name, demand in DEMANDS.items():
        fits = [fitted(demand, rows, seed) for seed in range(logs)]
        slope, stderr, sold_out, noisy = np.transpose(fits)
        print(
            f"{rows} rows, {sold_out.mean():.0%} sold out, {name:18}: "
            f"{noisy.mean():4.0%} negative binomial, mean slope {slope.mean():.4f}, "
            f"coverage {np.mean(abs(slope - SLOPE) < 1.96 * stderr):.1%}",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
