"""Two independent Q-learners meet in Klein's market, through the batched environment.

Usage: python examples/two_learners.py [SEASONS]

Each market of the batch has its own pair of learners, so this is 256 experiments at once. A learner
sees the rival's price and its own profit, and shares nothing with its rival.
"""

import sys

import numpy as np

import duopoly_env

SEASONS = int(sys.argv[1]) if len(sys.argv) > 1 else 500
MARKETS, LEARNING_RATE = 256, 0.3

market = duopoly_env.load_market("klein")
envs = duopoly_env.batch_env(num_envs=MARKETS, market=market)
rival_price = duopoly_env.observation_fields(market)["rival_price"].start
shown_prices = np.array([0, *market.prices]) / market.prices[-1]  # 0 is "no offer"
rows, rng = np.arange(MARKETS), np.random.default_rng(0)

# For each firm: the worth of each action, by [market, rival's price, action].
tables = {
    firm: np.zeros((MARKETS, len(shown_prices), len(market.prices)))
    for firm in envs.possible_agents
}

for season in range(SEASONS):
    exploration = 1e-4 ** (season / max(SEASONS - 1, 1))  # the chance of a random price
    envs.reset(seed=0 if season == 0 else None)
    last_moves, profits = {}, dict.fromkeys(tables, 0.0)

    for firm in envs.agent_iter():
        observations, rewards, terminated, truncated, info = envs.last()
        profits[firm] += rewards
        if terminated.all():  # the stock is unlimited, so all markets end together
            envs.step(None)
            continue

        # Learn from the last move: it earned `rewards`, and led to `states`.
        table = tables[firm]
        states = abs(observations[:, [rival_price]] - shown_prices).argmin(axis=1)
        if firm in last_moves:
            target = rewards + market.discount * table[rows, states].max(axis=1)
            table[last_moves[firm]] += LEARNING_RATE * (target - table[last_moves[firm]])

        # Take the best action so far, or now and then a random one.
        best = table[rows, states].argmax(axis=1)
        random = rng.integers(len(market.prices), size=MARKETS)
        actions = np.where(rng.random(MARKETS) < exploration, random, best)
        last_moves[firm] = rows, states, actions
        envs.step(actions)

for firm, profit in profits.items():
    per_period = profit / market.horizon
    error = per_period.std(ddof=1) / np.sqrt(MARKETS)
    print(f"{firm} earned {per_period.mean():.3f} ± {error:.3f} a period in the last season")
print("Sharing the monopoly price would give each firm 0.125 a period.")
