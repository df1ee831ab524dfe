"""What a learner earned while it learned, from the regret of its moves."""

from typing import NamedTuple

import numpy as np

from duopoly_env.agent import BatchAgent
from duopoly_env.envs import MoveLog
from duopoly_env.solvers import regrets

_STRETCHES_A_DECADE = 4


class Earnings(NamedTuple):
    """Shares of the ceiling, over a log's first seasons.

    Attributes:
        earned: The share over all of them, less the regret of any other seasons' moves that were
            made before they had ended.
        curve: For each stretch of them, the seasons up to its end, and the share earned in it.
        cut_short: How many of them a reset ended early. They earn nothing more.
        missing: How many of them had not ended. Each is charged the last agent's regret.
    """

    earned: float
    curve: list[tuple[int, float]]
    cut_short: int
    missing: int


def earnings(log: MoveLog, rival: BatchAgent, ceiling: float, final: float) -> Earnings:
    """Value a learner's moves against this rival. `final` is the share of its last agent."""
    moves, missing = log.moves(), ~log.ended
    seasons = len(missing)
    lost = regrets(log.market, rival.policy, log.seat, moves) / ceiling
    by_season = np.bincount(moves.season, lost, seasons)[:seasons] + missing * (1 - final)
    others = lost[moves.season >= seasons].sum()
    ends = _stretch_ends(seasons)
    starts = np.r_[0, ends[:-1]]
    shares = 1 - np.add.reduceat(by_season, starts) / (ends - starts)
    return Earnings(
        earned=float(1 - (by_season.sum() + others) / seasons),
        curve=list(zip(ends.tolist(), shares.tolist(), strict=True)),
        cut_short=int(np.count_nonzero(moves.chosen == 0)),
        missing=int(missing.sum()),
    )


def _stretch_ends(seasons: int) -> np.ndarray:
    """1, 2, 3, 6, 10, 18, 32, 56, 100 and so on, and the last season."""
    powers = np.arange(_STRETCHES_A_DECADE * np.log10(seasons)) / _STRETCHES_A_DECADE
    return np.unique(np.r_[np.round(10**powers), seasons].astype(int))
