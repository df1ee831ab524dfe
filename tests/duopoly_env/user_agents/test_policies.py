"""`from_policy` is compared with built-in agents, and with the same policy asked row by row."""

import copy
import random
import warnings
from functools import partial
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import agents
import training
from agents import from_policy
from duopoly_env import AgentError, InputError, InputWarning, Market, UnsolvableError

MARKET = Market(horizon=4, stock=2, prices=[50, 100, 150, 200, 250, 300])
WEIGHTS = np.random.default_rng(0).normal(0, 2, (6, 6))


def logits(observations):
    return observations @ WEIGHTS[: observations.shape[1]]


def chances(observations):
    weights = np.exp(logits(observations))
    return weights / weights.sum(axis=-1, keepdims=True)


class RowByRow(agents.Agent):
    memoryless = True

    def probabilities(self, observation):
        return chances(observation[None])[0]


def profit(agent, opponent="uk", market=MARKET, seat=0):
    found = training.evaluate(*[agent, opponent][:: -1 if seat else 1], market=market)
    assert found.method == "exact"
    return found.profit[seat]


@pytest.fixture
def torch():
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    return torch


@pytest.mark.parametrize(
    ("seat", "market"),
    [(1, MARKET), pytest.param(1, MARKET.replace(moves="simultaneous"), marks=pytest.mark.slow)],
)
def test_chances_and_logits_score_as_when_asked_row_by_row(seat, market):
    right = profit(RowByRow, seat=seat, market=market)
    large = from_policy(lambda seen: logits(seen) + 900, logits=True)
    for agent in from_policy(chances), from_policy(logits, logits=True), large:
        assert profit(agent, seat=seat, market=market) == pytest.approx(right)


@pytest.mark.parametrize("offset", [0, 900])
def test_draws_follow_the_chances_and_the_seed(offset):
    agent = from_policy(
        lambda seen: np.where([0, 1, 1, 0, 1, 0], logits(seen) + offset, -np.inf), logits=True
    )
    exact = training.evaluate(agent, agent, market=MARKET)
    found, again = (training.evaluate(agent, agent, market=MARKET, episodes=5000) for _ in range(2))
    assert exact.method == "exact"
    assert found == again
    assert (abs(np.subtract(exact.profit, found.profit)) < 4 * np.array(found.stderr)).all()


@pytest.mark.parametrize(
    "agent",
    [
        from_policy(lambda seen: np.full(len(seen), 3)),
        from_policy(lambda seen: [[3]] * len(seen)),
        from_policy(lambda seen: np.tile([-9, 0, 1, 7, 2, 3], (len(seen), 1)), greedy=True),
        from_policy(lambda seen: np.full((len(seen), 1), 0.3).squeeze(), actions="continuous"),
        from_policy(lambda seen, seat: np.full(len(seen), 3 * seat)),
    ],
)
def test_every_form_of_an_action(agent):
    assert profit(agent, seat=1) == pytest.approx(profit("fixed:price=200", seat=1))
    assert training.play("uk", agent, market=MARKET).prices[1, 1] == 200


def test_a_policy_that_sees_both_stocks_can_be_fk():
    seated = [agents.make("fk", MARKET, seat) for seat in range(2)]
    agent = from_policy(lambda seen, seat: seated[seat].behaviour(seen), information="full")
    assert training.nash_conv(agent, agent, market=MARKET) == pytest.approx(0, abs=1e-9)


def test_it_follows_the_weights(torch):
    network = torch.nn.Linear(5, 6).double()
    agent = from_policy(network, greedy=True)
    made = agents.make(agent, MARKET, 0)
    envs = gymnasium.make_vec("Duopoly-v0", 3, market=MARKET, opponent=agent, seat=1)
    for action in 1, 4:
        network.bias.data = 99.0 * torch.eye(6, dtype=torch.double)[action]
        price = MARKET.prices[action]
        assert profit(agent) == profit(made) == profit(f"fixed:price={price}")
        assert envs.reset(seed=0)[0][:, 3] == pytest.approx(price / 300)
        assert made.act(np.float32([0, 1, 0, 0, 0])) == action


