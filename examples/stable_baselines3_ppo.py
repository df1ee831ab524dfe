"""Train Stable-Baselines3's own PPO against UK, and score it exactly.

Usage: python stable_baselines3_ppo.py [STEPS]
"""

import sys

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import agents
import duopoly_env
import training

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000_000

# Rewards are money, in the hundreds, so they are scaled. Observations are already in [0, 1].
env = duopoly_env.sb3_vec_env(num_envs=512, opponent="uk")
env = VecNormalize(env, norm_obs=False, gamma=1.0)

model = PPO(
    "MlpPolicy", env, n_steps=32, batch_size=2048, n_epochs=4, gamma=1.0, learning_rate=1e-3, seed=0
)
model.learn(steps)

score = training.score(agents.from_sb3(model), opponent="uk")
print(f"profit {score.profit:,.1f}, which is {score.share:.1%} of the ceiling ({score.method})")
