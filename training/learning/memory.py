"""The limit on training's memory, which is all that the machine lets this process have."""

from duopoly_env.errors import InputError
from duopoly_env.memory import memory_limit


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
