"""The libraries' wrappers whose effect on observations and actions is known without a trial."""

from typing import Any

import gymnasium

from duopoly_env.errors import warn

HARMLESS = frozenset(
    {
        *("Monitor", "RecordEpisodeStatistics", "RecordVideo", "RenderCollection"),
        *("HumanRendering", "OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "Autoreset"),
        *("ClipReward", "NormalizeReward", "TransformReward"),
        *("VecMonitor", "VecCheckNan", "VecVideoRecorder"),
    }
)
"""They change neither what the network sees nor what its actions mean."""

CHANGING = frozenset(
    {"TimeFeatureWrapper", "FrameStackObservation", "MaxAndSkipObservation", "RepeatAction"}
)
"""They change one or the other, without being an `ObservationWrapper` or an `ActionWrapper`."""

TRANSFORMING = gymnasium.ObservationWrapper, gymnasium.ActionWrapper


def is_from_a_library(code: Any) -> bool:
    """Whether a class or a method is one of Gymnasium's, Stable-Baselines3's or sb3-contrib's."""
    return code.__module__.partition(".")[0] in ("gymnasium", "stable_baselines3", "sb3_contrib")


def is_harmless(wrapper: Any) -> bool:
    """Whether a wrapper is in `HARMLESS`. A user's subclass of one is not."""
    kind = type(wrapper)
    return kind is gymnasium.Wrapper or (kind.__name__ in HARMLESS and is_from_a_library(kind))


def is_changing(wrapper: Any) -> bool:
    """Whether a wrapper's class says that it changes observations or actions."""
    return isinstance(wrapper, TRANSFORMING) or type(wrapper).__name__ in CHANGING


def warn_untried(names: str, error: Exception) -> None:
    """Say that wrappers of which nothing is known are left out, since their trial failed."""
    warn(
        f"{names} is not applied, and could not be tried ({type(error).__name__}: {error}). "
        "If it changes observations or actions, this agent does not play as it was trained"
    )