@pytest.mark.filterwarnings("ignore:.*declares itself memoryless")
@pytest.mark.parametrize(("layer", "greedy"), [("Dropout", True), ("BatchNorm1d", False)])
def test_a_network_in_training_mode_is_never_exact_and_is_not_changed(torch, layer, greedy):
    middle = getattr(torch.nn, layer)(0.5 if layer == "Dropout" else 8)
    network = torch.nn.Sequential(torch.nn.Linear(5, 8), middle, torch.nn.Linear(8, 6))
    agent, before = from_policy(network, logits=True, greedy=greedy), copy.deepcopy(network)
    found = training.score(agent, "uk", market=MARKET)
    assert (found.method, ".eval()" in found.note) == ("simulated", True)
    assert all(map(torch.equal, network.buffers(), before.buffers()))
    network.eval()
    assert training.score(agent, "uk", market=MARKET).method == "exact"


@pytest.mark.parametrize(
    "policy",
    [
        lambda seen: np.where(np.random.rand(len(seen)) < 0.001, 0, 3),  # noqa: NPY002
        lambda seen: np.full(len(seen), np.random.default_rng().integers(6)),
        lambda seen: np.random.default_rng(0).integers(6, size=len(seen)),
        lambda seen: (seen[:, 3] > seen[:, 3].mean()).astype(int),
        lambda seen: np.full(len(seen), 2 + (len(seen) < 5)),
    ],
)
def test_a_policy_that_is_no_function_of_its_observation_is_noticed(policy):
    with pytest.raises(UnsolvableError, match="more than the observation"):
        training.nash_conv(from_policy(policy), "uk", market=MARKET)


@pytest.mark.parametrize("source", ["numpy", "random", "own", "own random", "torch", "own torch"])
def test_a_toss_that_never_shows_is_not_exact(source):
    library = pytest.importorskip("torch") if "torch" in source else None
    own = library and library.Generator()
    toss = {
        "numpy": np.random.random,
        "random": random.random,
        "own": np.random.default_rng(0).random,
        "own random": random.Random(0).random,
        "torch": lambda: library.rand(1),
        "own torch": lambda: library.rand(1, generator=own),
    }[source]
    rarely = from_policy(lambda seen: np.full(len(seen), 0 if toss() < 1e-12 else 3))
    with pytest.raises(UnsolvableError, match="draws random numbers"):
        training.nash_conv(rarely, "uk", market=MARKET)


def test_a_toss_from_a_new_generator_shows_in_many_calls():
    calls = []

    def policy(seen):  # as if it tossed a coin of the system's
        calls.append(None)
        return np.full(len(seen), 0 if len(calls) == 200 else 3)

    with pytest.raises(UnsolvableError, match="asked both"):
        training.nash_conv(from_policy(policy), "uk", market=MARKET)


def test_generators_that_are_held_or_used_only_once_cost_no_exactness(torch):
    held, layers = (torch.Generator(), random.Random(), np.random.default_rng()), []

    def policy(seen):
        layers[:] = layers or [torch.nn.Linear(5, 6)]
        return np.full(len(seen), len(held))

    assert profit(from_policy(policy)) == profit("fixed:price=200")


def test_a_rival_whose_statistics_would_change_gets_a_warning(torch):
    network = torch.nn.Sequential(torch.nn.BatchNorm1d(5), torch.nn.Linear(5, 6))
    names = {"network": network, "torch": torch}
    exec("def nested(seen): return [network(torch.as_tensor(seen)) for _ in [0]][0]", names)
    holder = type("Holder", (), {"__call__": lambda _, seen: network(torch.as_tensor(seen))})
    for policy in network, names["nested"], holder():
        with pytest.warns(InputWarning, match="statistics of its BatchNorm1d"):
            training.play("uk", from_policy(policy, logits=True), market=MARKET)
    with warnings.catch_warnings(action="error"):
        training.play("uk", from_policy(network.eval(), logits=True), market=MARKET)


def test_a_tie_that_rounding_tips_costs_no_exactness():
    def tied(seen):
        rounding = 1e-8 * (-1) ** (len(seen) > 100)
        return np.where(seen[:, 0] < 0.1, 2 + (seen[:, 1].astype(float) + rounding > 1), 3)

    assert training.score(from_policy(tied), "uk", market=MARKET).method == "exact"


