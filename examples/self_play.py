"""PPO against a mix of its own snapshots, with its exact NashConv as it goes.

Usage: python self_play.py [STEPS] [SEED]

One network plays both seats. NashConv is what the two firms together would gain by turning to
their best responses, so lower is nearer to an equilibrium. It is that of the mixed policy.
"""

import copy
import sys

import gymnasium
import numpy as np
import torch
from torch import nn
from torch.distributions import Categorical

import agents
import duopoly_env
import training

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 2_000_000
SEED = int(sys.argv[2]) if len(sys.argv) > 2 else 0
MARKETS = 256  # for each seat
ROLLOUT = 16  # steps in each market between two updates
EPOCHS = 2
MINIBATCHES = 8
LEARNING_RATE = 3e-3  # it falls to 0
ENTROPY = 0.01  # likewise
GAE_LAMBDA = 0.85
CLIP = 0.2
SNAPSHOTS = 20  # are taken in all
RIVALS = 3  # the newest snapshots, one of which is drawn for each season
REPORTS = 5


class Network(nn.Sequential):
    def __init__(self, inputs, outputs):
        super().__init__(nn.Linear(inputs + 1, 64), nn.SiLU(), nn.Linear(64, 64), nn.SiLU())
        self.append(nn.Linear(64, outputs))

    def forward(self, observations, seat):  # from_policy passes `seat` to a policy that takes it
        seats = torch.zeros_like(observations[..., 0]) + seat
        return super().forward(4 * torch.cat([observations, seats[..., None]], dim=-1) - 2)


class Actor(Network):
    """A logit for each price. They lie on a smooth curve, since near prices are nearly as good."""

    def __init__(self, inputs, prices):
        bumps = min(prices, 14)
        super().__init__(inputs, bumps)
        distance = torch.linspace(0, bumps - 1, prices) - torch.arange(bumps)[:, None]
        self.register_buffer("bumps", torch.exp(-(distance**2)))

    def forward(self, observations, seat):
        return super().forward(observations, seat) @ self.bumps


def snapshot():
    """An agent follows its network's weights, so a snapshot needs a copy of them."""
    return agents.from_policy(copy.deepcopy(actor), logits=True)


torch.set_num_threads(1)  # the networks are too small to gain from more
torch.manual_seed(SEED)
market = duopoly_env.load_market("default")
fields, scale = 5, market.prices[-1] * market.stock[0] / 4
actor, critic = Actor(fields, len(market.prices)), Network(fields, 1)
weights = [*actor.parameters(), *critic.parameters()]
optimizer = torch.optim.Adam(weights, fused=True)

# The first half of the rows are markets in which it has seat 0, and the second half seat 1.
snapshots = [snapshot()]
by_seat = [
    gymnasium.make_vec("Duopoly-v0", MARKETS, market=market, opponent=snapshots[0], seat=seat)
    for seat in range(2)
]
shape = ROLLOUT, 2 * MARKETS
seats = torch.arange(2).repeat_interleave(MARKETS).expand(shape)
observations, actions = torch.zeros(*shape, fields), torch.zeros(shape, dtype=torch.long)
log_chances, rewards, advantages = torch.zeros(3, *shape)
played, goes_on = torch.zeros(2, *shape, dtype=torch.bool)
seen = np.concatenate([envs.reset(seed=2 * SEED + envs.seat)[0] for envs in by_seat])
ended = np.zeros(2 * MARKETS, bool)

updates = max(STEPS // (ROLLOUT * 2 * MARKETS), 1)
for update in range(updates):
    left = 1 - update / updates
    optimizer.param_groups[0]["lr"] = LEARNING_RATE * left

    with torch.no_grad():
        # Play. The step after a season's end only starts the next one, so it is left out.
        for step in range(ROLLOUT):
            observations[step], played[step] = torch.from_numpy(seen), torch.from_numpy(~ended)
            policy = Categorical(logits=actor(observations[step], seats[0]), validate_args=False)
            actions[step] = policy.sample()
            log_chances[step] = policy.log_prob(actions[step])
            halves = actions[step].numpy().reshape(2, MARKETS)
            results = [envs.step(halves[envs.seat])[:3] for envs in by_seat]
            seen, reward, ended = map(np.concatenate, zip(*results, strict=True))
            rewards[step], goes_on[step] = torch.from_numpy(reward), torch.from_numpy(~ended)

        values = critic(torch.cat([observations, torch.from_numpy(seen)[None]]), seats[0])[..., 0]
        advantage = 0.0
        for step in reversed(range(ROLLOUT)):
            to_come = market.discount * goes_on[step] * (values[step + 1] + GAE_LAMBDA * advantage)
            advantage = advantages[step] = rewards[step] / scale + to_come - values[step]
        returns = advantages + values[:-1]

    parts = observations, seats, actions, log_chances, advantages, returns
    batch = [part[played] for part in parts]
    for _ in range(EPOCHS):
        for rows in torch.randperm(len(batch[0])).chunk(MINIBATCHES):
            shown, seat, action, old_log_chance, gain, target = (part[rows] for part in batch)
            policy = Categorical(logits=actor(shown, seat), validate_args=False)
            ratio = (policy.log_prob(action) - old_log_chance).exp()
            gain = (gain - gain.mean()) / (gain.std(correction=0) + 1e-8)
            clipped = torch.min(ratio * gain, ratio.clamp(1 - CLIP, 1 + CLIP) * gain).mean()
            error = (critic(shown, seat).squeeze(-1) - target).square().mean()
            optimizer.zero_grad()
            (error / 2 - clipped - ENTROPY * left * policy.entropy().mean()).backward()
            nn.utils.clip_grad_norm_(weights, 0.5)
            optimizer.step()

    to_go = updates - 1 - update
    if to_go % max(updates // SNAPSHOTS, 1) == 0:
        snapshots = [*snapshots, snapshot()][-RIVALS:]
        for envs in by_seat:  # seasons that are under way keep their rival
            envs.set_opponent([(rival, 1) for rival in snapshots])
    if to_go % (updates // REPORTS + 1) == 0:
        agent, steps = snapshot(), (update + 1) * ROLLOUT * 2 * MARKETS
        print(f"{steps:>10,} steps: NashConv {training.nash_conv(agent, agent, market=market):.1f}")
