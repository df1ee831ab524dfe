"""Call a user's policy with what it takes: an array or a tensor of the right type, and its seat."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from duopoly_env.arrays import is_tensor
from duopoly_env.engine import INFORMATION, Layout, layout
from duopoly_env.errors import InputError
from duopoly_env.user_agents.memory import mapped
from duopoly_env.user_agents.signatures import parameters, required


class PolicyCall:
    """A module, or a policy with tensors in its `state`, is given tensors, without gradients.

    They are `float32`, as in the environments, unless the policy takes only its weights' type.
    """

    def __init__(self, policy: Any, seat: int, state: Sequence[Any] = ()) -> None:
        weights = [*policy.parameters(), *policy.buffers()] if _is_module(policy) else []
        tensors = [*filter(is_tensor, state), *weights]
        floats = [tensor for tensor in tensors if tensor.is_floating_point()]
        self.policy, self.gives_tensors = policy, _is_module(policy) or bool(tensors)
        self._placed = next(iter(floats or tensors), None)  # for its device, which may change
        self._typed, self._type = list({one.dtype: one for one in floats}.values()), None
        names = _argument_names(policy)
        self._seat_is_a_try = "seat" not in names  # a wrapper may pass it on to what takes it
        self._options = {"seat": seat} if names & {"seat", "**"} else {}
        if seat and _hides_seat(policy):
            raise InputError(
                "a part of this Sequential takes `seat`, which a Sequential cannot pass on: write "
                "a module whose forward takes it"
            )

    def __call__(self, observations: np.ndarray, *state: Any) -> Any:
        if not self.gives_tensors:
            return self._with_seat(observations, *state)
        torch = sys.modules["torch"]
        inputs = torch.from_numpy(observations)
        if self._placed is not None and not self._placed.is_cpu:
            inputs = inputs.to(self._placed.device)
        with torch.no_grad():
            try:
                return self._with_seat(inputs.to(self._type) if self._type else inputs, *state)
            except Exception:
                for kind in dict.fromkeys([inputs.dtype, *(one.dtype for one in self._typed)]):
                    if kind != (self._type or inputs.dtype):
                        with suppress(Exception):
                            answer, self._type = self._with_seat(inputs.to(kind), *state), kind
                            return answer
                raise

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
        if torch and _succeeds(self._with_seat, torch.from_numpy(observations), *state):
            return ": only a torch.nn.Module is given tensors, so call torch.as_tensor on it"
        with suppress(Exception):
            self(observations, *(mapped(lambda part: part.swapaxes(0, 1), one) for one in state))
            return ": its state has the batch on the other of its first two axes, so set state_axis"
        return ""

    def _with_seat(self, *arguments: Any) -> Any:
        try:
            return self.policy(*arguments, **self._options)
        except Exception as error:
            if not (self._options and self._seat_is_a_try and "keyword" in str(error).lower()):
                raise
        self._options = {}
        return self.policy(*arguments)


def _succeeds(function: Any, *arguments: Any) -> bool:
    with suppress(Exception):
        function(*arguments)
        return True
    return False


def _function(policy: Any) -> Any:
    return policy.forward if _is_module(policy) else policy


def _is_module(given: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(given, torch.nn.Module)


def _argument_names(policy: Any) -> set[str]:
    """With "**" if it takes any. PyTorch's wrappers have those of the module within them."""
    function = _function(policy)
    if arguments := getattr(getattr(function, "schema", None), "arguments", None):  # TorchScript
        return {argument.name for argument in arguments}
    names = {"**" if one.kind is one.VAR_KEYWORD else one.name for one in parameters(function)}
    inner = getattr(policy, "_orig_mod", None) or getattr(policy, "module", None)
    passes_on = "**" in names and "seat" not in names and _is_module(inner)
    return _argument_names(inner) if passes_on else names


def _hides_seat(policy: Any) -> bool:
    if not _is_module(policy) or type(policy) is not sys.modules["torch"].nn.Sequential:
        return False
    return any("seat" in _argument_names(part) or _hides_seat(part) for part in policy)