@pytest.mark.parametrize(
    ("policy", "options", "mend"),
    [
        (logits, {}, "logits=True"),
        (
            lambda seen: 2 * chances(seen),
            {},
            "sum to 2, .*: divide each row by its sum",
        ),
        (lambda seen: 0.999 * chances(seen), {}, "sum to 0.999"),
        (lambda seen: np.ma.masked_less(logits(seen), 0), {"greedy": True}, "filled"),
        (lambda seen: chances(seen)[:, :4], {}, "6 prices"),
        (lambda seen: (chances(seen), seen[:, 0]), {}, "a tuple of 2 .* one array"),
        (lambda seen: seen[:, 0], {}, 'actions="continuous"'),
        (lambda seen: np.full(len(seen), 6), {}, "from 0 to 5"),
        (lambda seen: np.full(len(seen), -1), {}, "from 0 to 5"),
        (lambda seen: np.full(len(seen), 1), {"logits": True}, "with logits=True"),
        (lambda seen: seen @ WEIGHTS, {}, 'information="full"'),
        (lambda seen: np.nan * chances(seen), {}, "NaN"),
        (lambda seen: np.nan * chances(seen), {"greedy": True}, "NaN"),
        (lambda seen: np.inf * chances(seen), {"logits": True}, "infinite"),
        (lambda seen: np.nan * seen[:, 0], {"actions": "continuous"}, "NaN"),
    ],
)
def test_a_bad_answer_names_its_mend(policy, options, mend):
    with pytest.raises(AgentError, match=mend):
        training.play(from_policy(policy, **options), "uk", market=MARKET)


