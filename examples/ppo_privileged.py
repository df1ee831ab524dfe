"""PPO against UK, with a critic that knows what only a simulator knows.

Usage: python ppo_privileged.py [STEPS] [SEED]

It differs from ppo.py in two ways. The critic sees the whole state, with the rival's stock. And
most of the luck is taken out of the rewards, by comparing each firm's sales with their mean. The
actor sees hidden information alone, so the agent is scored like any other.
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

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 3_000_000
SEED = int(sys.argv[2]) if len(sys.argv) > 2 else 0
MARKETS = 512
ROLLOUT = 16  # steps in each market between two updates
EPOCHS = 2
MINIBATCHES = 8
LEARNING_RATE = 3e-3  # it falls to 0
ENTROPY = 0.01  # likewise
GAE_LAMBDA = 0.85
CLIP = 0.2

TIME, OWN_STOCK, RIVAL_STOCK, OWN_PRICE, RIVAL_PRICE = range(5)  # the state, from seat 0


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


torch.set_num_threads(1)  # the networks are too small to gain from more
torch.manual_seed(SEED)
market = duopoly_env.load_market("default")
envs = gymnasium.make_vec("Duopoly-v0", MARKETS, market=market, opponent="uk", privileged=True)
prices, scale = torch.tensor(market.prices), market.prices[-1] * market.stock[0] / 4
fields = envs.single_observation_space.shape[0]
actor, critic = Actor(fields, len(prices)), Network(5, 1)
weights = [*actor.parameters(), *critic.parameters()]
optimizer = torch.optim.Adam(weights, fused=True)


def worth_of_a_sale(states, actions):
    """By [..., firm], what the critic thinks that one more sale by each firm is worth to us.

    It depends on nothing that happens after the move. So its product with (sales - mean_sales)
    has mean zero, and taking that from the rewards changes no policy's value.
    """
    later = torch.stack([states] * 3)  # if nothing sells, if we sell one, and if the rival does
    later[..., TIME] += 1 / market.horizon
    later[..., OWN_PRICE] = prices[actions] / prices[-1]
    later[1, ..., OWN_STOCK] -= 1 / market.stock[0]
    later[2, ..., RIVAL_STOCK] -= 1 / market.stock[1]
    later[..., RIVAL_PRICE] *= later[..., RIVAL_STOCK] > 1e-6
    under_way = (later[..., TIME] < 1 - 1e-6) & (later[..., OWN_STOCK] > 1e-6)
    values = market.discount * critic(later.clamp(0, 1)).squeeze(-1) * under_way
    margin = (prices[actions] - market.cost[0]) / scale
    return torch.stack([margin + values[1] - values[0], values[2] - values[0]], dim=-1)


shape = ROLLOUT, MARKETS
observations, states = torch.zeros(*shape, fields), torch.zeros(*shape, 5)
actions, luck = torch.zeros(shape, dtype=torch.long), torch.zeros(*shape, 2)
log_chances, rewards, advantages = torch.zeros(3, *shape)
played, goes_on = torch.zeros(2, *shape, dtype=torch.bool)
(seen, info), ended = envs.reset(seed=SEED), np.zeros(MARKETS, bool)

updates = STEPS // (ROLLOUT * MARKETS)
for update in range(updates):
    left = 1 - update / updates
    optimizer.param_groups[0]["lr"] = LEARNING_RATE * left

    with torch.no_grad():
        # Play. The step after a season's end only starts the next one, so it is left out.
        for step in range(ROLLOUT):
            observations[step], played[step] = torch.from_numpy(seen), torch.from_numpy(~ended)
            states[step] = torch.from_numpy(info["state"])
            policy = Categorical(logits=actor(observations[step]), validate_args=False)
            actions[step] = policy.sample()
            log_chances[step] = policy.log_prob(actions[step])
            seen, reward, ended, _, info = envs.step(actions[step].numpy())
            rewards[step], goes_on[step] = torch.from_numpy(reward), torch.from_numpy(~ended)
            luck[step] = torch.from_numpy(info["sales"] - info["mean_sales"])

        steadied = rewards / scale - (worth_of_a_sale(states, actions) * luck).sum(-1)
        values = critic(torch.cat([states, torch.from_numpy(info["state"])[None]])).squeeze(-1)
        advantage = 0.0
        for step in reversed(range(ROLLOUT)):
            to_come = market.discount * goes_on[step] * (values[step + 1] + GAE_LAMBDA * advantage)
            advantage = advantages[step] = steadied[step] + to_come - values[step]
        returns = advantages + values[:-1]

    parts = observations, states, actions, log_chances, advantages, returns
    batch = [part[played] for part in parts]
    for _ in range(EPOCHS):
        for rows in torch.randperm(len(batch[0])).chunk(MINIBATCHES):
            shown, state, action, old_log_chance, gain, target = (part[rows] for part in batch)
            policy = Categorical(logits=actor(shown), validate_args=False)
            ratio = (policy.log_prob(action) - old_log_chance).exp()
            gain = (gain - gain.mean()) / (gain.std(correction=0) + 1e-8)
            clipped = torch.min(ratio * gain, ratio.clamp(1 - CLIP, 1 + CLIP) * gain).mean()
            error = (critic(state).squeeze(-1) - target).square().mean()
            optimizer.zero_grad()
            (error / 2 - clipped - ENTROPY * left * policy.entropy().mean()).backward()
            nn.utils.clip_grad_norm_(weights, 0.5)
            optimizer.step()

score = training.score(agents.from_policy(actor, greedy=True), opponent="uk", market=market)
print(f"profit {score.profit:,.1f}, which is {score.share:.1%} of the ceiling ({score.method})")
