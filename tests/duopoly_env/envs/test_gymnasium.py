import copy
import pickle
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv
from gymnasium.wrappers import RecordEpisodeStatistics
from gymnasium.wrappers import vector as vector_wrappers

import agents
import training
from duopoly_env import InputError, Market
from tests.playing import agrees, single_seasons, vector_seasons
from tests.reference import LOPSIDED, MARKETS, TINY, pairs

make = partial(gymnasium.make, "duopoly_env:Duopoly-v0")
make_vec = partial(gymnasium.make_vec, "Duopoly-v0")
REFERENCES = [p for p in pairs("exact") + pairs("simulated") if "z=" not in p[1][0]]


@pytest.mark.parametrize(
    ("opponent", "seat", "information"),
    [
        ("fk", 0, "hidden"),
        ("pk", 1, "belief"),
        ("random", 1, "full"),
        ("bayes:against=uk", 0, "full"),
    ],
)
def test_gymnasiums_checks(opponent, seat, information):
    check_env(make(market=TINY, opponent=opponent, seat=seat, information=information).unwrapped)


@pytest.mark.parametrize("seat", range(2))
@pytest.mark.parametrize(
    ("name", "specs", "figures"),
    [p for p in REFERENCES if p[0] == "lopsided" or p[1] == ["fk", "uk"]],
)
def test_the_reference_figures_in_a_batch(name, specs, figures, seat):
    agent = agents.make(specs[seat], MARKETS[name], seat)
    env = make_vec(
        2000 if name == "lopsided" else 400,
        market=agent.market,
        opponent=specs[1 - seat],
        seat=seat,
        information=agent.information,
    )
    error = figures.get("stderr", [0, 0])[seat]
    assert agrees(vector_seasons(env, agent), figures["profit"][seat], error)


@pytest.mark.parametrize("seat", range(2))
@pytest.mark.parametrize(
    ("name", "specs", "figures"),
    [p for p in REFERENCES if p[0] == "lopsided" and p[1] in (["uk", "fk"], ["pk", "uk"])],
)
def test_the_reference_figures_one_at_a_time(name, specs, figures, seat):
    agent = agents.make(specs[seat], MARKETS[name], seat)
    env = make(
        market=agent.market, opponent=specs[1 - seat], seat=seat, information=agent.information
    )
    error = figures.get("stderr", [0, 0])[seat]
    assert agrees(single_seasons(env, agent, 300), figures["profit"][seat], error)


def test_an_oligopoly_takes_one_opponent_or_a_list():
    market = Market(horizon=10, stock=[2, 3, 4], prices=[50, 100, 150, 200])
    agent = agents.make("undercut", market, 1)
    for opponent, specs in ("uk", ["uk", "uk"]), (["fixed", "random"], ["fixed", "random"]):
        env = make_vec(500, market=market, opponent=opponent, seat=1)
        expected = training.evaluate(specs[0], "undercut", specs[1], market=market, episodes=500)
        assert vector_seasons(env, agent).mean() == pytest.approx(expected.profit[1])


def test_any_agent_can_be_the_opponent():
    agent, found = agents.make("uk", LOPSIDED), []
    for opponent in (
        "fixed:price=120",
        lambda view: 120,
        agents.make("fixed:price=120", LOPSIDED, 1),
    ):
        found.append(single_seasons(make(market=LOPSIDED, opponent=opponent), agent, 9).tolist())
    assert found[0] == found[1] == found[2]


def test_the_vector_form_is_the_compiled_batch_and_resets_on_the_next_step():
    env = make_vec(3, market=Market(horizon=2, stock=50))
    assert type(env).__name__ == "DuopolyVectorEnv"
    assert env.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    first, _ = env.reset(seed=0)
    steps = [env.step(np.zeros(3, np.int32)) for _ in range(3)]
    assert [step[2].all() for step in steps] == [False, True, False]
    assert np.array_equal(steps[2][0], first)
    assert not steps[2][1].any()
    assert not any(np.shares_memory(a, b) for a, b in zip(steps[0][:4], steps[1][:4], strict=True))
    normalised = vector_wrappers.NormalizeObservation(env)
    normalised.reset(seed=0)
    assert np.isfinite(normalised.step(np.zeros(3, int))[0]).all()


def test_a_markets_seasons_do_not_depend_on_the_batch():
    agent, build = agents.make("uk", LOPSIDED), partial(make_vec, market=LOPSIDED, opponent="pk")
    small, large = (vector_seasons(build(size), agent, 5) for size in (3, 300))
    assert small.tolist() == large[:3].tolist()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("opponent", ["pk", "random", "bayes:against=uk"])
