"""How much memory the machine lets this process have."""

import os
import sys
from contextlib import suppress
from pathlib import Path

_IF_UNKNOWN = 32e9
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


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
