"""A policy's prices and values, as a table."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent
from duopoly_env.baselines import BestResponse, UnknownStrategy
from duopoly_env.errors import InputError, whole_number
from duopoly_env.markets import MarketLike, level_prices, load_market
from duopoly_env.solvers import PROFIT, against, check_solvable, induct, sticky_plan
from training.evaluation.policy_plots import response_figure
from training.files import PathLike, claim, write_csv
from training.plotting import claim_picture, save

_HEADER = "seat", "period", "own_price", "rival_price", "stock", "rival_stock", "price", "value"


def solve(
    agent: Any,
    out: PathLike,
    *,
    market: MarketLike = "default",
    seat: int = 0,
    opponent: Any = None,
    period: int | None = None,
    plot: PathLike | None = None,
    overwrite: bool = False,
) -> int:
    """Write a memoryless agent's price and value in each situation as CSV. Returns the rows' count.

    A column on which neither depends is left empty. A random agent's price is its mean price.

    Args:
        opponent: The value is the expected profit to come against this agent. By default, a best
            response meets its rival and any other agent itself, while UK gives its own estimate.
        period: Write only this period.
        plot: A picture to draw its response curves in, for `period` or else for mid-season.
    """
    market, seat = load_market(market), whole_number("seat", seat, 0, 1)
    check_solvable(market, "a policy's table", planes=0)
    periods: Sequence[int] = range(market.horizon)
    if period is not None:
        periods = [whole_number("period", period, 0, market.horizon - 1)]
    path, picture = claim(out, overwrite), claim_picture(plot, overwrite) if plot else None
    if picture and picture.resolve() == path.resolve():
        raise InputError("the table and the picture need different names")
    player = make_batch_agent(agent, market, seat)
    player.check_has_policy()
    if opponent is None and isinstance(player, UnknownStrategy):
        values = _own_estimates(player, periods)
    elif opponent is None and isinstance(player, BestResponse):
        values = _values(player, player.rival, periods)
    else:
        rival = make_batch_agent(agent if opponent is None else opponent, market, 1 - seat)
        values = _values(player, rival, periods)

    write_csv(path, _HEADER, (row for t in periods for row in _rows(player, t, values[t])))
    if picture:
        shown = periods[len(periods) // 2]
        save(response_figure(market, seat, shown, mean_prices(player, shown)), picture)
    return sum(int(_possible(player, t, values[t].shape).sum()) for t in periods)


def mean_prices(player: BatchAgent, period: int) -> np.ndarray:
    """A policy's prices, by its four axes."""
    policy, prices = player.policy(period), level_prices(player.market)
    return policy @ prices[1:] if policy.ndim == 5 else prices[policy]


def _values(player: BatchAgent, rival: BatchAgent, periods: Sequence[int]) -> dict[int, np.ndarray]:
    market, standing = player.market, len(player.policy(periods[-1]))
    check_solvable(market, "a policy's table", planes=len(periods) * standing)
    return {
        stage.period: stage.values[0, PROFIT].copy()
        for stage in induct(market, against(rival.policy, player.seat, player.policy))
        if stage.seat == player.seat and stage.period in periods
    }


def _own_estimates(player: BatchAgent, periods: Sequence[int]) -> dict[int, np.ndarray]:
    levels = range(len(player.market.prices) + 1)
    values = np.stack([sticky_plan(player.market, player.seat, [level])[1] for level in levels], 1)
    return {period: values[period, None, :, :, None] for period in periods}


def _possible(player: BatchAgent, period: int, shape: tuple[int, ...]) -> np.ndarray:
    """Leaves out a sold-out player, a sold-out rival with an offer, and the like."""
    standing, rival_level, stock, rival_stock = np.indices(shape, sparse=True)
    possible = np.broadcast_to(stock > 0, shape)
    if shape[0] > 1:
        possible = possible & (standing > 0)
    if shape[3] > 1:
        opening = (rival_level == 0) & (period == player.seat == 0)
        possible = possible & (((rival_level > 0) == (rival_stock > 0)) | opening)
    return possible


def _rows(player: BatchAgent, period: int, values: np.ndarray) -> Iterator[tuple[Any, ...]]:
    prices = level_prices(player.market)
    at = np.nonzero(_possible(player, period, values.shape))
    blank = [None] * len(at[0])
    columns = (
        prices[at[0]].tolist() if values.shape[0] > 1 else blank,
        prices[at[1]].tolist(),
        at[2].tolist(),
        at[3].tolist() if values.shape[3] > 1 else blank,
        np.broadcast_to(mean_prices(player, period), values.shape)[at].round(9).tolist(),
        values[at].round(6).tolist(),
    )
    return ((player.seat, period, *row) for row in zip(*columns, strict=True))
