"""The benchmark's reference learners that are not built in. Each is written as a user's would be.

The tuned settings were chosen with the seed 100.
"""

import sys
from pathlib import Path

import agents
from training.benchmarking import definition_of


def _markets(task):
    """How many at once, by the seasons of the track."""
    seasons = task.steps // task.horizon
    return 4 if seasons <= 100 else 32 if seasons <= 1_000 else 256


def sb3_defaults(task):
    """Stable-Baselines3's PPO, with nothing changed."""
    from stable_baselines3 import PPO

    return agents.from_sb3(PPO("MlpPolicy", task.make(), seed=task.seed).learn(task.steps))


def sb3_tuned(task):
    """The same PPO with scaled inputs and rewards, many markets, and a falling learning rate."""
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    markets = _markets(task)
    few = markets < 256
    model = PPO(
        "MlpPolicy",
        VecNormalize(task.sb3_vec_env(markets), gamma=task.discount),
        learning_rate=lambda left: 3e-3 * max(left, 0.0),
        n_steps=16,
        batch_size=8 * markets if few else 1024,
        n_epochs=5 if few else 3,
        gamma=task.discount,
        gae_lambda=0.85,
        ent_coef=0.0 if few else 0.003,
        seed=task.seed,
    )
    return agents.from_sb3(model.learn(task.steps))


def plain_ppo(task):
    """`examples/ppo.py`."""
    sys.path.append(str(Path(__file__).parents[1] / "examples"))
    from ppo import train

    return train(task.make_vec(_markets(task)), task.steps, task.seed, task.discount)


def uk(task):
    return "uk"


def equilibrium(task):
    return "equilibrium"


def hidden_response(task):
    rival = definition_of(task).rival
    return agents.HiddenResponse(rival.market, task.seat, rival)
