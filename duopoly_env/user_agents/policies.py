"""`from_policy`: a user's function from many observations to chances or actions, as an agent."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from duopoly_env.agent import BatchAgent, discrete_actions
from duopoly_env.engine import check_information
from duopoly_env.errors import InputError, unknown
from duopoly_env.markets import Market
from duopoly_env.user_agents.answers import (
    BadAnswerError,
    as_actions,
    as_numbers,
    in_words,
    sb3_mend,
)
from duopoly_env.user_agents.calling import PolicyCall, code_of
from duopoly_env.user_agents.choosing import as_shares, drawn, highest
from duopoly_env.user_agents.memory import StateBySlot, check_initial_state, parts_of
from duopoly_env.user_code import describe

_ACTIONS = "discrete", "continuous"


def from_policy(
    policy: Any,
    *,
    information: str = "hidden",
    greedy: bool = False,
    logits: bool = False,
    actions: str = "discrete",
    initial_state: Any = None,
    state_axis: int = 0,
) -> "PolicyAgent":
    """Make an agent of a function that answers many observations at once, such as a network.

    The agent plays in either seat of any market that the policy's shapes fit, and follows later
    changes to the weights. It is scored exactly once trials have shown that each answer depends on
    its own observation alone. One with an `initial_state` is simulated.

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
        initial_state: Its memory at the start of a season, for a batch of one: an array or a
            tensor, or a tuple or dictionary of them. The policy then takes `(observations, state)`
            and returns `(answer, state)`, and each market's state is kept for it. If the state
            holds tensors, the observations come as a tensor on their device.
        state_axis: The state's batch axis, which is 1 for PyTorch's recurrent layers.

    Raises:
        InputError: If `policy` cannot be called, or the options do not go together.
    """
    if isinstance(policy, type) or not callable(policy):
        raise InputError(
            "from_policy takes a function or a network that is called with observations, not "
            f"{policy!r:.60}{sb3_mend(policy)}"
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
    options = policy, check_information(information), greedy, logits, actions
    if initial_state is None:
        if state_axis != 0:
            raise InputError("state_axis is for a policy with memory: pass initial_state too")
        return PolicyAgent(*options)
    check_initial_state(initial_state, state_axis)
    return RecurrentPolicyAgent(*options, initial_state, int(state_axis))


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

    def seated(self, market: Market, seat: int) -> "SeatedPolicy":
        """The policy in one seat."""
        return SeatedPolicy(self, market, seat)


@dataclass(frozen=True, eq=False)
class RecurrentPolicyAgent(PolicyAgent):
    """The same for a policy with memory."""

    initial_state: Any
    state_axis: int

    def seated(self, market: Market, seat: int) -> "SeatedPolicy":
        return SeatedRecurrentPolicy(self, market, seat)


class SeatedPolicy(BatchAgent):
    """A policy in one seat. Like a user's own `BatchAgent`, it plays behind the usual checks."""

    memoryless = True
    is_built_in = False

    def __init__(self, given: PolicyAgent, market: Market, seat: int, *state: Any) -> None:
        super().__init__(market, seat)
        self._given, self.information = given, given.information
        self._call = PolicyCall(given.policy, seat, state)

    @property
    def code(self) -> str:
        """The same for policies that differ only in their weights."""
        return code_of(self._given.policy)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        answers = self._answers(observations, slots)
        return answers if answers.ndim == 1 else drawn(answers, self._given.logits, self.rng)

    def behaviour(self, observations: np.ndarray) -> np.ndarray:
        answers = self._answers(observations, np.arange(len(observations)))
        return answers if answers.ndim == 1 else as_shares(answers, self._given.logits)

    def _answers(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """Actions by [row], or else the policy's own rows."""
        if len(observations) == 1:  # as two rows, of which `squeeze` drops no axis
            return self._answers(observations.repeat(2, axis=0), slots.repeat(2))[:1]
        given, rows, choices = self._given, len(observations), len(self.market.prices)
        answer = self._ask(observations, slots)
        found = as_numbers(answer)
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
                f"returned {in_words(answer)} for {rows} observations: {self._mend(answer, rows)}"
            )
        found = np.ascontiguousarray(found, np.float32 if found.dtype == np.float32 else float)
        return highest(found) if given.greedy else found

    def _ask(self, observations: np.ndarray, slots: np.ndarray, *state: Any) -> Any:
        try:
            return self._call(observations, *state)
        except Exception as error:
            kind = "a tensor" if self._call.gives_tensors else "a NumPy array"
            raise BadAnswerError(
                f"raised {describe(error)}. It was given {kind} of shape {observations.shape}"
                + self._call.mend(self.layout, observations, *state)
            ) from error

    def _mend(self, answer: Any, rows: int) -> str:
        found, choices = as_numbers(answer), len(self.market.prices)
        if isinstance(answer, tuple) and (mend := sb3_mend(self._given.policy)):
            return f"return one array{mend}"
        if isinstance(answer, tuple) and len(answer) == 2 and self.memoryless:
            return "return one array, or pass initial_state if the second is its memory"
        if self._given.logits:
            return f"with logits=True, return one array with a column for each of {choices} prices"
        if found.dtype.kind == "f" and found.shape in ((rows,), (rows, 1)):
            return 'actions must be integers, unless you pass actions="continuous"'
        return (
            f"return one array of plain real numbers: either chances of shape ({rows}, {choices}), "
            f"since this market has {choices} prices, or actions of shape ({rows},)"
        )


class SeatedRecurrentPolicy(SeatedPolicy):
    """A policy with memory in one seat. Each market's state is kept, until its next season."""

    memoryless = False
    forgets_each_season = True
    _given: RecurrentPolicyAgent

    def __init__(self, given: RecurrentPolicyAgent, market: Market, seat: int) -> None:
        super().__init__(given, market, seat, *parts_of(given.initial_state))
        self.make_slots(1)

    def make_slots(self, size: int) -> None:
        self._memory = StateBySlot(self._given.initial_state, self._given.state_axis)

    def _ask(self, observations: np.ndarray, slots: np.ndarray, *_: Any) -> Any:
        state = self._memory.read(slots, opening=observations[:, 0] == 0)
        answer = super()._ask(observations, slots, state)
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise BadAnswerError(
                f"returned {in_words(answer)}: with initial_state, return (answer, state)"
            )
        self._memory.write(answer[1])
        return answer[0]
