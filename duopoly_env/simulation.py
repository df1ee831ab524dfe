"""Play whole seasons among agents."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from duopoly_env.agent import BatchAgent, Lineup
from duopoly_env.compiling import thread_count, threaded_map
from duopoly_env.engine import Batch, Season, recorded_season
from duopoly_env.markets import Market
from duopoly_env.user_agents import verified

BLOCK = 1000


class Results(NamedTuple):
    """The ends of some seasons, by [season, seat]."""

    profit: np.ndarray
    leftover: np.ndarray


def play_season(
    market: Market, agents: Sequence[BatchAgent], seed: int | None, number: int = 0
) -> Season:
    """The record of one of a seed's seasons."""
    lineup = Lineup(market, agents, 1, record=True, originals=True)
    return recorded_season(next(_play(lineup, range(number, number + 1), seed)))


def simulate(
    market: Market,
    agents: Sequence[BatchAgent],
    episodes: int,
    seed: int,
    on_season: Callable[[int], None] | None = None,
) -> Iterator[Results]:
    """The results of a seed's first seasons, a block at a time, so that memory does not grow.

    A season's luck depends on the seed and its number alone, and not on the agents or the threads.
    While seasons are played one at a time, `on_season` is told how many are done.
    """
    agents = verified(agents, episodes, seed)
    if any(agent.one_at_a_time for agent in agents):
        return _one_at_a_time(market, agents, episodes, seed, on_season)
    return _in_batches(market, [agent.for_match() for agent in agents], episodes, seed)


def _one_at_a_time(
    market: Market,
    agents: Sequence[BatchAgent],
    episodes: int,
    seed: int,
    on_season: Callable[[int], None] | None,
) -> Iterator[Results]:
    """One copy of each agent plays every season in turn, and so can learn from them."""
    lineup = Lineup(market, agents, 1)
    for first in range(0, episodes, BLOCK):
        ends, numbers = [], range(first, min(first + BLOCK, episodes))
        for number, batch in zip(numbers, _play(lineup, numbers, seed), strict=True):
            ends.append(_results(batch))
            if on_season:
                on_season(number + 1)
        yield Results(*map(np.concatenate, zip(*ends, strict=True)))


def _in_batches(
    market: Market, agents: Sequence[BatchAgent], episodes: int, seed: int
) -> Iterator[Results]:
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
    blocks = (range(first, min(first + BLOCK, episodes)) for first in firsts)
    return [_results(next(finished_batches(market, agents, block, seed))) for block in blocks]


def _results(batch: Batch) -> Results:
    return Results(batch.state.profit.copy(), batch.leftovers())


def finished_batches(
    market: Market,
    agents: Sequence[BatchAgent],
    numbers: range,
    seed: int | None,
    record: bool = False,
) -> Iterator[Batch]:
    """Play these of a seed's seasons, all at once if the agents allow it. The batch is reused."""
    size = 1 if any(agent.one_at_a_time for agent in agents) else len(numbers)
    return _play(Lineup(market, agents, size, record=record), numbers, seed)


def _play(lineup: Lineup, numbers: range, seed: int | None) -> Iterator[Batch]:
    for first in numbers[:: lineup.batch.size]:
        lineup.seed(seed, first)
        lineup.open(lineup.batch.rows)
        yield lineup.batch
