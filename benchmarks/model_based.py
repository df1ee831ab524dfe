"""What `model-based` earns in 100 seasons of hard markets, and what each of its parts is worth.

    python benchmarks/model_based.py [alternating|simultaneous] [ROW ...]

Of 144 markets, it takes the six of a known kind and the six others in which a fixed price does
worst. The learner was tuned on markets below 100. Each round's policy is scored exactly, so the
figures have no luck of the sales in them, but they do have the luck of what it learnt from.
"""

import sys
import time
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
from hard_markets import hard_market

from duopoly_env.solvers import against, best_profit, profits
from training.learning import LearnerSetup, Opponents, make_options
from training.learning.model_based import demand, learner, planner

SEASONS, NUMBERS = 100, range(100, 244)
KINDS = "power", "logit", "linear", "exponential"


def only_shapes(known):
    kept = {name: shape for name, shape in demand.SHAPES.items() if (name in KINDS) == known}
    return patch.object(demand, "SHAPES", kept)


ROWS = {
    "all": nullcontext(),
    "known-kinds-only": only_shapes(known=True),
    "segments-only": only_shapes(known=False),
    "no-optimism": patch.object(planner, "_OPTIMISM", 0),
    "five-plans": patch.object(learner, "_PLANS", 5),
}


def scorer(market, seat, rival):
    """A function from a policy to its share of the ceiling."""
    ceiling = best_profit(market, rival.policy, seat)
    return lambda policy: profits(market, against(rival.policy, seat, policy))[seat] / ceiling


def best_fixed(market, seat, rival):
    share, levels = scorer(market, seat, rival), range(1, len(market.prices) + 1)
    return max(share(lambda _, level=level: np.full((1,) * 4, level)) for level in levels)


def run(market, seat, rival, seed):
    """The shares that it earned and that its last agent has, and the seconds that it took."""
    options = make_options("model-based", market, {"steps": SEASONS * market.horizon})
    own, played = options.build(LearnerSetup(market, (seat,), "hidden", seed)), []
    began = time.process_time()
    opponents = Opponents({seat: [rival]}, 0, own.live_agent)
    own.train(opponents, lambda: played.append((own.explorer(seat), own.seasons)))
    agent, seconds, share = (
        own.agent(seat),
        time.process_time() - began,
        scorer(market, seat, rival),
    )
    earned = np.repeat(*zip(*[(share(e.policy), seasons) for e, seasons in played], strict=True))
    return earned[:SEASONS].mean(), share(agent.policy), seconds


def main(moves="alternating", *rows):
    fixed = {number: best_fixed(*hard_market(number, moves)) for number in NUMBERS}
    hardest = [number for odd in (0, 1) for number in sorted(NUMBERS[odd::2], key=fixed.get)[:6]]
    print(f"markets {hardest}, best fixed price {np.mean([fixed[n] for n in hardest]):.1%}")
    for row in rows or ROWS:
        with ROWS[row]:
            *shares, seconds = np.transpose([run(*hard_market(n, moves), n) for n in hardest])
        figures = (
            f"{name} {x.mean():.1%} ± {x.std(ddof=1) / len(x) ** 0.5:.1%} "
            f"(known {x[:6].mean():.1%}, others {x[6:].mean():.1%}, worst {x.min():.1%})"
            for name, x in zip(("earned", "final"), shares, strict=True)
        )
        print(row, *figures, f"{seconds.mean():.1f} s a run", sep="; ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
