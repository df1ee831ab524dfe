from pathlib import Path

import numpy as np
import pytest
from scipy.stats import poisson

from agents.making import make_batch_agent
from agents.trained import unpack
from duopoly_env import InputError, Market, load_market
from duopoly_env.agent import GivenTable
from duopoly_env.markets import LogitDemand
from duopoly_env.solvers import against, best_response_moves, profits
from tests.reference import LOPSIDED
from training.evaluation import total_gain
from training.learning.learner import LearnerSetup
from training.learning.opponents import Opponents
from training.learning.pooled.actor import ADVANTAGE, VISITS, TableActor
from training.learning.pooled.bins import stock_bins
from training.learning.pooled.critic import TableCritic, _capped_mean
from training.learning.registry import check_task, make_options
from training.learning.rounds import PlayedSeasons, play_seasons

QUICK = {"steps": 150_000, "envs": 300}
AT_ONCE = LOPSIDED.replace(moves="simultaneous")


def learner(market, seat=0, information="hidden", **given):
    options, task = (
        make_options("pooled", market, given),
        LearnerSetup(market, (seat,), information, 0),
    )
    check_task(options, task)
    return options.build(task)


def trained(market, rival, seat=0, information="hidden", **given):
    pooled = learner(market, seat, information, **QUICK | given)
    team = [make_batch_agent(rival, market, 1 - seat)]
    pooled.train(Opponents({seat: team}, 0, pooled.agent), lambda: None)
    return pooled


def share(agent, rival):
    market, seat = agent.market, agent.seat
    policy = make_batch_agent(rival, market, 1 - seat).policy
    earned = profits(market, against(policy, seat, agent.policy))[seat]
    return earned / profits(market, against(policy, seat))[seat]


@pytest.mark.parametrize(
    ("market", "rival", "seat", "information"),
    [
        (LOPSIDED, "fk", 0, "hidden"),
        (LOPSIDED, "uk", 1, "full"),
        (LOPSIDED.replace(salvage=(90, 0), discount=0.8), "uk", 0, "hidden"),
        (LOPSIDED.replace(stock="unlimited"), "undercut", 1, "hidden"),
        (LOPSIDED.replace(stock=(30, 6)), "uk", 0, "hidden"),  # its stocks share bins
        (AT_ONCE, "uk", 0, "hidden"),
        (AT_ONCE, "uk", 1, "hidden"),
    ],
)
def test_it_comes_near_the_exact_best_response(market, rival, seat, information):
    agent = trained(market, rival, seat, information).agent(seat)
    assert share(agent, rival) > 0.985
    assert (agent.table.shape[4] > 1) == (information == "full")


def test_it_learns_without_the_simulators_help():
    pooled = trained(LOPSIDED, "uk", privileged=False, steps=600_000, envs=1000)
    assert share(pooled.agent(0), "uk") > 0.95


def test_without_help_it_reads_neither_the_demand_nor_the_rivals_stock():
    def scores(privileged, falsified):
        pooled = learner(LOPSIDED, privileged=privileged, **QUICK)
        batch = play_seasons([pooled.explorer(0), make_batch_agent("uk", LOPSIDED, 1)], 300, 0)
        if falsified == "demand":
            rates = batch.rules.rates
            batch.rules = batch.rules._replace(rates=rates._replace(trend=rates.trend / 2))
        elif falsified == "stock":
            batch.state.history[:, :, 1, 1], batch.state.sales[:, :, 1] = 1, 0
        pooled.learn([PlayedSeasons(0, batch)])
        return pooled.state()["policy.0.scores"]

    for falsified in "demand", "stock":
        assert np.array_equal(scores(False, falsified), scores(False, None))
        assert not np.array_equal(scores(True, falsified), scores(True, None))


