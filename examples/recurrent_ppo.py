"""PPO with a GRU, trained over many scenarios and scored on others that it never met.

Usage: python recurrent_ppo.py [STEPS] [SEED] [SCENARIOS]

The policy sees only its observations, so it must find out within each season what market it is in.
The critic, which only training uses, is also told which scenario each market plays. For comparison,
the same network is trained again, and made to forget everything after each move.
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

MARKETS = 256  # each plays one season between two updates
WIDTH = 64
EPOCHS = 2
MINIBATCHES = 4
LEARNING_RATE = 1e-2  # it falls to 0
ENTROPY = 0.03  # likewise
GAE_LAMBDA = 0.8
CLIP = 0.2
MONEY = 500  # the unit of the rewards
UNSEEN = 1_000_000  # the first of the numbers that are scored

MARKET = duopoly_env.scenario(0).market  # all scenarios have its periods, prices and stock
FIELDS = duopoly_env.observation_fields(MARKET)
STOCK, RIVAL_PRICE, PRICES = FIELDS["stock"], FIELDS["rival_price"], len(MARKET.prices)


def blank_state(markets):
    """What the actor remembers as a season opens: the GRU's state, and the last observation."""
    return torch.zeros(1, markets, WIDTH), torch.zeros(1, markets, len(FIELDS))


class Actor(nn.Module):
    def __init__(self, remembers):
        super().__init__()
        self.remembers = remembers
        self.encoder = nn.Sequential(nn.Linear(len(FIELDS) + 2, WIDTH), nn.SiLU())
        self.gru = nn.GRU(WIDTH, WIDTH)
        self.mixer = nn.Sequential(nn.Linear(2 * WIDTH, WIDTH), nn.SiLU())
        self.by_price, self.by_gap = nn.Linear(WIDTH, 10), nn.Linear(WIDTH, 5)
        distance = torch.linspace(0, 9, PRICES) - torch.arange(10)[:, None]
        self.register_buffer("bumps", torch.exp(-(distance**2)))

    def features(self, observations, state):
        """What it makes of observations by [period, market], and its state after them."""
        periods, markets, _ = observations.shape
        if not self.remembers:  # each observation is then a season of its own
            observations = observations.flatten(0, 1)[None]
        hidden, last = state if self.remembers else blank_state(periods * markets)

        # A GRU is slow to learn to subtract, so it is shown its sales and the rival's last step.
        change = observations - torch.cat([last, observations[:-1]])
        sales, rivals_step = (-change[..., STOCK]).relu(), change[..., RIVAL_PRICE]
        shown = self.encoder(torch.cat([4 * observations - 2, 10 * sales, 4 * rivals_step], -1))
        recalled, hidden = self.gru(shown, hidden)
        features = self.mixer(torch.cat([shown, recalled], -1))
        return features.view(periods, markets, -1), (hidden, observations[-1:])

    def logits(self, features, observations):
        """A smooth curve over the prices, plus a term for how far each is from the rival's."""
        gap = torch.arange(1, PRICES + 1) - (observations[..., RIVAL_PRICE] * PRICES).round().long()
        by_gap = self.by_gap(features).gather(-1, gap.clamp(-3, 1) + 3)
        return self.by_price(features) @ self.bumps + by_gap

    def forward(self, observations, state):
        """One move in each market, as `agents.from_policy` calls it."""
        features, state = self.features(observations[None], state)
        return self.logits(features[0], observations), state


class Critic(nn.Module):
    def __init__(self, scenarios):
        super().__init__()
        self.by_scenario = nn.Embedding.from_pretrained(torch.zeros(scenarios, WIDTH), freeze=False)
        self.first, self.last = nn.Linear(WIDTH, WIDTH), nn.Linear(WIDTH, 1)

    def forward(self, features, scenario):
        mixed = self.first(features) + 4 * self.by_scenario(scenario)
        return self.last(nn.functional.silu(mixed)).squeeze(-1)


