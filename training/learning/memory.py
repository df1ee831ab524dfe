"""The limit on training's memory, which is all that the machine lets this process have."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from duopoly_env.errors import InputError

_IF_UNKNOWN = 32e9
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def check_memory(needed: float, at_once: int = 1) -> None:
    """Refuse `at_once` runs that each need this many bytes, if they do not fit together."""
    if needed * at_once <= (limit := memory_limit()):
        return
    if needed <= limit:
        raise InputError(
            f"{at_once} runs at once would take about {needed * at_once / 1e9:,.1f} GB of memory, "
            f"and there are {limit / 1e9:,.1f} GB: use --workers {int(limit // needed)}"
        )
    raise InputError(
        f"training would take about {needed / 1e9:,.1f} GB of memory, and there are "
        f"{limit / 1e9:,.1f} GB: lower the settings that size it, such as envs, rollout, "
        "batch_size or width, or use a smaller market"
    )


def memory_limit() -> float:
    """In bytes, the least of the machine's memory, its container's and the process's limit."""
    if sys.platform == "win32":
        return _IF_UNKNOWN
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min((limit for limit in limits if limit > 0), default=_IF_UNKNOWN)
