"""A policy with `initial_state` is compared with the same policy in a loop over one market."""

import copy
from collections import namedtuple
from functools import partial

import gymnasium
import numpy as np
import pytest

import agents
import training
from agents import from_policy
from duopoly_env import AgentError, InputError, InputWarning, Market

MARKET = Market(horizon=6, stock=2, prices=[50, 100, 150, 200, 250, 300])
WEIGHTS = np.random.default_rng(0).normal(0, 2, (5, 3))
Pair = namedtuple("Pair", "h c")


def with_a_dictionary():
    def policy(seen, state):
        """Its sum starts as whole numbers, and is changed in place where that is possible."""
        state["moves"] += 1
        total = state["sum"] + seen @ WEIGHTS
        actions = (abs(total).sum(axis=1) * 3 + state["moves"]).astype(int) % 6
        return actions, {"moves": state["moves"], "sum": total}

    return policy, {"sum": np.zeros((1, 3), int), "moves": np.zeros(1, int)}, 0


def with_a_gru():
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    gru = torch.nn.GRU(5, 6, num_layers=2).double()

    def policy(seen, state):
        output, state = gru(seen[None].double(), state)
        return (1000 * output[0]).sin().argmax(1), state

    return policy, torch.nn.Parameter(torch.rand(2, 1, 6).double()), 1


def with_an_lstm():
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)

    class Network(torch.nn.LSTM):
        def forward(self, seen, state):
            output, state = super().forward(seen[None], (state[0], state[1]))
            return (1000 * output[0]).sin().argmax(1), state

    return Network(5, 6), Pair(torch.zeros(1, 1, 6), torch.ones(1, 1, 6)), -2


class InALoop:
    """The policy as an ordinary agent, of which each market plays a copy."""

    def __init__(self, policy, initial):
        self.policy, self.initial = policy, initial

    def reset(self):
        self.state = copy.deepcopy(self.initial)

    def act(self, observation):
        rows = observation[None]
        if not isinstance(self.initial, dict):
            rows = pytest.importorskip("torch").from_numpy(rows)
        actions, self.state = self.policy(rows, self.state)
        return int(actions[0])


@pytest.fixture(params=[with_a_dictionary, with_a_gru, with_an_lstm])
def both(request):
    policy, initial, axis = request.param()
    return from_policy(policy, initial_state=initial, state_axis=axis), InALoop(policy, initial)


@pytest.mark.filterwarnings("error")
def test_seasons_are_those_of_a_loop_over_one_market(both):
    found, right = (training.evaluate(one, one, market=MARKET, episodes=12) for one in both)
    assert (found.profit, found.note) == (right.profit, None)
    assert 0 < min(found.leftover) < 1.5  # so some markets sell out, and their rows vanish
    found, right = (training.play("uk", one, market=MARKET, seed=3).prices for one in both)
    assert np.array_equal(found, right)


@pytest.mark.filterwarnings("error")
def test_as_an_opponent_in_a_mix_and_after_set_opponent(both):
    def seen_against(rival):
        mix = [(rival, 1), ("uk", 1)]
        envs = gymnasium.make_vec("Duopoly-v0", 4, market=MARKET, opponent=mix)
        envs.reset(seed=0)
        seen = [envs.step(np.arange(4))[0] for _ in range(9)]
        envs.set_opponent(rival)
        return seen + [envs.step(np.arange(4))[0] for _ in range(15)]

    assert np.array_equal(*map(seen_against, both))


def test_with_simultaneous_moves_and_a_mix_that_comes_in_the_middle_of_a_season():
    def seen_against(rival):
        market = MARKET.replace(moves="simultaneous")
        envs = gymnasium.make_vec("Duopoly-v0", 3, market=market, seat=1, opponent=rival)
        envs.reset(seed=0), envs.step(np.arange(3))
        envs.set_opponent([(rival, 2), ("uk", 1)])
        return [envs.step(np.arange(3))[0] for _ in range(20)]

    policy, initial, _ = with_a_dictionary()
    rivals = from_policy(policy, initial_state=initial), InALoop(policy, initial)
    assert np.array_equal(*map(seen_against, rivals))


def test_a_copied_environment_keeps_each_markets_state():
    policy, initial, _ = with_a_dictionary()
    rival = from_policy(policy, initial_state=initial)
    envs = gymnasium.make_vec("Duopoly-v0", 3, market=MARKET.replace(stock=50), opponent=rival)
    envs.reset(seed=0), envs.step(np.arange(3)), envs.step(np.arange(3))
    twins = copy.deepcopy(envs), envs
    assert np.array_equal(*([one.step(np.arange(3))[0] for _ in range(3)] for one in twins))
    assert not initial["moves"].any()


