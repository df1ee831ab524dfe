"""`from_sb3`, and the agent that it makes. Importing this file does not load PyTorch."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from duopoly_env.agent import Agent, BatchAgent
from duopoly_env.errors import AgentError, InputError
from duopoly_env.markets import Market, MarketLike, load_market

if TYPE_CHECKING:
    from agents.sb3.trained_model import TrainedModel


def from_sb3(
    model: Any,
    market: MarketLike | None = None,
    seat: int = 0,
    *,
    deterministic: bool = True,
    env: Any = None,
) -> Agent:
    """Make an agent of a Stable-Baselines3 model, which plays as it did in its environment.

    The market, the information, the kind of actions, normalisation, frame stacks, Gymnasium
    wrappers and action masks are all read from that environment. The agent follows the model: if
    the model trains on, the next score is that of the new weights. Playing changes neither of them.

    Args:
        model: A model of Stable-Baselines3 or sb3-contrib.
        market: The market to play in. The default is the one that the model was trained on.
        seat: The agent's seat. Seat 0 moves first.
        deterministic: Whether to take the likeliest action, or to draw one from the policy.
        env: The environment that the model was trained in, with its wrappers. A model that was
            loaded from a file needs it. The default is the model's own.

    Raises:
        InputError: If the market does not fit the model, or if a wrapper cannot be applied.
    """
    if not all(hasattr(model, name) for name in ("predict", "policy", "get_env")):
        raise InputError(f"from_sb3 takes a Stable-Baselines3 model, not {model!r:.60}")
    from agents.sb3.trained_model import TrainedModel

    given = None if market is None else load_market(market)
    trained = TrainedModel(model, env, given)
    agent = SB3Agent(trained, given or trained.market, seat, deterministic)
    trained.check_fits(agent.layout)
    return agent


class SB3Agent(BatchAgent):
    """A model in one seat of one market. See `from_sb3`."""

    compiled = False

    def __init__(
        self, trained: "TrainedModel", market: Market, seat: int, deterministic: bool
    ) -> None:
        super().__init__(market, seat)
        self._trained, self._deterministic = trained, deterministic
        self.information = trained.information
        if not deterministic and not trained.has_chances:
            raise InputError(
                "deterministic=False needs a policy that has no memory and gives each action a "
                "chance, such as PPO's or SAC's. Continuous actions must reach the environment "
                "through no ActionWrapper, and no wrapper with memory"
            )
        self.make_slots(1)
        self.memoryless, self.one_at_a_time = trained.memoryless, trained.one_at_a_time

    def for_seat(self, market: Market, seat: int) -> "SB3Agent":
        """A new agent, with the model as it is now, for any seat of a market that fits it."""
        trained = self._trained.current()
        agent = SB3Agent(trained, market, seat, self._deterministic)
        if (market, seat, trained.market) != (self.market, self.seat, self._trained.market):
            trained.check_fits(agent.layout)
        return agent

    def make_slots(self, size: int) -> None:
        self._pipeline = self._trained.pipeline(self.layout, size)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        if self._deterministic:
            return self._ask(self._pipeline.likeliest, observations, slots)
        return self._ask(self._pipeline.drawn, observations, slots)

    def behaviour(self, observations: np.ndarray) -> np.ndarray:
        if self._deterministic:
            return super().behaviour(observations)
        return self._ask(self._pipeline.chances, observations, np.zeros(len(observations), int))

    def _ask(self, question: Any, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        from agents.sb3.network import NotFiniteError

        try:
            return question(observations, slots, self.rng)
        except NotFiniteError as error:
            reason = "has a network whose outputs are not finite: its training may have diverged"
            raise AgentError(self.seat, reason, str(self.view(observations[error.row]))) from None

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> Any:
        """A deep copy or a pickle holds the weights and the statistics as they are now."""
        from agents.sb3.snapshots import Snapshot

        state = vars(self) | {"_trained": self._trained.current()}
        state.pop("_policies", None)
        return Snapshot(state)

    def __setstate__(self, snapshot: Any) -> None:
        vars(self).update(snapshot.load())
