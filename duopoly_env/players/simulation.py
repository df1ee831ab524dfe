"""Play whole seasons among agents."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from duopoly_env.compiling import thread_count, threaded_map
from duopoly_env.engine.season import Season, recorded_season
from duopoly_env.markets.market import Market
from duopoly_env.players.batched import BatchAgent
from duopoly_env.players.lineup import Lineup

BLOCK = 1000


class Results(NamedTuple):
    """The ends of some seasons, by [season, seat]."""

    profit: np.ndarray
    leftover: np.ndarray


def play_season(market: Market, agents: Sequence[BatchAgent], seed: int | None, number: int = 0) -> Season:
    """The record of one of a seed's seasons."""
    lineup = Lineup(market, agents, 1, record=True)
    lineup.seed(seed, number)
    lineup.open(lineup.batch.rows)
    return recorded_season(lineup.batch)


def simulate(
    market: Market, agents: Sequence[BatchAgent], episodes: int, seed: int
) -> Iterator[Results]:
    """The results of a seed's first seasons, a block at a time, so that memory does not grow.

    A season's luck depends on the seed and its number alone, and not on the agents or the threads.
    """
    firsts = range(0, episodes, BLOCK)
    threads = thread_count() if all(agent.compiled for agent in agents) else 1
    play = partial(_play_blocks, market, agents, episodes, seed)
    share = 1 if any(agent.table is None for agent in agents) else 8  # tables' blocks are quick
    with threaded_map(threads) as run:
        for start in range(0, len(firsts), threads * share):
            wave = firsts[start : start + threads * share]
            for blocks in run(play, [wave[at : at + share] for at in range(0, len(wave), share)]):
                yield from blocks


def _play_blocks(
    market: Market, agents: Sequence[BatchAgent], episodes: int, seed: int, firsts: range
) -> list[Results]:
    return [_play(market, agents, first, min(BLOCK, episodes - first), seed) for first in firsts]


def _play(market: Market, agents: Sequence[BatchAgent], first: int, count: int, seed: int) -> Results:
    size = 1 if any(agent.one_at_a_time for agent in agents) else count
    lineup, results = Lineup(market, agents, size), Results(*np.empty((2, count, market.firms)))
    for done in range(0, count, size):
        lineup.seed(seed, first + done)
        lineup.open(lineup.batch.rows)
        results.profit[done : done + size] = lineup.batch.state.profit
        results.leftover[done : done + size] = lineup.batch.state.stock
    return results