def train(envs, steps, seed, remembers):
    """Learn for at most `steps` steps in a vector environment of scenarios, and return an agent."""
    torch.manual_seed(seed)
    actor, critic = Actor(remembers), Critic(len(envs.scenarios))
    weights = [*actor.parameters(), *critic.parameters()]
    optimizer = torch.optim.Adam(weights, fused=True)

    shape = MARKET.horizon, envs.num_envs
    observations, actions = torch.zeros(*shape, len(FIELDS)), torch.zeros(shape, dtype=torch.long)
    log_chances, values, rewards, advantages = torch.zeros(4, *shape)
    played = torch.zeros(shape, dtype=torch.bool)

    updates = steps // played.numel()
    for update in range(updates):
        left = 1 - update / updates
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * left

        with torch.no_grad():
            # Play one season in each market. What follows a sell-out is left out.
            seen, info = envs.reset(seed=None if update else seed)
            scenario, state = torch.as_tensor(info["scenario"]), blank_state(envs.num_envs)
            selling = np.ones(envs.num_envs, bool)
            for period in range(MARKET.horizon):
                observations[period], played[period] = map(torch.from_numpy, (seen, selling))
                (features,), state = actor.features(torch.from_numpy(seen)[None], state)
                logits = actor.logits(features, observations[period])
                policy = Categorical(logits=logits, validate_args=False)
                actions[period] = policy.sample()
                log_chances[period] = policy.log_prob(actions[period])
                values[period] = critic(features, scenario) * played[period]
                seen, reward, ended, _, _ = envs.step(actions[period].numpy())
                rewards[period] = torch.from_numpy(reward * selling / MONEY)
                selling &= ~ended

            to_come = 0.0
            for period in reversed(range(MARKET.horizon)):
                advantages[period] = rewards[period] + to_come - values[period]
                to_come = values[period] + GAE_LAMBDA * advantages[period]
            returns = advantages + values

        # A minibatch holds whole seasons, so that the gradient runs back through the GRU.
        batch = observations, actions, log_chances, advantages, returns, played
        for _ in range(EPOCHS):
            for rows in torch.randperm(envs.num_envs).chunk(MINIBATCHES):
                shown, action, old_log_chance, gain, target, counts = (p[:, rows] for p in batch)
                features, _ = actor.features(shown, blank_state(len(rows)))
                policy = Categorical(logits=actor.logits(features, shown), validate_args=False)
                ratio = (policy.log_prob(action) - old_log_chance).exp()
                gain = (gain - gain[counts].mean()) / (gain[counts].std() + 1e-8)
                clipped = torch.min(ratio * gain, ratio.clamp(1 - CLIP, 1 + CLIP) * gain)
                error = (critic(features, scenario[rows]) - target).square()
                optimizer.zero_grad()
                (error - clipped - ENTROPY * left * policy.entropy())[counts].mean().backward()
                nn.utils.clip_grad_norm_(weights, 0.5)
                optimizer.step()

    return agents.from_policy(actor, initial_state=blank_state(1), state_axis=1, greedy=True)


def report(name, scores):
    """Print the mean and the worst of some scenarios' scores."""
    shares = [score.share for score in scores]
    error = np.linalg.norm([score.stderr / score.ceiling for score in scores]) / len(scores)
    print(f"{name}: {np.mean(shares):.1%} ± {error:.2%} on average, {min(shares):.1%} at worst")


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 5_000_000
    seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    count = int(sys.argv[3]) if len(sys.argv) > 3 else 1000
    torch.set_num_threads(1)  # the networks are too small to gain from more

    envs = gymnasium.make_vec("Duopoly-v0", num_envs=MARKETS, scenarios=range(count))
    unseen = [duopoly_env.scenario(UNSEEN + number) for number in range(count // 10 or 1)]
    print(f"Shares of the ceiling in {len(unseen)} scenarios that PPO never met")
    for name, remembers in ("PPO with memory", True), ("PPO without memory", False):
        agent = train(envs, steps, seed, remembers)
        report(name, [training.score(agent, **one._asdict(), episodes=500) for one in unseen])

    # These two are chosen with hindsight, and their scores are exact.
    specs = [f"fixed:price={price}" for price in MARKET.prices]
    fixed = np.array([[training.score(spec, **one._asdict()) for spec in specs] for one in unseen])
    shares = np.array([[score.share for score in row] for row in fixed])
    report("The best fixed price for all", fixed[:, shares.mean(axis=0).argmax()])
    report("The best fixed price for each", fixed[range(len(unseen)), shares.argmax(axis=1)])
