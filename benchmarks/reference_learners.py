"""The benchmark's reference learners that are not built in. Each is written as a user's would be.

The tuned settings were chosen with seeds from 100 up.
"""

import sys
from pathlib import Path

import agents
from training.benchmarking import rival_of


def _few(task):
    return task.steps <= 1_000 * task.horizon


def sb3_defaults(task):
    """Stable-Baselines3's PPO, with nothing changed."""
    from stable_baselines3 import PPO

    return agents.from_sb3(PPO("MlpPolicy", task.make(), seed=task.seed).learn(task.steps))


def sb3_tuned(task, **changes):
    """The same PPO with scaled inputs and rewards, many markets, and a falling learning rate."""
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    few = {"markets": 32, "rate": 3e-3, "batch_size": 256, "n_epochs": 5, "ent_coef": 0.0}
    many = {"markets": 256, "rate": 3e-3, "batch_size": 1024, "n_epochs": 3, "ent_coef": 0.003}
    common = {"n_steps": 16, "gae_lambda": 0.85}
    settings = common | (few if _few(task) else many) | changes
    rate = settings.pop("rate")
    envs = task.sb3_vec_env(settings.pop("markets"))
    model = PPO(
        "MlpPolicy",
        VecNormalize(envs, gamma=task.discount),
        learning_rate=lambda left: rate * max(left, 0.0),
        gamma=task.discount,
        seed=task.seed,
        **settings,
    )
    return agents.from_sb3(model.learn(task.steps))


def plain_ppo(task):
    """`examples/ppo.py`."""
    sys.path.append(str(Path(__file__).parents[1] / "examples"))
    from ppo import train

    return train(task.make_vec(32 if _few(task) else 256), task.steps, task.seed, task.discount)


def uk(task):
    return "uk"


def equilibrium(task):
    return "equilibrium"


def hidden_response(task):
    rival = rival_of(task.name)
    return agents.HiddenResponse(rival.market, task.seat, rival)
