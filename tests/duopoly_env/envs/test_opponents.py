"""Opponents that vary: a mix, and a new one from the next season on."""

import copy
import pickle
from functools import partial

import gymnasium
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import agents
from duopoly_env import InputError, sb3_vec_env
from tests.reference import LOPSIDED

PLENTY = LOPSIDED.replace(horizon=3, stock=50)  # nobody sells out
CHEAP, DEAR = "fixed:price=120", "fixed:price=170"
make_vec = partial(gymnasium.make_vec, "Duopoly-v0")


def rival_prices(observations):
    return (observations[..., 3] * PLENTY.prices[-1]).round().tolist()


class Counting(agents.Agent):
    """Its price shows how many moves it remembers."""

    def act(self, observation):
        self.moves = self.moves + 1 if observation[0] else 0
        return self.moves


@pytest.mark.parametrize("mix", [{CHEAP: 3, DEAR: 1}, [(CHEAP, 0.75), (DEAR, 0.25)]])
def test_a_mix_is_drawn_for_each_season(mix):
    env = make_vec(2000, market=PLENTY, opponent=mix, seat=1, autoreset_mode="SameStep")
    steps = [env.reset(seed=0)[0], *(env.step(np.full(2000, 4))[0] for _ in range(5))]
    cheap = np.array([rival_prices(seen) for seen in steps]) == 120
    assert (cheap[:3] == cheap[0]).all() and (cheap[3:] == cheap[3]).all()
    assert (cheap[0] & cheap[3]).mean() == pytest.approx(0.75**2, abs=0.04)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(("old", "new"), [("pk", "fk"), ("random", "pk")])
def test_a_batch_changes_over_as_its_markets_would_alone(old, new, mode):
    settings = {"market": LOPSIDED, "opponent": old, "seat": 1}
    ours = make_vec(6, autoreset_mode=mode, **settings)
    alone = make_vec(6, "sync", {"autoreset_mode": mode}, **settings)
    ours.reset(seed=list(range(6))), alone.reset(seed=list(range(6)))
    for step, actions in enumerate(np.random.default_rng(0).integers(4, size=(50, 6))):
        for env in ours, alone:
            if step == 5:
                env.set_attr("opponent", [new, new, old, "uk", new, old])
            if step == 25:
                env.call("set_opponent", new)
        if step == 7:
            ours = pickle.loads(pickle.dumps(copy.deepcopy(ours)))
        for got, right in zip(ours.step(actions)[:4], alone.step(actions)[:4], strict=True):
            assert np.array_equal(got, right)
    assert ours.get_attr("opponent") == alone.get_attr("opponent") == (new,) * 6
    assert ours._game.matches.alone


def test_a_season_under_way_keeps_its_rival_and_the_rivals_memory():
    env = gymnasium.make("Duopoly-v0", market=PLENTY, opponent=Counting, seat=1)
    seen = [env.reset(seed=0)[0], env.step(4)[0]]
    env.opponent = DEAR
    seen += [env.step(4)[0], env.reset()[0]]
    assert rival_prices(np.array(seen)) == [*PLENTY.prices[:3], 170]


def test_after_a_seeded_reset_it_is_as_if_made_with_the_new_opponent():
    mix = {"pk": 1, "uk": 1}
    changed, made = make_vec(8, market=LOPSIDED), make_vec(8, market=LOPSIDED, opponent=mix)
    changed.reset(seed=1)
    changed.set_opponent(mix)
    assert np.array_equal(changed.reset(seed=2)[0], made.reset(seed=2)[0])
    for actions in np.full((30, 8), 3):
        assert np.array_equal(changed.step(actions)[0], made.step(actions)[0])


def test_mixes_that_were_set_one_by_one_draw_apart():
    env = sb3_vec_env(24, PLENTY, seat=1)
    for row in range(24):
        env.set_attr("opponent", {CHEAP: 1, DEAR: 1}, row)
    env.seed(0)
    assert set(rival_prices(env.reset())) == {120, 170}


@pytest.mark.parametrize("dear", [DEAR, lambda view: 170])  # played by the rules, and asked
def test_a_mix_that_is_set_at_every_step_draws_independently(dear):
    market = PLENTY.replace(horizon=40)  # the first market's season outlasts all the others'
    env, mix, drawn = make_vec(2, market=market, seat=1), [(CHEAP, 1), (dear, 1)], []
    env.reset(seed=0)
    for _ in range(60):
        env.set_opponent(mix)
        drawn.append(rival_prices(env.reset(options={"reset_mask": [False, True]})[0])[1])
    assert 0.25 < np.mean(np.diff(drawn) == 0) < 0.75


def test_an_opponent_that_never_played_changes_no_draws():
    once, twice = (make_vec(30, market=PLENTY, seat=1) for _ in range(2))
    for env, calls in (once, 1), (twice, 2):
        env.reset(seed=0)
        for _ in range(calls):
            env.set_opponent({CHEAP: 1, DEAR: 1})
    assert rival_prices(once.reset()[0]) == rival_prices(twice.reset()[0])


def test_stable_baselines_reaches_the_markets_that_it_names():
    env = VecNormalize(sb3_vec_env(4, PLENTY, CHEAP, seat=1), norm_obs=False)
    env.reset()
    env.set_attr("opponent", DEAR, [1])
    env.env_method("set_opponent", DEAR, indices=-1)
    seen = [rival_prices(env.step(np.full(4, 4))[0]) for _ in range(3)]
    assert seen == [[120] * 4, [120] * 4, [120, 170, 120, 170]]
    assert env.get_attr("opponent") == [CHEAP, DEAR, CHEAP, DEAR]

    settings = {"market": PLENTY, "opponent": CHEAP, "seat": 1}
    env = make_vec_env(partial(gymnasium.make, "Duopoly-v0", **settings), 2)
    env.env_method("set_opponent", DEAR, indices=[0])
    assert rival_prices(env.reset()) == [170, 120]
    env.set_attr("opponent", DEAR, 1)  # which goes to the Monitor
    assert rival_prices(env.reset()) == [170, 170]
    env.env_method("set_opponent", CHEAP)
    assert (rival_prices(env.reset()), env.get_attr("opponent")) == ([120, 120], [CHEAP, CHEAP])
    env.set_attr("seat", 0)
    with pytest.raises(InputError, match="seat cannot be changed"):
        env.reset()


def test_a_refused_opponent_or_action_changes_nothing():
    env = make_vec(2, market=PLENTY, opponent=CHEAP, seat=1)
    env.reset(seed=0)
    with pytest.raises(InputError, match="unknown agent"):
        env.set_opponent("nobody")
    env.set_attr("opponent", [CHEAP, DEAR])
    with pytest.raises(InputError, match="an action is"):
        env.step([0, 99])
    seen = env.step([4, 4])[0]
    assert (rival_prices(seen), seen[:, 0].tolist()) == ([120, 120], [np.float32(1 / 3)] * 2)
