"""Generated users' agents get the same answer through every interface."""

import itertools
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
import duopoly_env
import training

MARKET = duopoly_env.Market(horizon=5, stock=4, prices=[50, 100, 150, 200, 250, 300])
SEASONS = 3
MEMORIES = {
    "none": "[view.rival_price]",
    "global": "remember(SEEN, view)",
    "helper": "remember(helper.SEEN, view)",
    "class": "remember(Notes.seen, view)",
    "history": "[earlier.rival_price + 40 * earlier.sales for earlier in view.history] or [0]",
}
CHANCES = {"none": "0", "view": "view.rng.random()", "random": "random.random()"}
CHANCES["numpy"] = "np.random.rand()"
SOURCE = """
import random
import numpy as np
import helper
from agents import Agent

SEEN = []

class Notes:
    seen = []

def remember(seen, view):
    seen[:] = [*seen, view.rival_price] if view.period else [0]
    return seen

def price(view):
    return helper.BASE + sum({memory}) % 130 + 90 * {chance}

class AsClass(Agent):
    def act(self, observation):
        return int(np.argmin(abs(np.array(self.market.prices) - price(self.view(observation)))))

agent = {form}
"""
RECIPES = st.fixed_dictionaries(
    {
        "memory": st.sampled_from(list(MEMORIES.values())),
        "chance": st.sampled_from(list(CHANCES.values())),
        "form": st.sampled_from(["price", "AsClass"]),
        "base": st.integers(50, 100),
    }
)
numbers = itertools.count()


def written(recipe):
    (folder := Path(f"team{next(numbers)}")).mkdir()
    (folder / "helper.py").write_text(f"BASE = {recipe['base']}\nSEEN = []")
    (folder / "entry.py").write_text(SOURCE.format(**recipe))
    return str(folder / "entry.py")


def through_aec(specs, seed):
    env, profits = duopoly_env.env(MARKET), np.zeros(2)
    seated = [agents.make(spec, MARKET, seat) for seat, spec in enumerate(specs)]
    env.reset(seed)
    for agent in seated:
        agent.reset(seed)
    for firm in env.agent_iter():
        observation, reward, ended, _, _ = env.last()
        profits[seat := env.possible_agents.index(firm)] += reward
        env.step(None if ended else seated[seat].act(observation))
    return profits


def through_batch(specs, seed):
    """Seat 0's profit in each market. A list of seeds has one for each market."""
    envs = gymnasium.make_vec("Duopoly-v0", SEASONS, market=MARKET, opponent=specs[1])
    seated = [agents.make(specs[0], MARKET) for _ in range(SEASONS)]
    for agent, own in zip(seated, seed if isinstance(seed, list) else [], strict=False):
        agent.reset(own)
    (observations, _), profits, playing = envs.reset(seed=seed), 0, np.ones(SEASONS, bool)
    while playing.any():
        actions = [agent.act(row) for agent, row in zip(seated, observations, strict=True)]
        observations, rewards, ended, _, _ = envs.step(np.array(actions))
        profits, playing = profits + rewards * playing, playing & ~ended
    return profits


@pytest.mark.parametrize("examples", [2, pytest.param(10, marks=pytest.mark.slow)])
def test_play_the_aec_loop_the_batch_and_evaluate_agree(folder, examples):
    settings(max_examples=examples)(given(RECIPES, RECIPES, st.integers(0, 99))(assert_agree))()


def assert_agree(first, second, seed):
    specs, seeds = [written(first), written(second)], list(range(seed, seed + SEASONS))
    played = np.array([training.play(*specs, market=MARKET, seed=s).profit for s in seeds])
    assert np.array_equal([through_aec(specs, s) for s in seeds], played)
    assert np.array_equal(through_batch(specs, seeds), played[:, 0])

    # In a match one stream of each global generator runs through all seasons, so only the first
    # season can be compared if an agent uses those.
    specs = [written(first | {"chance": "0"}), written(second | {"chance": CHANCES["view"]})]
    evaluated = training.evaluate(*specs, market=MARKET, episodes=SEASONS, seed=seed)
    assert through_batch(specs, seed).mean() == pytest.approx(evaluated.profit[0])


@pytest.mark.slow
@settings(max_examples=1)
@given(st.data())
def test_a_tournament_agrees_with_evaluate(folder, data):
    kinds = list(zip(list(MEMORIES.values())[1:], CHANCES.values(), strict=True))
    recipes = [
        data.draw(RECIPES) | {"memory": memory, "chance": chance} for memory, chance in kinds
    ]
    specs = [written(recipe) for recipe in recipes]
    options = {"market": MARKET, "episodes": SEASONS, "seed": 3}
    results = training.tournament(specs, workers=1, **options)
    assert len(results.matches) == len(specs) ** 2
    for match in results.matches:
        assert match.outcome.profit == training.evaluate(*match.agents, **options).profit