def test_a_hint_is_given_only_where_a_trial_bears_it_out(torch):
    def failure(policy):
        with pytest.raises(AgentError) as caught:
            training.play(from_policy(policy, logits=True), "uk", market=MARKET)
        return caught.value.reason

    for policy in lambda seen: 1 / 0, lambda seen: int("Tensor"), torch.nn.Linear(7, 6):
        assert failure(policy).endswith("of shape (2, 5)")
    assert failure(torch.nn.Linear(11, 6)).endswith('information="belief"')
    assert "torch.as_tensor" in failure(torch.nn.Linear(5, 6).forward)
    assert "its chances" in failure(lambda s: torch.distributions.Categorical(torch.ones(2, 6)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "wrapper",
    ["parallel", "script", "own", pytest.param("compile", marks=pytest.mark.slow)],
)
def test_a_wrapper_hides_no_seat(torch, wrapper):
    class BySeat(torch.nn.Module):
        def forward(self, seen, seat: int = 0):
            return torch.full((len(seen),), 3 * seat)

    class Steady(torch.nn.Module):
        def forward(self, seen):
            return torch.full((len(seen),), 3)

    wrap = {
        "parallel": torch.nn.DataParallel,
        "script": lambda module: torch.nn.DataParallel(torch.jit.script(module)),
        "own": lambda module: lambda *given, **options: module(*given, **options),
        "compile": lambda module: torch.compile(module, backend="eager"),
    }[wrapper]
    for module in BySeat(), Steady():
        assert training.play("uk", from_policy(wrap(module)), market=MARKET).prices[1, 1] == 200
    subclass = type("Chain", (torch.nn.Sequential,), {})
    chain = subclass(BySeat()) if wrapper == "own" else wrap(torch.nn.Sequential(BySeat()))

    class ByPlace(torch.nn.Module):
        def forward(self, *given):
            return self.inner(*given)

    (by_place := ByPlace()).inner = BySeat()
    for hiding in chain, by_place:
        with pytest.raises(InputError, match="takes `seat`, which neither"):
            agents.make(from_policy(hiding), MARKET, 1)


def test_keywords_get_the_seat_only_if_they_take_it():
    def by_seat(seen, seat=0):
        return np.full(len(seen), [2, 3][seat])

    def passes_on(*given, **options):
        return by_seat(*given, **options)

    def strict(seen, **options):
        assert not options
        return by_seat(seen)

    def action(policy):
        return agents.make(from_policy(policy), MARKET, 1).act([0, 1, 0, 0, 0])

    fixed = strict, partial(passes_on, seat=0), lambda seen, **more: by_seat(seen, 0, **more)
    assert [*map(action, (passes_on, *fixed))] == [3, 2, 2, 2]
    with pytest.raises(AgentError, match="IndexError"):  # and seat 0 does not play in its place
        action(lambda seen, **options: by_seat(seen, 2 * options.get("seat", 0)))


def test_a_try_with_another_type_leaves_no_trace(torch):
    layer = torch.nn.Linear(5, 1).double()

    def action(convert):
        def policy(seen, state):
            state += 1 + 4 * torch.rand(())
            layer(convert(seen))
            return state.long(), state

        made = agents.make(from_policy(policy, initial_state=torch.zeros(1).double()), MARKET)
        made.reset(3)
        return made.act([0, 1, 0, 0, 0])

    assert action(lambda seen: seen) == action(torch.Tensor.double)


def test_inputs_are_float32_unless_a_network_takes_only_its_own_type(torch):
    class Says(torch.nn.Module):
        def __init__(self, body):
            super().__init__()
            self.temperature, self.body = torch.nn.Parameter(torch.ones(1).double()), body

        def forward(self, seen):
            self.body(seen)
            return torch.full((len(seen),), seen.dtype.itemsize // 2)

    bodies = torch.nn.Identity(), torch.nn.Linear(5, 1), torch.nn.Linear(5, 1).bfloat16()
    made = (agents.make(from_policy(Says(body)), MARKET) for body in bodies)
    assert [agent.act([0, 1, 0, 0, 0]) for agent in made] == [2, 2, 1]


@pytest.mark.parametrize("kind", ["half", "bfloat16", "to_sparse"])
def test_chances_in_another_kind_of_tensor_score_the_same(torch, kind):
    def policy(seen):
        return getattr(torch.tensor(chances(seen)), kind)().float()

    assert profit(from_policy(policy)) == pytest.approx(profit(from_policy(chances)), rel=2e-3)


def test_labels_that_would_be_lost_are_refused():
    pandas = pytest.importorskip("pandas")
    in_order, reverse = (
        from_policy(lambda seen, at=at: pandas.DataFrame(chances(seen), columns=MARKET.prices[at]))
        for at in (slice(None), slice(None, None, -1))
    )
    training.play(in_order, "uk", market=MARKET)
    by_row = from_policy(lambda seen: [row for _, row in reverse.policy(seen).iterrows()])
    for agent in reverse, by_row:
        with pytest.raises(AgentError, match="labels are out of order"):
            training.play(agent, "uk", market=MARKET)
    looked_up = from_policy(lambda seen: pandas.Series([1.0, -1.0], [7, 2]), actions="continuous")
    assert training.play(looked_up, "uk", market=MARKET).prices[0, 0] == 300


@pytest.mark.parametrize(
    "agent",
    [
        lambda view: np.ma.masked,
        type("Mine", (RowByRow,), {"probabilities": lambda *_: np.ma.array([1 / 6] * 6, mask=1)}),
        type("Mine", (RowByRow,), {"probabilities": lambda *_: np.full(6, 1 / 6 + 1j)}),
        from_policy(lambda seen: list(np.ma.masked_less(logits(seen), 0)), greedy=True),
        from_policy(lambda seen: np.ma.array(np.ones(len(seen)), mask=1), actions="continuous"),
    ],
)
def test_a_mask_or_an_imaginary_part_is_never_dropped(agent):
    with pytest.raises(AgentError):
        training.play(agent, "uk", market=MARKET)


@pytest.mark.parametrize(
    "options",
    [
        {"information": "all"},
        {"actions": "box"},
        {"greedy": "no"},
        {"actions": "continuous", "logits": True},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        from_policy(logits, **options)


def test_a_file_with_a_policy_is_a_spec(folder):
    Path("mine.py").write_text(
        "import agents\nmine = agents.from_policy(lambda seen: [3] * len(seen))"
    )
    assert profit("uk", "mine.py") == profit("uk", "fixed:price=200")


@pytest.mark.slow
def test_a_tournament_agrees_with_evaluate(folder, torch):
    entrants = {"net": from_policy(torch.nn.Linear(5, 6), logits=True), "uk": "uk"}
    entrants["greedy"] = from_policy(logits, greedy=True)
    for match in training.tournament(entrants, market=MARKET, episodes=20, workers=1).matches:
        right = training.evaluate(*map(entrants.get, match.agents), market=MARKET)
        assert match.outcome.method == "exact"
        assert match.outcome.profit == pytest.approx(right.profit)
