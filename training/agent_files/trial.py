"""Play a user's agent briefly, to see which files it reads."""

import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from agents.making import make_batch_agent
from duopoly_env.agent import View
from duopoly_env.baselines import Random
from duopoly_env.markets import Market
from duopoly_env.simulation import play_season
from duopoly_env.user_code import files_read
from training.workers import loading, watch

_SECONDS_A_SEAT = 0.5


class _EnoughError(Exception):
    """Ends the season of a slow agent."""


def files_read_in_trial(agent: Any, market: Market) -> set[Path]:
    """A job: one season in each of the first two seats, against random rivals."""
    with files_read() as read, warnings.catch_warnings(action="ignore"):
        for seat in range(2):
            with suppress(Exception):  # its errors are reported when it plays in earnest
                _play(agent, market, seat)
    return read


def _play(given: Any, market: Market, seat: int) -> None:
    with loading(seat):
        agent = make_batch_agent(given, market, seat)
    if not agent.runs_users_code:
        return
    watch(agent)
    times: list[float] = []

    def callback(view: View | None) -> None:
        if view is not None:
            times.append(time.monotonic())
            if times[-1] - times[0] > _SECONDS_A_SEAT:
                raise _EnoughError

    agent.watch(callback)
    seats = range(market.firms)
    play_season(market, [agent if s == seat else Random(market, s) for s in seats], 0)