@pytest.mark.parametrize("knows_demand", [True, False])
def test_the_last_moves_advantages_are_the_exact_action_values(knows_demand):
    market = LOPSIDED.replace(horizon=1, salvage=(20, 0))
    actor, critic = TableActor(market, 0, False), TableCritic(market, 0, True, knows_demand)
    agents = [make_batch_agent(spec, market, seat) for seat, spec in enumerate(["random", "fk"])]
    for seed in range(2):  # the first round trains the critic
        actor.begin_round()
        critic.learn(play_seasons(agents, 30_000, seed), actor.pool, 1.0)
    cells = actor.pool.cells[0, -1, 0, 0]
    found = cells[:, ADVANTAGE] / cells[:, VISITS]
    [move] = best_response_moves(market, [agent.policy for agent in agents], 0)
    exact = move.action_values[0, -1, -1]
    assert found - found.mean() == pytest.approx(
        exact - exact.mean(), abs=0.1 if knows_demand else 2
    )


@pytest.mark.parametrize(("seat", "knows_demand"), [(0, True), (1, True), (1, False)])
def test_a_simultaneous_price_is_credited_with_the_rivals_later_answer(seat, knows_demand):
    """With no weight on later rewards, only the critic can tell of that answer."""
    market = AT_ONCE.replace(horizon=2, stock=(2, 2), salvage=(20, 0))
    actions = len(market.prices)
    copying = np.full((2, 1, actions + 1, 1, 1, actions), 1 / actions)
    copying[1, 0, 1:, 0, 0] = np.eye(actions)
    rival = GivenTable(market, 1 - seat, copying)

    def value_of_opening_with(action):
        table = np.full((2, 1, 1, 1, 1, actions), 1 / actions)
        table[0] = np.eye(actions)[action]
        own = GivenTable(market, seat, table)
        return profits(market, against(rival.policy, seat, own.policy))[seat]

    actor, critic = TableActor(market, seat, False), TableCritic(market, seat, True, knows_demand)
    critic._values = critic._values._replace(memory=1e6)
    agents = [make_batch_agent("random", market, seat), rival][:: 1 - 2 * seat]
    for seed in range(2):  # the first round trains the critic
        actor.begin_round()
        critic.learn(play_seasons(agents, 60_000, seed), actor.pool, 0.0)
    cells = actor.pool.cells[0, -1, 0]
    assert not cells[1:, :, VISITS].any()  # it has seen no price of the rival's yet
    found = cells[0, :, ADVANTAGE] / cells[0, :, VISITS]
    exact = np.array([value_of_opening_with(action) for action in range(actions)])
    assert found - found.mean() == pytest.approx(exact - exact.mean(), abs=2)


def test_the_units_of_money_do_not_matter():
    def in_units(unit):
        demand = LogitDemand(arrivals=1.5, quality=2, sensitivity=0.5 / unit)
        prices = [unit * price for price in range(2, 9)]
        market = Market(horizon=6, stock=3, cost=unit, prices=prices, demand=demand)
        return trained(market, "undercut", steps=20_000).agent(0).table

    assert np.array_equal(in_units(1), in_units(1024))


def test_a_mixed_agent_is_the_mean_of_the_later_policies():
    pooled, later = learner(LOPSIDED, mixed=True, steps=10_000, envs=100), []

    def note():
        if pooled.progress > 0.5:
            later.append(pooled.explorer(0).table)

    pooled.train(Opponents({0: [make_batch_agent("uk", LOPSIDED, 1)]}, 0, pooled.agent), note)
    note()
    assert len(later) > 2
    assert np.allclose(pooled.agent(0).table, np.mean(later, axis=0), atol=1e-6)


def test_mixing_changes_the_saved_agent_and_not_the_training(quick):
    settings = {"algorithm": "pooled", "steps": 10_000, "envs": 50}
    quick("self", out="plain", **settings)
    [run] = quick("self", mixed=True, **settings).runs
    plain, mixed = (unpack(Path(folder, "last.safetensors"))[0] for folder in ("plain", "run"))
    assert all(np.array_equal(plain[n], mixed[n]) for n in plain if n.startswith(("pol", "pool")))
    saved = [make_batch_agent("run", LOPSIDED, seat) for seat in range(2)]
    assert saved[0].table.ndim == 6
    assert run.best.nash_conv == pytest.approx(total_gain(saved))


