"""Play whole seasons among agents."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from duopoly_env.agent import BatchAgent, Lineup
from duopoly_env.compiling import thread_count, threaded_map
from duopoly_env.engine import Batch, Season, recorded_season
from duopoly_env.markets import Market

BLOCK = 1000


class Results(NamedTuple):
    """The ends of some seasons, by [season, seat]."""

    profit: np.ndarray
    leftover: np.ndarray


def play_season(
    market: Market, agents: Sequence[BatchAgent], seed: int | None, number: int = 0
) -> Season:
    """The record of one of a seed's seasons."""
    numbers = range(number, number + 1)
    return recorded_season(next(finished_batches(market, agents, numbers, seed, record=True)))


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
    blocks = []
    for first in firsts:
        batches = finished_batches(market, agents, range(first, min(first + BLOCK, episodes)), seed)
        ends = [(batch.state.profit.copy(), batch.state.stock.copy()) for batch in batches]
        blocks.append(Results(*map(np.concatenate, zip(*ends, strict=True))))
    return blocks


def finished_batches(
    market: Market,
    agents: Sequence[BatchAgent],
    numbers: range,
    seed: int | None,
    record: bool = False,
) -> Iterator[Batch]:
    """Play these of a seed's seasons, all at once if the agents allow it. The batch is reused."""
    size = 1 if any(agent.one_at_a_time for agent in agents) else len(numbers)
    lineup = Lineup(market, agents, size, record=record)
    for first in numbers[::size]:
        lineup.seed(seed, first)
        lineup.open(lineup.batch.rows)
        yield lineup.batch