def test_a_season_starts_from_the_initial_state_as_it_is_then():
    initial = np.zeros(1, int)
    counting = from_policy(lambda seen, state: (state, state + 1), initial_state=initial)
    made, first, later = agents.make(counting, MARKET), [0, 1, 0, 0, 0], [0.5, 1, 1, 1, 1]
    assert [made.act(first), made.act(later)] == [0, 1]
    initial += 3
    assert [made.act(later), made.act(first), made.act(later)] == [2, 3, 4]


class ByRow:
    hidden, luck = np.zeros(0), 0

    def __call__(self, seen):
        self.hidden = np.resize(self.hidden, len(seen)) * (seen[:, 0] > 0) + 1
        noise = self.luck and np.random.randint(2, size=len(seen))  # noqa: NPY002
        return np.where(self.hidden > 3, 4, 1) + noise


@pytest.mark.parametrize("luck", [0, 1])
def test_a_state_by_row_that_is_not_declared_is_named(luck):
    (policy := ByRow()).luck = luck
    agent = from_policy(policy)
    for given, episodes in (agent, None), (agent, 5), ([(agent, 1)], 5):
        with pytest.warns(InputWarning, match="initial_state"):
            found = training.evaluate("uk", given, market=MARKET, episodes=episodes)
        assert found.note.count("initial_state") == 1
    with pytest.warns(InputWarning, match="initial_state"):
        gymnasium.make_vec("Duopoly-v0", 2, market=MARKET, opponent=agent)


def test_a_harmless_policy_vouches_for_no_other_code():
    harmless = from_policy(partial(lambda seen: np.ones(len(seen), int)))
    envs = gymnasium.make_vec("Duopoly-v0", 2, market=MARKET, opponent=harmless)
    with pytest.warns(InputWarning, match="initial_state"):
        envs.set_opponent(from_policy(partial(ByRow())))


@pytest.mark.filterwarnings("error")
def test_an_opponent_that_only_samples_gets_no_warning():
    agent = from_policy(lambda seen: np.random.randint(6, size=len(seen)))  # noqa: NPY002
    gymnasium.make_vec("Duopoly-v0", 2, market=MARKET, opponent=agent).reset(seed=0)


@pytest.mark.parametrize(
    ("options", "mend"),
    [
        ({"initial_state": np.zeros(4)}, "axis 0 must have length 1"),
        ({"initial_state": np.zeros((2, 1, 4))}, "state_axis"),
        ({"initial_state": {"h": np.zeros(1), "n": 0}}, "holds 0"),
        ({"initial_state": ()}, "array or a tensor"),
        ({"initial_state": np.zeros(1), "state_axis": 1}, "axis 1"),
        ({"initial_state": np.zeros(1), "state_axis": "1"}, "whole number"),
        ({"state_axis": 1}, "pass initial_state"),
    ],
)
def test_a_bad_initial_state_is_refused(options, mend):
    with pytest.raises(InputError, match=mend):
        from_policy(lambda seen, state: None, **options)


@pytest.mark.parametrize(
    ("policy", "initial", "mend"),
    [
        (lambda seen, h: np.zeros(len(seen), int), np.zeros(1), r"return \(answer, state\)"),
        (lambda seen, h: ([0, 0], h[:1]), np.zeros((1, 3)), "keeps its shapes"),
        (lambda seen, h: ([0, 0], None), np.zeros(1), "holds None"),
        (lambda seen, h: ([0, 0], h[0]), (np.zeros(1),) * 2, "form of initial_state"),
        (lambda seen, h: ([0, 0], {"c": h["h"]}), {"h": np.zeros(1)}, "form of initial_state"),
        (lambda seen, h: ([0, 0], h[0, 1]), np.zeros((1, 1, 3)), "set state_axis"),
        (lambda seen, h: ([0, 0], h), None, "pass initial_state"),
        (lambda seen: (np.zeros(2, int), seen), None, "pass initial_state"),
    ],
)
def test_a_bad_answer_names_its_mend(policy, initial, mend):
    with pytest.raises(AgentError, match=mend):
        training.play(from_policy(policy, initial_state=initial), "uk", market=MARKET)


@pytest.mark.slow
def test_a_tournament_agrees_with_evaluate_and_has_no_false_note(folder, both):
    entrants = {"memory": both[0], "uk": "uk"}
    results = training.tournament(entrants, market=MARKET, episodes=2000, workers=1)
    assert not results.entrants["memory"].notes
    for match in results.matches:
        pair, episodes = map(entrants.get, match.agents), match.outcome.episodes
        right = training.evaluate(*pair, market=MARKET, episodes=episodes)
        assert match.outcome.profit == pytest.approx(right.profit)
        assert "one season to the next" not in (match.outcome.note or "")
