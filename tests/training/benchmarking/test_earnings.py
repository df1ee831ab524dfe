import copy
import pickle

import gymnasium
import numpy as np
import pytest

import agents
import duopoly_env
import training
from duopoly_env.envs import MoveLog, record_in
from tests.reference import LOPSIDED
from training.benchmarking.earnings import earnings
from training.learning import Opponents
from training.learning.rounds import play_round

AT_ONCE = LOPSIDED.replace(moves="simultaneous")
ACTION, FIXED = 2, "fixed:price=80"


def earned(log, final=0.0):
    rival = agents.make("uk", log.market, 1 - log.seat)
    best = training.score("uk", rival, market=log.market, seat=log.seat).ceiling
    return earnings(log, rival, best, final)


def recorded(log, size=None, **options):
    options |= {"market": log.market, "seat": log.seat}
    if size is None:
        env = gymnasium.make("Duopoly-v0", **options).unwrapped
    else:
        env = gymnasium.make_vec("Duopoly-v0", size, **options)
    record_in(log, env)
    env.reset(seed=0)
    return env


def single(log):
    env = recorded(log)
    while not log.ended.all():
        if env.step(ACTION)[2]:
            env.reset()


def vector(log, mode="NextStep"):
    envs = recorded(log, 4, autoreset_mode=mode)
    while not log.ended.all():
        envs.step(np.full(4, ACTION))


def same_step(log):
    vector(log, "SameStep")


def sb3(log):
    envs = duopoly_env.sb3_vec_env(4, log.market, seat=log.seat)
    record_in(log, envs)
    envs.seed(0)
    envs.reset()
    while not log.ended.all():
        envs.step(np.full(4, ACTION))


def rounds(log):
    market, seat, rng = log.market, log.seat, np.random.default_rng(0)
    opponents = Opponents({seat: [agents.make("uk", market, 1 - seat)]}, 0.0, None, log)
    for _ in range(4):
        play_round({seat: agents.make(FIXED, market, seat)}, opponents, 400, rng)


@pytest.mark.parametrize("play", [single, vector, same_step, sb3, rounds])
@pytest.mark.parametrize(("market", "seat"), [(LOPSIDED, 0), (LOPSIDED, 1), (AT_ONCE, 1)])
def test_a_fixed_price_earns_its_exact_share_through_every_interface(play, market, seat):
    play(log := MoveLog(market, seat, 1_000, 20_000))
    found, exact = earned(log), training.score(FIXED, "uk", market=market, seat=seat).share
    assert found.earned == pytest.approx(exact, abs=0.02)
    assert (found.cut_short, found.missing) == (0, 0)
    assert [end for end, _ in found.curve] == [1, 2, 3, 6, 10, 18, 32, 56, 100, 178, 316, 562, 1000]
    assert found.curve[-1][1] == pytest.approx(exact, abs=0.03)


def test_the_log_holds_what_the_environment_showed_until_the_first_seasons_had_ended():
    log, shown = MoveLog(LOPSIDED, 1, 3, 100), []
    env, rng = recorded(log, information="full"), np.random.default_rng(0)
    for season in range(5):
        (observation, _), ended = env.reset(), False
        while not ended:
            view, action = agents.make("fk", LOPSIDED, 1).view(observation), rng.integers(7)
            shown += [(season, view.period, view.stock, view.rival_stock, action + 1)] * (
                season < 3
            )
            observation, _, ended, _, _ = env.step(action)
    moves = log.moves()
    held = zip(
        moves.season, moves.period, moves.stock, moves.rival_stock, moves.chosen, strict=True
    )
    assert list(held) == shown


def test_a_learner_that_plays_nothing_earns_its_agents_share():
    recorded(log := MoveLog(LOPSIDED, 0, 10, 100)).reset()
    found = earned(log, final=0.7)
    assert (found.earned, found.cut_short, found.missing) == (pytest.approx(0.7), 0, 10)


def test_a_season_that_is_cut_short_earns_only_what_it_has_sold():
    log, profits = MoveLog(LOPSIDED, 0, 3_000, 10_000), []
    envs = recorded(log, 3_000)
    for period in range(2):
        profits.append(envs.step(np.full(3_000, ACTION))[1] * LOPSIDED.discount**period)
    under_way = np.count_nonzero(~log.ended)
    envs.reset()
    found, best = earned(log), training.score("uk", "uk", market=LOPSIDED).ceiling
    assert (found.cut_short, found.missing) == (under_way, 0)
    assert found.earned == pytest.approx(np.sum(profits) / 3_000 / best, abs=0.02)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_truncated_season_is_cut_short(mode):
    log = MoveLog(LOPSIDED, 1, 8, 100)
    envs = recorded(log, 4, max_episode_steps=1, autoreset_mode=mode)
    for _ in range(4):
        envs.step(np.full(4, 6))
    assert earned(log).cut_short == 8


def test_further_markets_pay_for_moves_that_could_have_informed_the_first():
    few, many = MoveLog(LOPSIDED, 0, 4, 1_000), MoveLog(LOPSIDED, 0, 4, 1_000)
    for log, size in (few, 4), (many, 40):
        envs = recorded(log, size)
        for _ in range(LOPSIDED.horizon):
            envs.step(np.full(size, 6))
    assert earned(many).curve == earned(few).curve
    assert 1 - earned(many).earned == pytest.approx(10 * (1 - earned(few).earned), rel=0.2)


def test_a_copy_goes_on_in_the_log_and_a_pickle_does_not():
    env = recorded(log := MoveLog(LOPSIDED, 0, 5, 100))
    for twin in copy.deepcopy(env), pickle.loads(pickle.dumps(env)):
        twin.step(ACTION)
        assert len(log.moves().season) == 1


def test_a_refused_action_is_not_entered_and_the_log_does_not_overflow():
    envs = recorded(log := MoveLog(LOPSIDED, 0, 2, 5), 3)
    with pytest.raises(duopoly_env.InputError):
        envs.step(np.array([0, 99, 0]))
    assert len(log.moves().season) == 0
    for _ in range(4):
        envs.step(np.full(3, 6))
    assert len(log.moves().season) == 7
