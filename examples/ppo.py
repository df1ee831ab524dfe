"""PPO in plain PyTorch against UK, and then its exact score.

Usage: python ppo.py [STEPS] [SEED]

It learns from its own observations and rewards alone.
"""

import sys

import gymnasium
import numpy as np
import torch
from torch import nn
from torch.distributions import Categorical

import agents
import duopoly_env
import training

ROLLOUT = 16  # steps in each market between two updates
EPOCHS = 2
MINIBATCHES = 8
LEARNING_RATE = 3e-3  # it falls to 0
ENTROPY = 0.01  # likewise
GAE_LAMBDA = 0.85
CLIP = 0.2


class Network(nn.Sequential):
    def __init__(self, inputs, outputs):
        super().__init__(nn.Linear(inputs, 64), nn.SiLU(), nn.Linear(64, 64), nn.SiLU())
        self.append(nn.Linear(64, outputs))

    def forward(self, observations):
        return super().forward(4 * observations - 2)  # they come in [0, 1]


class Actor(Network):
    """A logit for each price. They lie on a smooth curve, since near prices are nearly as good."""

    def __init__(self, inputs, prices):
        bumps = min(prices, 14)
        super().__init__(inputs, bumps)
        distance = torch.linspace(0, bumps - 1, prices) - torch.arange(bumps)[:, None]
        self.register_buffer("bumps", torch.exp(-(distance**2)))

    def forward(self, observations):
        return super().forward(observations) @ self.bumps


def train(envs, steps, seed, discount=1.0):
    """Learn for at most `steps` steps in a Gymnasium vector environment, and return an agent."""
    torch.manual_seed(seed)
    fields, prices = envs.single_observation_space.shape[0], int(envs.single_action_space.n)
    actor, critic = Actor(fields, prices), Network(fields, 1)
    weights = [*actor.parameters(), *critic.parameters()]
    optimizer = torch.optim.Adam(weights, fused=True)

    shape = ROLLOUT, envs.num_envs
    observations, actions = torch.zeros(*shape, fields), torch.zeros(shape, dtype=torch.long)
    log_chances, rewards, advantages = torch.zeros(3, *shape)
    played, goes_on = torch.zeros(2, *shape, dtype=torch.bool)
    observation = torch.from_numpy(envs.reset(seed=seed)[0])
    ended, scale = np.zeros(envs.num_envs, bool), 0.0

    updates = steps // (ROLLOUT * envs.num_envs)
    for update in range(updates):
        left = 1 - update / updates
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * left

        with torch.no_grad():
            # Play. The step after a season's end only starts the next one, so it is left out.
            for step in range(ROLLOUT):
                policy = Categorical(logits=actor(observation), validate_args=False)
                observations[step], played[step] = observation, torch.from_numpy(~ended)
                actions[step] = policy.sample()
                log_chances[step] = policy.log_prob(actions[step])
                seen, reward, ended, _, _ = envs.step(actions[step].numpy())
                observation = torch.from_numpy(seen)
                rewards[step], goes_on[step] = torch.from_numpy(reward), torch.from_numpy(~ended)

            # Rewards are money, so they are scaled by the largest of the first ones.
            scale = scale or 2 * rewards.abs().max().item()
            values = critic(torch.cat([observations, observation[None]])).squeeze(-1)
            advantage = 0.0
            for step in reversed(range(ROLLOUT)):
                to_come = discount * goes_on[step] * (values[step + 1] + GAE_LAMBDA * advantage)
                advantage = advantages[step] = rewards[step] / (scale or 1) + to_come - values[step]
            returns = advantages + values[:-1]

        batch = [part[played] for part in (observations, actions, log_chances, advantages, returns)]
        for _ in range(EPOCHS):
            for rows in torch.randperm(len(batch[0])).chunk(MINIBATCHES):
                shown, action, old_log_chance, gain, target = (part[rows] for part in batch)
                policy = Categorical(logits=actor(shown), validate_args=False)
                ratio = (policy.log_prob(action) - old_log_chance).exp()
                gain = (gain - gain.mean()) / (gain.std(correction=0) + 1e-8)
                clipped = torch.min(ratio * gain, ratio.clamp(1 - CLIP, 1 + CLIP) * gain).mean()
                error = (critic(shown).squeeze(-1) - target).square().mean()
                optimizer.zero_grad()
                (error / 2 - clipped - ENTROPY * left * policy.entropy().mean()).backward()
                nn.utils.clip_grad_norm_(weights, 0.5)
                optimizer.step()

    return agents.from_policy(actor, greedy=True)


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000_000
    seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    torch.set_num_threads(1)  # the networks are too small to gain from more

    market = duopoly_env.load_market("default")
    envs = gymnasium.make_vec("Duopoly-v0", num_envs=512, market=market, opponent="uk")
    agent = train(envs, steps, seed, market.discount)

    score = training.score(agent, opponent="uk", market=market)
    print(f"profit {score.profit:,.1f}, which is {score.share:.1%} of the ceiling ({score.method})")
