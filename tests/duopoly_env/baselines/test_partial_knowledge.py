import numpy as np
import pytest

import agents
import duopoly_env
import training
from duopoly_env.baselines import partial_knowledge
from duopoly_env.solvers import TOO_CLOSE, best_actions, clear_actions
from tests.duopoly_env.solvers.cases import KINDS
from tests.literal import Paper
from tests.reference import LOPSIDED, MARKETS, pairs


def observations(market, seat, seasons):
    env, rng, seen = duopoly_env.env(market, "belief"), np.random.default_rng(0), []
    for seed in range(seasons):
        env.reset(seed=seed)
        for firm in env.agent_iter():
            observation, _, ended, _, _ = env.last()
            seen += [observation] * (firm == f"firm_{seat}" and not ended)
            env.step(None if ended else rng.integers(len(market.prices)))
    return np.array(seen)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seat", range(2))
def test_scores_equal_a_literal_sum_of_equation_16(seat, kind):
    market = KINDS[kind]
    agent, paper, seen = (
        agents.make("pk:z=0.7", market, seat),
        Paper(market),
        observations(market, seat, 2),
    )
    for scores, view in zip(agent.scores(seen), map(agent.view, seen), strict=True):
        beliefs = view.own_belief.tolist(), view.rival_belief.tolist()
        stock = 1 if market.unlimited else view.stock
        expected = paper.pk(2 * view.period + seat, stock, view.rival_price, *beliefs, 0.7)
        assert scores == pytest.approx(expected, rel=1e-6, abs=1e-5)


def test_stopping_the_sum_early_changes_no_choice():
    agent, seen = agents.make("pk"), observations(MARKETS["default"], 0, 20)
    best = agent.scores(seen).argmax(axis=1).tolist()
    assert agent.scores(seen, whole=False).argmax(axis=1).tolist() == best
    assert agent.act_many(seen, None).tolist() == best


@pytest.mark.parametrize("kind", ["poisson", "bernoulli", "salvage", "wide"])
@pytest.mark.parametrize("seat", range(2))
def test_bounds_give_the_best_price_or_leave_it_open(seat, kind):
    market = KINDS.get(kind) or LOPSIDED.replace(stock=[9, 5], prices=range(20, 400, 20))
    agent, rng, rows = agents.make("pk", market, seat), np.random.default_rng(0), 2000
    seen, fields = observations(market, seat, 10), agent.layout.fields
    seen = seen[rng.integers(len(seen), size=rows)]
    for name in "own_belief", "rival_belief":  # any beliefs at all, in half of the rows
        seen[::2, fields[name]] = rng.dirichlet([0.2] * len(seen[0, fields[name]]), rows // 2)
    best, at = best_actions(agent.scores(seen)), agent.layout.read(seen)
    bounds, beliefs = partial_knowledge._bounds(market, seat, 0.8), seen[:, 5:].copy()
    found = clear_actions(bounds, at.period, at.stock, at.rival_levels[:, 0], beliefs)
    assert ((found == best) | (found == TOO_CLOSE)).all()
    assert (found == best).mean() > 0.99
    assert np.array_equal(agent.act_many(seen, None), best)


def test_a_large_markets_way_gives_the_same_scores(monkeypatch):
    agent, seen = agents.make("pk", LOPSIDED, 1), observations(LOPSIDED, 1, 5)
    expected = agent.scores(seen)
    monkeypatch.setattr(partial_knowledge, "_prepared", lambda *_: [])
    assert np.vstack([agent.scores(row[None]) for row in seen]) == pytest.approx(expected)


def slow_on_the_published_market(name, specs, figures):
    """Its pairs are the default market's, and `pk` with many a `z`, of which one stays quick."""
    slow = name == "published" and specs[0] != "pk:z=0.5"
    return pytest.param(name, specs, figures, marks=[pytest.mark.slow] * slow)


@pytest.mark.parametrize(
    ("name", "specs", "figures"),
    [slow_on_the_published_market(*pair) for pair in pairs("simulated")],
)
def test_the_simulated_reference_figures(name, specs, figures):
    found = training.evaluate(*specs, market=MARKETS[name], episodes=1_000)
    assert found.method == "simulated"
    error = np.hypot(found.stderr, figures["stderr"])
    assert np.all(abs(np.subtract(found.profit, figures["profit"])) < 3.5 * error)
    assert found.std == pytest.approx(figures["std"], rel=0.12)
    assert found.leftover == pytest.approx(figures["leftover"], abs=0.15)
