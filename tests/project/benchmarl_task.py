"""The game as a task of BenchMARL, which pickles it, and so needs it at a module's top level."""

from benchmarl.environments.pettingzoo.common import PettingZooClass
from torchrl.envs import PettingZooWrapper

import duopoly_env


class DuopolyTask(PettingZooClass):
    """Its `config` holds the keywords of `parallel_env`."""

    def get_env_fun(self, num_envs, continuous_actions, seed, device):
        return lambda: PettingZooWrapper(
            duopoly_env.parallel_env(**self.config), seed=seed, device=device
        )

    def supports_discrete_actions(self):
        return self.config["actions"] == "discrete"

    def supports_continuous_actions(self):
        return self.config["actions"] == "continuous"

    def max_steps(self, env):
        return self.config["market"].horizon
