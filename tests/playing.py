"""Whole seasons through the public interfaces."""

import numpy as np

import agents
import duopoly_env


def aec_seasons(market, specs, seasons, seed=0):
    """The discounted profits by [season, seat]."""
    seated = [agents.make(spec, market, seat) for seat, spec in enumerate(specs)]
    env = duopoly_env.env(market, [agent.information for agent in seated])
    profits = np.zeros((seasons, len(specs)))
    for season in range(seasons):
        env.reset(seed=seed if season == 0 else None)
        turns = [0] * len(specs)
        for firm in env.agent_iter():
            observation, reward, ended, _, _ = env.last()
            seat = env.possible_agents.index(firm)
            profits[season, seat] += env.market.discount ** (turns[seat] - 1) * reward
            turns[seat] += 1
            env.step(None if ended else seated[seat].act(observation))
    return profits


def single_seasons(env, agent, seasons, seed=0):
    """The learner's discounted profit in each season."""
    profits = np.zeros(seasons)
    for season in range(seasons):
        (observation, _), ended, worth = env.reset(seed=seed if season == 0 else None), False, 1.0
        while not ended:
            observation, reward, ended, _, _ = env.step(agent.act(observation))
            profits[season] += worth * reward
            worth *= agent.market.discount
    return profits


def vector_seasons(env, agent, seed=0):
    """The learner's discounted profit in each market's first season."""
    (observations, _), playing = env.reset(seed=seed), np.ones(env.num_envs, bool)
    profits, worth, rows = np.zeros(env.num_envs), 1.0, np.arange(env.num_envs)
    while playing.any():
        observations, rewards, ended, _, _ = env.step(agent.act_many(observations, rows))
        profits += worth * rewards * playing
        playing &= ~ended
        worth *= agent.market.discount
    return profits


def agrees(samples, mean, error=0.0):
    """Whether the samples' mean is within four standard errors of a figure with its own error."""
    own = np.std(samples, axis=0, ddof=1) / np.sqrt(len(samples))
    return np.all(abs(np.mean(samples, axis=0) - mean) <= 4 * np.hypot(own, error))
