import numpy as np
import pytest

import agents
import duopoly_env
import training
from duopoly_env.baselines import partial_knowledge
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
    assert agent.act_many(seen, None).tolist() == agent.scores(seen).argmax(axis=1).tolist()


def test_a_large_markets_way_gives_the_same_scores(monkeypatch):
    agent, seen = agents.make("pk", LOPSIDED, 1), observations(LOPSIDED, 1, 5)
    expected = agent.scores(seen)
    monkeypatch.setattr(partial_knowledge, "_prepared", lambda *_: [])
    assert np.vstack([agent.scores(row[None]) for row in seen]) == pytest.approx(expected)


@pytest.mark.parametrize(("name", "specs", "figures"), pairs("simulated"))
def test_the_simulated_reference_figures(name, specs, figures):
    found = training.evaluate(*specs, market=MARKETS[name], episodes=1_000)
    assert found.method == "simulated"
    error = np.hypot(found.stderr, figures["stderr"])
    assert np.all(abs(np.subtract(found.profit, figures["profit"])) < 3.5 * error)
    assert found.std == pytest.approx(figures["std"], rel=0.12)
    assert found.leftover == pytest.approx(figures["leftover"], abs=0.15)