def test_a_copy_goes_on_alike(clone, opponent):
    env = make_vec(8, market=LOPSIDED, opponent=opponent)
    env.reset(seed=1)
    env.step(np.full(8, 4))
    runs = [[e.step(np.full(8, 3))[0].tolist() for _ in range(30)] for e in (clone(env), env)]
    assert runs[0] == runs[1]


def test_actions_are_checked_before_they_reach_compiled_code():
    single, batch = make(), make_vec(2)
    for env, action in (single, 0), (batch, [0, 0]):
        with pytest.raises(ResetNeeded):
            env.step(action)
        env.reset(seed=0)
    for action in np.array(3), np.int8(3), 3:
        assert single.step(action)[0][2] == pytest.approx(0.1)
    for action in 3.0, np.array(3.0), 40, -1:
        with pytest.raises(InputError):
            single.step(action)
    for actions in [0.0, 1.0], [0, 40], [-1, 0], [0], [[0], [0]], np.array([0, 2**63], np.uint64):
        with pytest.raises(InputError):
            batch.step(actions)
    assert batch.step([0, 0])[0][:, 0] == pytest.approx(1 / 50)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", [None, "fork", pytest.param("spawn", marks=pytest.mark.slow)])
def test_gymnasiums_vector_classes_after_a_warm_up(method):
    training.evaluate("fk", "pk", market=TINY, episodes=2000)  # threads have run in this process
    build = partial(make, market=LOPSIDED, opponent="pk", seat=1)
    makers = [lambda: RecordEpisodeStatistics(build())] * (1 if method == "spawn" else 2)
    env = AsyncVectorEnv(makers, context=method) if method else SyncVectorEnv(makers)
    env.reset(seed=4)
    reported = {}
    while len(reported) < len(makers):
        observations, _, ended, _, info = env.step(np.full(len(makers), 4))
        for row in np.flatnonzero(ended):
            sold = round(6 * (1 - observations[row, 1]))
            reported[row] = info["episode"]["r"][row], sold * (170 - 25)
    env.close()
    assert all(profit == earned > 0 for profit, earned in reported.values())


@pytest.mark.parametrize("opponent", ["random", "pk"])
def test_reset_mask_restarts_only_its_markets(opponent):
    masked, plain, fresh = (make_vec(4, market=LOPSIDED, opponent=opponent) for _ in range(3))
    mask, actions = np.array([True, False, False, True]), np.full(4, 4)
    for env in masked, plain:
        env.reset(seed=0)
        before = [env.step(actions)[0] for _ in range(3)][-1]
    observations, _ = masked.reset(seed=7, options={"reset_mask": mask})
    assert np.array_equal(observations, np.where(mask[:, None], fresh.reset(seed=7)[0], before))
    for _ in range(20):
        found, kept, restarted = (env.step(actions)[0] for env in (masked, plain, fresh))
        assert np.array_equal(found, np.where(mask[:, None], restarted, kept))
    with pytest.raises(InputError, match="reset_mask"):
        masked.reset(options={"reset_mask": mask[:3]})


@pytest.mark.parametrize(
    "options", [{"max_episode_steps": 5}, {"seat": 1, "information": "belief"}]
)
def test_the_batch_equals_gymnasiums_own_vector_of_single_markets(options):
    options = {"market": LOPSIDED, "opponent": "undercut", **options}
    ours, theirs = make_vec(6, **options), make_vec(6, vectorization_mode="sync", **options)
    seeds, rng = [3, 1, 4, 15, 9, 2], np.random.default_rng(0)
    assert np.array_equal(ours.reset(seed=np.array(seeds))[0], theirs.reset(seed=seeds)[0])
    steps = [(ours.step(a)[:4], theirs.step(a)[:4]) for a in rng.integers(7, size=(40, 6))]
    assert all(all(map(np.array_equal, *pair)) for pair in steps)
    assert any(step[3].any() for step, _ in steps) == ("max_episode_steps" in options)


def test_without_copies_every_step_fills_the_same_arrays():
    reusing, copying = (make_vec(3, market=LOPSIDED, copy=on) for on in (False, True))
    for env in reusing, copying:
        env.reset(seed=0)
    first = reusing.step([4] * 3)
    copying.step([4] * 3)
    assert reusing.step([3] * 3)[0] is first[0]
    assert all(map(np.array_equal, first, copying.step([3] * 3)))
