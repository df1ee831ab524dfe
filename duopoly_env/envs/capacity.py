"""Refuse a batch that cannot fit in memory, before any of it is allocated."""

from collections.abc import Sequence

import numpy as np

from duopoly_env.agent import BatchAgent
from duopoly_env.engine import Batch, Layout
from duopoly_env.errors import InputError
from duopoly_env.memory import memory_limit

_BOOKKEEPING = 100  # bytes a market: its actions, rewards, flags and counters
_COPIES = 2  # of an observation: the one that is written, and the last one, which the user holds


def check_capacity(
    size: int,
    seen: Sequence[Layout],
    record: bool,
    rivals: Sequence[BatchAgent] = (),
    extra_bytes: int = 0,
) -> None:
    """Refuse `size` markets if their state, observations and rivals' memory would not fit.

    Args:
        seen: What the seats that are played from outside observe.
        record: Whether every move of a season is kept.
        extra_bytes: What the environment adds for each market.
    """
    if size == 1:
        return
    asked = [rival for rival in rivals if rival.table is None]
    layouts = [*seen, *(rival.layout for rival in asked)]
    beliefs = any(one.visibility.beliefs for one in layouts)
    state = Batch(seen[0].market, 1, beliefs=beliefs, record=record).state
    each = sum(array.nbytes for array in state) - state.pmf.nbytes + _BOOKKEEPING + extra_bytes
    each += _COPIES * sum(np.float32().nbytes * one.size for one in layouts)
    each += sum(_bytes(rival, 2) - _bytes(rival, 1) for rival in asked if not rival.runs_users_code)
    if size * each > (limit := memory_limit()):
        raise InputError(
            f"{size:,} markets would take about {size * each / 1e9:,.1f} GB of memory, and there "
            f"are {limit / 1e9:,.1f} GB: lower num_envs to well under {int(limit // each):,}"
        )


def _bytes(agent: BatchAgent, slots: int) -> int:
    parts = vars(agent.for_batch(slots, None)).values()
    return sum(part.nbytes for part in parts if isinstance(part, np.ndarray))