@pytest.mark.parametrize("mixed", [False, True])
def test_a_restored_learner_goes_on_as_the_first_would(mixed):
    settings = {"envs": 300, "steps": 10_000, "mixed": mixed}
    first, second = trained(LOPSIDED, "uk", **settings), learner(LOPSIDED, **settings)
    second.steps = first.steps
    second.restore(first.state())
    for pooled in first, second:
        rival = make_batch_agent("uk", LOPSIDED, 1)
        pooled.learn([PlayedSeasons(0, play_seasons([pooled.explorer(0), rival], 300, 0))])
    for name, array in first.state().items():
        assert np.array_equal(second.state()[name], array), name


def test_a_seed_gives_one_agent_on_any_number_of_cores(quick, monkeypatch):
    def table(cores, seed):
        monkeypatch.setenv("NUMBA_NUM_THREADS", str(cores))
        quick("uk", algorithm="pooled", steps=5000, seed=seed, out=f"run{cores}{seed}")
        return make_batch_agent(f"run{cores}{seed}", LOPSIDED, 0).table.tolist()

    assert table(1, 0) == table(2, 0) != table(2, 1)


def test_it_learns_both_seats_against_itself_and_a_rival_with_memory(quick):
    [run] = quick(["self", "pk"], algorithm="pooled", seat="both", steps=40_000, envs=100).runs
    assert run.best.profit > run.curve[0].profit + 100
    assert run.best.nash_conv < 60


def test_self_play_with_simultaneous_moves_is_scored_exactly(quick):
    settings = {"market": AT_ONCE, "steps": 40_000, "envs": 100, "equilibrium": None}
    [run] = quick("self", algorithm="pooled", **settings).runs
    saved = [make_batch_agent("run", AT_ONCE, seat) for seat in range(2)]
    assert run.best.nash_conv == pytest.approx(total_gain(saved))
    assert run.best.nash_conv < 60
    assert (list(run.baselines), run.equilibrium_nash_conv) == (["uk"], None)


@pytest.mark.parametrize(
    ("market", "information"),
    [
        (load_market("airline"), "full"),
        (Market(stock=2000), "hidden"),
        (LOPSIDED, "belief"),
        (Market(stock=[2, 2, 2], horizon=3), "full"),
    ],
)
def test_what_no_table_holds_is_pointed_to_ppo(market, information):
    with pytest.raises(InputError, match="learner ppo"):
        learner(market, information=information)


@pytest.mark.parametrize(("mean", "stock"), [(0.1, 1), (0.1, 4), (2, 3), (2, 12), (30, 28)])
def test_expected_sales_stop_at_the_stock(mean, stock):
    exact = poisson.sf(np.arange(stock), mean).sum()
    assert _capped_mean.py_func(mean, stock) == pytest.approx(exact, rel=1e-5)


def test_bins_keep_order_and_keep_no_stock_apart():
    assert stock_bins(10, 24).tolist() == list(range(11))
    bins = stock_bins(500, 24)
    assert bins[0] == 0 < bins[1] and bins[-1] < 24 and set(np.diff(bins)) == {0, 1}


@pytest.mark.parametrize("seat", [0, 1])
def test_the_generalist_earns_more_than_uk_would_against_each_rival(seat):
    market = load_market("default")
    generalist, uk = (make_batch_agent(spec, market, seat) for spec in ("generalist", "uk"))
    for rival in "fk", "uk", "fixed":
        policy = make_batch_agent(rival, market, 1 - seat).policy
        earned = [profits(market, against(policy, seat, a.policy))[seat] for a in (generalist, uk)]
        assert earned[0] > earned[1], rival
