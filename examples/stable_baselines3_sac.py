"""Train Stable-Baselines3's SAC against UK, with continuous actions, and score it exactly.

Usage: python stable_baselines3_sac.py [STEPS] [SEED]
"""

import sys

import torch
from stable_baselines3 import SAC
from stable_baselines3.common.vec_env import VecNormalize

import agents
import duopoly_env
import training

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
torch.set_num_threads(1)  # the networks are too small to gain from more

# An action is a number from -1, the lowest price, to 1, the highest. Rewards are money, so they
# are scaled.
env = duopoly_env.sb3_vec_env(num_envs=128, opponent="uk", actions="continuous")
env = VecNormalize(env, gamma=1.0)

model = SAC(
    "MlpPolicy",
    env,
    gamma=1.0,
    batch_size=512,
    learning_rate=lambda left: 3e-3 * left,
    tau=0.05,
    ent_coef=0.002,
    policy_kwargs={"net_arch": [64, 64]},
    seed=seed,
)
model.learn(steps)

score = training.score(agents.from_sb3(model), opponent="uk")
print(f"profit {score.profit:,.1f}, which is {score.share:.1%} of the ceiling ({score.method})")
