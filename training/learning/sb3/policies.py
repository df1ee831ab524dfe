"""The package's networks as Stable-Baselines3 policies.

A training observation is the actor's features followed by the critic's, which show the whole
state. The actor is given only its own part, so it acts alike in training and in play.
"""

import copy
from typing import Any

import torch
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from sb3_contrib.common.recurrent.type_aliases import RNNStates
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor, nn

from agents.trained.networks import Actor, Critic


class _ActorAndCritic:
    """What the two PPO policies share."""

    optimizer: torch.optim.Optimizer

    def _adopt(self, actor: Actor, critic: Critic, learning_rate: float) -> None:
        self.actor, self.value_network = actor, critic  # the library has another use for `critic`
        parameters = [*actor.parameters(), *critic.parameters()]
        self.optimizer = torch.optim.Adam(parameters, learning_rate, eps=1e-8, fused=True)

    def _value(self, observations: Tensor) -> Tensor:
        return self.value_network(observations[:, self.actor.inputs :])

    def _sample(self, observations: Tensor, recalled: Tensor | None = None) -> tuple[Tensor, ...]:
        """Actions drawn from the policy, the values, and the actions' log probabilities."""
        logs = self.actor(observations[:, : self.actor.inputs], recalled).log_softmax(1)
        below = logs.exp().cumsum(1)
        drawn = torch.searchsorted(below, torch.rand(len(logs), 1) * below[:, -1:])
        return drawn[:, 0], self._value(observations), logs.gather(1, drawn)[:, 0]

    def _evaluate(
        self, observations: Tensor, actions: Tensor, recalled: Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The values, the actions' log probabilities, and the policy's entropies."""
        scores = self.actor(observations[:, : self.actor.inputs], recalled)
        logs = scores.log_softmax(1).clamp(min=-30)  # tinier chances would be slow to multiply
        entropy = -(logs.exp() * logs).sum(1)
        return self._value(observations), logs.gather(1, actions[:, None])[:, 0], entropy


class PPOPolicy(_ActorAndCritic, ActorCriticPolicy):
    def __init__(
        self, *spaces_and_schedule: Any, actor: Actor, critic: Critic, **rest: Any
    ) -> None:
        rest["net_arch"] = []
        super().__init__(*spaces_and_schedule, **rest)
        self._adopt(actor, critic, spaces_and_schedule[2](1))

    def forward(self, obs: Tensor, deterministic: bool = False) -> Any:
        return self._sample(obs)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        return self._evaluate(obs, actions)

    def predict_values(self, obs: Any) -> Tensor:
        return self._value(obs)


class RecurrentPolicy(_ActorAndCritic, RecurrentActorCriticPolicy):
    """Only the actor needs a memory, since the critic sees the state."""

    def __init__(
        self, *spaces_and_schedule: Any, actor: Actor, critic: Critic, **rest: Any
    ) -> None:
        rest.update(net_arch=[], lstm_hidden_size=1)
        super().__init__(*spaces_and_schedule, **rest)
        assert actor.lstm is not None
        self.lstm_actor = actor.lstm
        self._adopt(actor, critic, spaces_and_schedule[2](1))

    def forward(  # type: ignore[override]
        self, obs: Tensor, lstm_states: RNNStates, episode_starts: Tensor
    ) -> tuple[Any, ...]:
        recalled, memory = self._recall(obs, lstm_states, episode_starts)
        return *self._sample(obs, recalled), RNNStates(memory, lstm_states.vf)

    def evaluate_actions(  # type: ignore[override]
        self, obs: Tensor, actions: Tensor, lstm_states: RNNStates, episode_starts: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        return self._evaluate(obs, actions, self._recall(obs, lstm_states, episode_starts)[0])

    def predict_values(self, obs: Any, *memory: Any) -> Tensor:
        return self._value(obs)

    def _recall(self, obs: Tensor, states: Any, starts: Tensor) -> tuple[Tensor, Any]:
        return self._process_sequence(
            obs[:, : self.actor.inputs], states.pi, starts, self.lstm_actor
        )


class _DuelingNetwork(QNetwork):
    """An action's value: the critic's value of the state, plus the actor's score of the action.

    The critic's part is the same for all actions, so it plays no part in the choice.
    """

    def __init__(self, actor: Actor, critic: Critic, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.q_net = nn.Sequential()
        self.actor, self.critic = actor, critic

    def forward(self, obs: Any) -> Tensor:
        scores = self.actor(obs[:, : self.actor.inputs]) / 20  # they are small beside the value
        return self.critic(obs[:, self.actor.inputs :]) + scores - scores.amax(1, keepdim=True)


class DuelingPolicy(DQNPolicy):
    def __init__(
        self, *spaces_and_schedule: Any, actor: Actor, critic: Critic, **rest: Any
    ) -> None:
        self._unused = [copy.deepcopy((actor, critic)), (actor, critic)]
        super().__init__(*spaces_and_schedule, **rest)

    def make_q_net(self) -> QNetwork:
        """The learning network on the first call, and its copy, the target, on the second."""
        arguments = self._update_features_extractor(self.net_args, features_extractor=None)
        return _DuelingNetwork(*self._unused.pop(), **arguments)
