"""Stable-Baselines3's PPO with every setting at its default, scored like our own agents.

Usage: python benchmarks/sb3_ppo_defaults.py [STEPS]
"""

import sys
from time import perf_counter

import gymnasium
import torch
from stable_baselines3 import PPO

import agents
import training

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
torch.set_num_threads(1)

for opponent in "fk", "uk", "pk":
    for seed in range(3):
        env, start = gymnasium.make("duopoly_env:Duopoly-v0", opponent=opponent), perf_counter()
        agent = agents.from_sb3(PPO("MlpPolicy", env, seed=seed).learn(steps))
        elapsed, score = perf_counter() - start, training.score(agent, opponent)
        result = f"{score.share:.1%}" if score.share else f"± {score.stderr:.0f}"
        print(
            f"{opponent}, seed {seed}: {score.profit:,.0f} {result} in {elapsed:.0f} s", flush=True
        )
