import numpy as np

import agents


def learn(task):
    envs = task.make_vec(len(task.prices))
    envs.reset()
    profits = sum(envs.step(np.arange(len(task.prices)))[1] for _ in range(task.horizon))
    best = int(np.argmax(profits))
    return agents.from_policy(lambda observations: np.full(len(observations), best))
