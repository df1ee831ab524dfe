"""`from_policy`: a user's function from many observations to chances or actions, as an agent."""

import sys
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from duopoly_env.agent import BatchAgent, discrete_actions
from duopoly_env.arrays import as_array
from duopoly_env.engine import check_information
from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import Market
from duopoly_env.user_agents.answers import (
    BadAnswerError,
    as_actions,
    in_words,
)
from duopoly_env.user_agents.choosing import as_shares, drawn, highest
from duopoly_env.user_agents.signatures import parameters
from duopoly_env.user_code import describe

_ACTIONS = "discrete", "continuous"


def from_policy(
    policy: Any,
    *,
    information: str = "hidden",
    greedy: bool = False,
    logits: bool = False,
    actions: str = "discrete",
) -> "PolicyAgent":
    """Make an agent of a function that answers many observations at once, such as a network.

    The agent plays in either seat of any market that the policy's shapes fit, and follows later
    changes to the weights. It is scored exactly once trials have shown that each answer depends on
    its own observation alone.

    Args:
        policy: Takes `float32` observations `[n, fields]`, and returns chances `[n, prices]` or
            actions `[n]`, as an array or a tensor. A `torch.nn.Module` is given a tensor on its own
            device, without gradients, and anything else a NumPy array. If it has an argument
            `seat`, it is given the seat.
        information: What its observations hold: "hidden", "belief" or "full".
        greedy: Whether to take the highest entry of each row, and not to draw by the chances. The
            rows may then be any scores, such as Q-values.
        logits: Whether its rows are logits, which a softmax turns into chances.
        actions: "continuous" if it returns numbers `[n]` or `[n, 1]` from -1 to 1, as the
            environments take them with the same argument.

    Raises:
        InputError: If `policy` cannot be called, or the options do not go together.
    """
    if isinstance(policy, type) or not callable(policy):
        raise InputError(
            "from_policy takes a function or a network that is called with observations, not "
            f"{policy!r:.60}. For a model of Stable-Baselines3, use from_sb3"
        )
    if actions not in _ACTIONS:
        raise unknown("kind of actions", actions, _ACTIONS)
    for name, value in ("greedy", greedy), ("logits", logits):
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {value!r:.60}")
        if value and actions == "continuous":
            raise InputError(
                f"{name}=True is for rows with an entry for each price: with continuous actions, "
                "leave it out, and have the policy return its mean action"
            )
    return PolicyAgent(policy, check_information(information), greedy, logits, actions)


@dataclass(frozen=True, eq=False)
class PolicyAgent:
    """What `from_policy` returns: a policy, and how to read it. It has no seat and no market."""

    policy: Any
    information: str
    greedy: bool
    logits: bool
    actions: str

    def act(self, observation: np.ndarray) -> int:
        """Refuse, since an observation says neither which market nor which seat it is from."""
        raise InputError(
            "a policy's agent has no seat or market yet: in a loop of your own, play "
            "agents.make(agent, market, seat)"
        )


class SeatedPolicy(BatchAgent):
    """A policy in one seat. Like a user's own `BatchAgent`, it plays behind the usual checks."""

    memoryless = True
    is_built_in = False

    def __init__(self, given: PolicyAgent, market: Market, seat: int) -> None:
        super().__init__(market, seat)
        self._given, self.information = given, given.information
        policy, torch = given.policy, sys.modules.get("torch")
        self._is_module = torch is not None and isinstance(policy, torch.nn.Module)
        self._weights = None  # one of them, for its device and its type
        if self._is_module:
            tensors = chain(policy.parameters(), policy.buffers())
            self._weights = next((one for one in tensors if one.is_floating_point()), None)
        taken = parameters(policy.forward if self._is_module else policy)
        self._options = {"seat": seat} if any(one.name == "seat" for one in taken) else {}

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        answers = self._answers(observations)
        return answers if answers.ndim == 1 else drawn(answers, self._given.logits, self.rng)

    def behaviour(self, observations: np.ndarray) -> np.ndarray:
        answers = self._answers(observations)
        return answers if answers.ndim == 1 else as_shares(answers, self._given.logits)

    def _answers(self, observations: np.ndarray) -> np.ndarray:
        """Actions by [row], or else the policy's own rows."""
        if len(observations) == 1:  # as two rows, of which `squeeze` drops no axis
            return self._answers(observations.repeat(2, axis=0))[:1]
        given, rows, choices = self._given, len(observations), len(self.market.prices)
        answer = self._call(observations)
        found = as_array(answer)
        if given.actions == "continuous":
            try:
                return discrete_actions(self.market, found, rows)
            except InputError as error:
                raise BadAnswerError(f"returned no actions: {error}") from None
        one_each = found.shape in ((rows,), (rows, 1))
        if one_each and found.dtype.kind in "iu" and not given.logits:
            return as_actions(found.reshape(rows), rows, choices)
        if found.shape != (rows, choices) or found.dtype.kind not in "fiub":
            raise BadAnswerError(
                f"returned {in_words(answer)} for {rows} observations: {self._mend(found, rows)}"
            )
        found = np.ascontiguousarray(found, np.float32 if found.dtype == np.float32 else float)
        return highest(found) if given.greedy else found

    def _call(self, observations: np.ndarray) -> Any:
        policy = self._given.policy
        try:
            if not self._is_module:
                return policy(observations, **self._options)
            torch = sys.modules["torch"]
            with torch.no_grad():
                inputs = torch.from_numpy(observations)
                inputs = inputs if self._weights is None else inputs.to(self._weights)
                return policy(inputs, **self._options)
        except Exception as error:
            kind = "a tensor" if self._is_module else "a NumPy array"
            mend = f'information="{self.information}" decides the number of fields'
            if "Tensor" in str(error) and not self._is_module:
                mend = "only a torch.nn.Module is given tensors, so call torch.as_tensor on it"
            raise BadAnswerError(
                f"raised {describe(error)}. It was given {kind} of shape {observations.shape}: "
                f"{mend}"
            ) from error

    def _mend(self, found: np.ndarray, rows: int) -> str:
        choices = len(self.market.prices)
        if self._given.logits:
            return f"with logits=True, return one array with a column for each of {choices} prices"
        if found.dtype.kind == "f" and found.shape in ((rows,), (rows, 1)):
            return 'actions must be integers, unless you pass actions="continuous"'
        return (
            f"return one array, either of chances with the shape ({rows}, {choices}), since this "
            f"market has {choices} prices, or of actions with the shape ({rows},)"
        )
