"""Play whole seasons among agents."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from duopoly_env.agent import BatchAgent, Match
from duopoly_env.compiling import thread_count, threaded_map
from duopoly_env.engine import Batch, Season, recorded_season
from duopoly_env.markets import Market
from duopoly_env.solvers import RecordedMoves, recorded_moves
from duopoly_env.user_agents import verified

BLOCK = 1000


class Results(NamedTuple):
    """The ends of some seasons, by [season, seat], and one seat's moves if they were asked for."""

    profit: np.ndarray
    leftover: np.ndarray
    moves: RecordedMoves | None = None


def joined(parts: Sequence[Results]) -> Results:
    """These seasons, one after another."""
    profits, leftovers, moves = zip(*parts, strict=True)
    whole = Results(np.concatenate(profits), np.concatenate(leftovers))
    if moves[0] is None:
        return whole
    firsts = accumulate(map(len, profits), initial=0)
    renumbered = (m._replace(season=m.season + n) for m, n in zip(moves, firsts, strict=False))
    return whole._replace(moves=RecordedMoves(*map(np.concatenate, zip(*renumbered, strict=True))))


def play_season(
    market: Market, agents: Sequence[BatchAgent], seed: int | None, number: int = 0
) -> Season:
    """The record of one of a seed's seasons."""
    match = Match(market, agents, 1, record=True, originals=True)
    return recorded_season(next(_play(match, range(number, number + 1), seed)))


def simulate(
    market: Market,
    agents: Sequence[BatchAgent],
    episodes: int,
    seed: int,
    on_season: Callable[[int], None] | None = None,
    moves_of: int | None = None,
) -> Iterator[Results]:
    """The results of a seed's first seasons, a block at a time, so that memory does not grow.

    A season's luck depends on the seed and its number alone, and not on the agents or the threads.
    While seasons are played one at a time, `on_season` is told how many are done. In a duopoly,
    `moves_of` may name a seat whose moves are kept.
    """
    agents = verified(agents, episodes, seed)
    if any(agent.one_at_a_time for agent in agents):
        return _one_at_a_time(market, agents, episodes, seed, on_season, moves_of)
    return _in_batches(market, [agent.for_match() for agent in agents], episodes, seed, moves_of)


def _one_at_a_time(
    market: Market,
    agents: Sequence[BatchAgent],
    episodes: int,
    seed: int,
    on_season: Callable[[int], None] | None,
    moves_of: int | None,
) -> Iterator[Results]:
    """One copy of each agent plays every season in turn, and so can learn from them."""
    match = Match(market, agents, 1, record=moves_of is not None)
    for first in range(0, episodes, BLOCK):
        ends, numbers = [], range(first, min(first + BLOCK, episodes))
        for number, batch in zip(numbers, _play(match, numbers, seed), strict=True):
            ends.append(_results(batch, moves_of))
            if on_season:
                on_season(number + 1)
        yield joined(ends)


def _in_batches(
    market: Market, agents: Sequence[BatchAgent], episodes: int, seed: int, moves_of: int | None
) -> Iterator[Results]:
    firsts = range(0, episodes, BLOCK)
    threads = thread_count() if all(agent.compiled for agent in agents) else 1
    play = partial(_play_blocks, market, agents, episodes, seed, moves_of)
    quick = moves_of is None and all(agent.table is not None for agent in agents)
    share = 8 if quick else 1
    with threaded_map(threads) as run:
        for start in range(0, len(firsts), threads * share):
            wave = firsts[start : start + threads * share]
            for blocks in run(play, [wave[at : at + share] for at in range(0, len(wave), share)]):
                yield from blocks


def _play_blocks(
    market: Market,
    agents: Sequence[BatchAgent],
    episodes: int,
    seed: int,
    moves_of: int | None,
    firsts: range,
) -> list[Results]:
    blocks = (range(first, min(first + BLOCK, episodes)) for first in firsts)
    record = moves_of is not None
    batches = (next(finished_batches(market, agents, block, seed, record)) for block in blocks)
    return [_results(batch, moves_of) for batch in batches]


def _results(batch: Batch, seat: int | None) -> Results:
    moves = None if seat is None else recorded_moves(batch.record_of(seat), seat)
    return Results(batch.state.profit.copy(), batch.leftovers(), moves)


def finished_batches(
    market: Market,
    agents: Sequence[BatchAgent],
    numbers: range,
    seed: int | None,
    record: bool = False,
) -> Iterator[Batch]:
    """Play these of a seed's seasons, all at once if the agents allow it. The batch is reused."""
    size = 1 if any(agent.one_at_a_time for agent in agents) else len(numbers)
    return _play(Match(market, agents, size, record=record), numbers, seed)


def _play(match: Match, numbers: range, seed: int | None) -> Iterator[Batch]:
    for first in numbers[:: match.batch.size]:
        match.seed(seed, first)
        match.open(match.batch.rows)
        yield match.batch
