import numpy as np
import pytest
from sb3_contrib import RecurrentPPO
from stable_baselines3 import DQN, PPO

import agents
import training
from duopoly_env import InputError, sb3_vec_env
from tests.reference import LOPSIDED


@pytest.mark.parametrize(("algorithm", "deterministic"), [(PPO, True), (PPO, False), (DQN, True)])
@pytest.mark.parametrize("information", ["hidden", "full"])
def test_a_model_is_scored_exactly(algorithm, deterministic, information):
    model = algorithm("MlpPolicy", sb3_vec_env(1, LOPSIDED, information=information), seed=0)
    agent = agents.from_sb3(model, LOPSIDED, deterministic=deterministic)
    exact = training.evaluate(agent, "uk", market=LOPSIDED)
    simulated = training.evaluate(agent, "uk", market=LOPSIDED, episodes=3000)
    assert (agent.information, exact.method) == (information, "exact")
    assert np.all(
        abs(np.subtract(exact.profit, simulated.profit)) <= 4 * np.array(simulated.stderr)
    )


def test_a_recurrent_model_is_simulated():
    model = RecurrentPPO(
        "MlpLstmPolicy", sb3_vec_env(1, LOPSIDED), policy_kwargs={"lstm_hidden_size": 4}
    )
    agent = agents.from_sb3(model, LOPSIDED)
    assert training.evaluate(agent, "uk", market=LOPSIDED).method == "simulated"
    with pytest.raises(InputError, match="another market"):
        agents.from_sb3(model)
