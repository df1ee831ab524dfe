"""Measuring an entrant, on a clock that the test sets."""

from itertools import count
from types import SimpleNamespace

import pytest

from duopoly_env.baselines import parse_agent
from tests.reference import TINY
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play import timing
from training.tournaments.play.jobs import MatchSettings


def measured_season(monkeypatch, *, season, delays, calls=0):
    """PK's part of a season, if one takes `season` and the numbered batches have these delays."""
    clock, batches = SimpleNamespace(now=0.0), count()

    def tick():
        clock.now += 1e-5
        return clock.now

    def play(market, agents, seasons, seed):
        clock.now += calls + season * len(seasons) + delays.get(next(batches), 0)
        yield

    monkeypatch.setattr(timing, "perf_counter", tick)
    monkeypatch.setattr(timing, "finished_batches", play)
    entrant = Entrant("pk", "pk", parse_agent("pk"), digest="built in")
    return timing.measure_entrant([entrant], TINY, MatchSettings(2_000, 0, 1)).season


@pytest.mark.parametrize("delays", [{}, {1: 3.0}, {2: 0.3}, {1: 3.0, 3: 3.0}])
def test_compiling_is_not_taken_for_the_time_of_a_season(monkeypatch, delays):
    measured = measured_season(monkeypatch, season=0.001, delays=delays)
    assert measured == pytest.approx(0.0005, rel=0.01)


def test_seasons_that_are_always_slow_count_in_full(monkeypatch):
    assert measured_season(monkeypatch, season=3.0, delays={}) == pytest.approx(1.5, rel=0.01)


def test_a_batchs_calls_are_not_counted_for_every_season(monkeypatch):
    measured = measured_season(monkeypatch, season=0.001, delays={}, calls=0.2)
    assert measured == pytest.approx((0.001 + 0.2 / 1000) / 2, rel=0.01)
