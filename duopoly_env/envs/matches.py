"""The rivals of a batch, which may change between seasons and differ between markets."""

from collections.abc import Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.agent import Match


class _Rivals(NamedTuple):
    match: Match
    given: Any  # as the user named them
    beliefs: bool  # whether the match needs the public beliefs


class _Stream(NamedTuple):
    """Where a new match's agents get their random choices."""

    row: int  # its first market
    seed: int  # the key of that market's season
    number: int  # from 1, among the matches with that seed


class Matches:
    """A match for each opponent in use. They share one state, and each plays its own rows of it.

    So a season under way keeps its rival, with that rival's memory, and tables stay compiled.

    Attributes:
        first: The match that plays the first market. Every match's batch shows all markets.
        alone: Whether there is no other.
    """

    def __init__(self, match: Match, given: Any) -> None:
        self.first, self.alone = match, True
        self._rivals = {0: _Rivals(match, given, len(match.batch.state.belief) > 0)}
        self._playing, self._next = np.zeros((2, match.batch.size), np.int64)  # keys, by row
        self._streams: dict[int, _Stream] = {}  # of the matches that were added, by key
        self._played: dict[int, _Stream] = {}  # the last that has played, by its row

    def __getstate__(self) -> dict[str, Any]:
        """A copy remembers only how specs were named. A user's own object may not be copyable."""
        rivals = {
            key: one if _is_plain(one.given) else one._replace(given=None)
            for key, one in self._rivals.items()
        }
        return vars(self) | {"_rivals": rivals}

    def given(self, row: int) -> Any:
        """The opponent of a market's next season, as the user named it."""
        return self._rivals[self._next[row]].given

    def add(self, match: Match, given: Any, rows: np.ndarray) -> None:
        """Let a new match play these markets from their next seasons on."""
        state, belief = self.first.batch.state, match.batch.state.belief
        if len(belief) > len(state.belief):  # wrong in seasons under way, where nobody reads it
            self.first.batch.state = state._replace(belief=belief)
        self._next[rows] = key = max(self._rivals) + 1
        self._rivals[key] = _Rivals(match, given, len(belief) > 0)
        self._tidy()
        if match.asked or match.queue:
            self._streams[key] = stream = self._unused_stream(int(rows[0]))
            match.seed_agents(stream.seed, stream.number * len(state.key))

    def change_over(self, rows: np.ndarray) -> None:
        """Hand these markets, whose seasons are about to start, to their next matches."""
        if not self.alone and (self._playing[rows] != self._next[rows]).any():
            self._playing[rows] = self._next[rows]
            for key in sorted(self._streams.keys() & self._next[rows].tolist()):
                self._played[self._streams[key].row] = self._streams[key]
            self._tidy()

    def seed(self, seed: int | None) -> None:
        """Seed the markets' luck, and give each match's agents streams of their own."""
        oldest, *later = (rivals.match for rivals in self._rivals.values())
        oldest.seed(seed)
        self._streams, self._played = {}, {}
        for place, match in enumerate(later, 1):
            match.seed_agents(seed, place * match.batch.size)

    def seed_rows(self, seeds: Mapping[int, int]) -> None:
        """Seed some markets, each as if it were a batch of its own."""
        self._streams = {key: one for key, one in self._streams.items() if one.row not in seeds}
        self._played = {row: one for row, one in self._played.items() if row not in seeds}
        for match, rows in self._split(np.array(list(seeds), np.int64)):
            match.seed_rows({row: seeds[row] for row in rows.tolist()})

    def open(self, rows: np.ndarray) -> None:
        """Start these markets' next seasons, and play up to the learner's turn."""
        self.change_over(rows)
        for match, own in self._split(rows):
            match.open(own)

    def play(self, rows: np.ndarray, actions: np.ndarray) -> None:
        """Make the learner's moves in `rows`, and play on. `actions` has one for every market."""
        for match, own in self._split(rows):
            match.batch.play(own, actions[own])
            match.ask()

    def close(self) -> None:
        """Let go of users' own objects, so that they can play elsewhere."""
        for rivals in self._rivals.values():
            rivals.match.close()

    def _unused_stream(self, row: int) -> _Stream:
        """A match that was replaced before it played leaves its stream to the next."""
        seed = int(self.first.batch.state.key[row])
        used = [*self._streams.values(), self._played.get(row)]
        numbers = [one.number for one in used if one and (one.row, one.seed) == (row, seed)]
        return _Stream(row, seed, 1 + max(numbers, default=0))

    def _split(self, rows: np.ndarray) -> Iterator[tuple[Match, np.ndarray]]:
        if self.alone:
            yield self.first, rows
            return
        keys = self._playing[rows]
        for key in np.unique(keys).tolist():
            yield self._rivals[key].match, rows[keys == key]

    def _tidy(self) -> None:
        """Drop the matches that no market needs, and give all the others the one state."""
        state = self.first.batch.state
        for key in self._rivals.keys() - np.union1d(self._playing, self._next).tolist():
            self._rivals.pop(key).match.close()
            self._streams.pop(key, None)
        if len(state.belief) and not any(rivals.beliefs for rivals in self._rivals.values()):
            state = state._replace(belief=state.belief[:0].copy())
        for rivals in self._rivals.values():
            rivals.match.batch.state = state
        self.first, self.alone = self._rivals[self._playing[0]].match, len(self._rivals) == 1


def _is_plain(given: Any) -> bool:
    """Whether it is a spec, or a list or mix of specs."""
    if isinstance(given, list | tuple | dict):
        return all(map(_is_plain, given.items() if isinstance(given, dict) else given))
    return isinstance(given, str | Path | Real)
