"""Call a user's policy with what it takes: an array or a tensor of the right type, and its seat."""

import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from functools import partial
from inspect import Parameter
from typing import Any

import numpy as np

from duopoly_env.arrays import is_tensor
from duopoly_env.engine import INFORMATION, Layout, layout
from duopoly_env.errors import InputError
from duopoly_env.user_agents.memory import mapped
from duopoly_env.user_agents.signatures import parameters, required
from duopoly_env.user_code import active

_ANY: dict[Any, str] = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}


class PolicyCall:
    """A module, or a policy with tensors in its `state`, is given tensors, without gradients.

    They are `float32`, as in the environments, unless the policy takes only its weights' type.
    A policy with `**kwargs` is given its seat unless it refuses that, since a wrapper may pass it
    on. The first call settles both.
    """

    def __init__(self, policy: Any, seat: int, state: Sequence[Any] = ()) -> None:
        weights = [*policy.parameters(), *policy.buffers()] if _is_module(policy) else []
        tensors = [*filter(is_tensor, state), *weights]
        self.policy, self.gives_tensors = policy, _is_module(policy) or bool(tensors)
        self._placed = next(iter(tensors), None)  # for its device, which may change
        by_type = {one.dtype: one for one in reversed(tensors) if one.is_floating_point()}
        single = by_type.pop(sys.modules["torch"].float32, None) if by_type else None
        self._examples = [single, *by_type.values()]  # each of a type that the inputs may need
        names = _own_names(_unwrapped(policy))
        is_fixed = isinstance(policy, partial) and "seat" in policy.keywords
        self._may_refuse_seat = "seat" not in names and "**" in names and not is_fixed
        self._options = {"seat": seat} if "seat" in names or self._may_refuse_seat else {}
        if seat and _hides_seat(policy):
            raise InputError(
                "a part of this network takes `seat`, which neither a Sequential nor "
                "forward(*args) can pass on: write a module whose forward takes it"
            )

    def __call__(self, observations: np.ndarray, *state: Any) -> Any:
        if len(self._examples) == 1 and not self._may_refuse_seat:
            return self._call(observations, state, self._examples[0], self._options)
        try:
            answer = self._in_any_type(observations, state, self._options)
        except Exception as error:
            if not self._may_refuse_seat or self._takes_seat_0(observations, state):
                raise
            try:
                answer, self._options = self._in_any_type(observations, state, {}), {}
            except Exception as without:
                raise (without if re.search("seat|argument", str(error)) else error) from None
        self._may_refuse_seat = False
        return answer

    def mend(self, seen: Layout, observations: np.ndarray, *state: Any) -> str:
        """For a call that has failed: a change that makes it succeed, if a trial finds one."""
        if _succeeds(self, observations, *state):
            return ""
        needed = [one.name for one in required(_function(self.policy)) if one.name != "seat"]
        if len(needed) == 2 and not state:
            return f": if `{needed[1]}` is its memory, pass initial_state"
        for information in INFORMATION:
            size = layout(seen.market, seen.visibility.seat, information).size
            if _succeeds(self, np.pad(observations, [(0, 0), (0, size)])[:, :size].copy(), *state):
                return f': it takes {size} fields, as with information="{information}"'
        torch = sys.modules.get("torch")
        if torch and not self.gives_tensors and _succeeds(self, torch.tensor(observations), *state):
            return ": only a torch.nn.Module is given tensors, so call torch.as_tensor on it"
        with suppress(Exception):
            self(observations, *(mapped(lambda part: part.swapaxes(0, 1), one) for one in state))
            return ": its state has the batch on the other of its first two axes, so set state_axis"
        return ""

    def _takes_seat_0(self, observations: np.ndarray, state: Any) -> bool:
        """If so, an error in another seat is the policy's own, and no refusal of the argument."""
        return _succeeds(self._in_any_type, observations, state, {"seat": 0})

    def _in_any_type(self, observations: np.ndarray, state: Any, options: dict[str, int]) -> Any:
        """A try that fails leaves the arguments and the global generators as they were."""
        luck, errors = active().snapshot(), []
        for example in self._examples:
            try:
                answer = self._call(*deepcopy((observations, state)), example, options)
            except Exception as error:
                errors.append(error)
                active().restore(luck)
            else:
                self._examples = [example]
                return answer
        raise min(errors, key=lambda error: "type" in str(error))  # any other cause comes first

    def _call(self, observations: Any, state: Any, example: Any, options: dict[str, int]) -> Any:
        if not self.gives_tensors:
            return self.policy(observations, *state, **options)
        torch = sys.modules["torch"]
        inputs = torch.from_numpy(observations)
        if example is not None:
            inputs = inputs.to(example)
        elif self._placed is not None:
            inputs = inputs.to(self._placed.device)
        with torch.no_grad():
            return self.policy(inputs, *state, **options)


def code_of(policy: Any) -> str:
    """Names a function's code, an object's class, or the classes of all a network's layers."""
    if isinstance(policy, partial):
        return code_of(policy.func)
    parts = policy.modules() if _is_module(policy) else [policy]
    return repr([getattr(part, "__code__", type(part)) for part in parts])


def _succeeds(function: Any, *arguments: Any) -> bool:
    with suppress(Exception):
        function(*arguments)
        return True
    return False


def _function(policy: Any) -> Any:
    return getattr(policy, "forward", None) if _is_module(policy) else policy


def _is_module(given: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(given, torch.nn.Module)


def _own_names(policy: Any) -> set[str]:
    """Those of its arguments, with "*" and "**" for any by place and any by name."""
    function = _function(policy)
    if arguments := getattr(getattr(function, "schema", None), "arguments", None):  # TorchScript
        return {argument.name for argument in arguments}
    return {_ANY.get(one.kind, one.name) for one in parameters(function)}


def _unwrapped(policy: Any) -> Any:
    """The module within PyTorch's wrappers, which pass on all that they are given."""
    inner = getattr(policy, "_orig_mod", None) or getattr(policy, "module", None)
    passes_on = _is_module(inner) and _own_names(policy) & {"**", "seat"} == {"**"}
    return _unwrapped(inner) if passes_on else policy


def _hides_seat(policy: Any) -> bool:
    """Whether it only hands its inputs on, as a `Sequential` does, to a part that takes `seat`."""
    if not _is_module(inner := _unwrapped(policy)):
        return False
    forward = getattr(_function(inner), "__qualname__", "")
    is_chain = forward == "Sequential.forward" or getattr(inner, "original_name", 0) == "Sequential"
    hands_on = is_chain or _own_names(inner) & {"*", "**", "seat"} == {"*"}
    parts = inner.children() if hands_on else ()
    return any("seat" in _own_names(_unwrapped(part)) or _hides_seat(part) for part in parts)
