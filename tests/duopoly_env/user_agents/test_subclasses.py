"""Whatever a user wrote is checked, whichever class it derives from and however it is made."""

import dataclasses
from contextlib import nullcontext

import gymnasium
import numpy as np
import pytest

import agents
import training
from agents.making import make_batch_agent
from duopoly_env import AgentError, InputError, InputWarning, Market, UnsolvableError
from duopoly_env.agent import BatchAgent, GivenTable, TableAgent
from duopoly_env.simulation import play_season

MARKET = Market(horizon=4, stock=2, prices=[50, 100, 150, 200, 250, 300])


def outcome(agent, **options):
    return training.evaluate("uk", agent, market=MARKET, **options)


def profits(agent):
    return outcome(agent, episodes=9).profit


def with_table(table, base=TableAgent, **attributes):
    return type("Mine", (base,), {"table": np.asarray(table)} | attributes)


class Steady(BatchAgent):
    memoryless, action = True, 3

    def act_many(self, observations, slots):
        return np.full(len(slots), self.action)


class Uniform(Steady):
    def act_many(self, observations, slots):
        return self.rng.integers(6, size=len(slots))


class DeclaredUniform(Uniform):
    def behaviour(self, observations):
        return np.full((len(observations), 6), 1 / 6)


class FalselyUniform(DeclaredUniform):
    act_many = Steady.act_many


class Redrawn(TableAgent):
    table = property(lambda self: np.random.randint(1, 7, (1,) * 5))  # noqa: NPY002


class Counting(BatchAgent):
    def make_slots(self, size):
        self.moves = np.zeros(size, int)

    def act_many(self, observations, slots):
        self.moves[slots] = np.where(observations[:, 0] > 0, self.moves[slots] + 1, 0)
        return 5 - self.moves[slots]


@pytest.mark.parametrize(
    "agent", [DeclaredUniform, type("Mine", (agents.Random,), {}), with_table([[[[[[7] * 6]]]]])]
)
def test_true_chances_are_exact(agent):
    assert outcome(agent).method == "exact"
    assert outcome(agent).profit == pytest.approx(outcome("random").profit)


@pytest.mark.parametrize("agent", [Uniform, FalselyUniform, Redrawn])
def test_a_false_claim_is_simulated(agent):
    assert "declares itself memoryless" in outcome(agent).note


def test_memory_by_slot_works_in_batches():
    assert profits(Counting) == profits(lambda v: 300 - 50 * v.period)


def test_one_copy_plays_all_the_batches_of_a_match():
    class Learner(BatchAgent):
        def __init__(self, market, seat):
            super().__init__(market, seat)
            self.seasons = [0]

        def act_many(self, observations, slots):
            self.seasons[0] += (observations[:, 0] == 0).sum()
            return np.full(len(slots), 0 if self.seasons[0] <= 1000 else 5)

    first = outcome("fixed:price=50", episodes=1000).profit[1]
    second = [n * outcome("fixed:price=300", episodes=n).profit[1] for n in (1000, 2000)]
    right = (1000 * first + second[1] - second[0]) / 2000
    assert outcome(learner := Learner(MARKET, 1), episodes=2000).profit[1] == pytest.approx(right)
    assert learner.seasons == [0]


def test_an_object_is_scored_as_it_is_now_and_make_hands_it_back():
    agent = Steady(MARKET, 1)
    for agent.action in 0, 3:
        assert outcome(agent) == outcome(f"fixed:price={MARKET.prices[agent.action]}")
    assert agents.make(agent, MARKET, 1) is agent
    assert agents.make(table := with_table([[[[[2]]]]])(MARKET), MARKET) is table


def test_a_subclass_that_replaces_act_many_never_plays_its_table():
    dear = with_table([[[[[1]]]]], act_many=lambda self, seen, slots: np.full(len(slots), 5))
    assert outcome(dear) == outcome("fixed:price=300")
    env = gymnasium.make("Duopoly-v0", market=MARKET, opponent=dear, seat=1)
    assert env.reset(seed=0)[0][3] == 1


@pytest.mark.parametrize(
    "agent",
    [
        *(
            with_table([[[[[level]]]]], agents.Fixed)
            for level in (7, 0, -2, 1.5, np.nan, 2**16 + 1)
        ),
        *(with_table([[[[[[chance] * 6]]]]]) for chance in (0, -1, np.inf)),
        GivenTable(MARKET, 1, np.full((1,) * 5, 7)),
        with_table(np.ones((2, 1, 1, 1, 1), int)),
        with_table(np.ones((1, 1, 1, 1, 3), int)),
        *(type("Mine", (Steady,), {"action": action}) for action in (6, -1, 2.0, None)),
    ],
)
def test_nothing_out_of_range_reaches_a_kernel(agent):
    with pytest.raises(InputError, match=r"table|action|integer"):
        outcome(agent)
    with pytest.raises(InputError, match=r"table|action|integer"):
        training.play("uk", [(agent, 1)], market=MARKET)


@pytest.mark.parametrize("name", ["FullKnowledge", "UnknownStrategy", "PartialKnowledge"])
def test_a_plain_subclass_of_a_baseline_plays_as_the_baseline(name):
    base = getattr(agents, name)
    assert outcome(type("Mine", (base,), {})) == outcome(base)


def test_a_member_of_a_mix_is_watched():
    mix, views = make_batch_agent([(Steady, 1)], MARKET, 0), []
    mix.watch(views.append)
    play_season(MARKET, [mix, agents.Fixed(MARKET, 1)], 0)
    assert (views[0].period, views[-1]) == (0, None)


@pytest.mark.parametrize("step", [0, 1])
def test_a_check_never_changes_the_agent(step):
    class Tally:
        memoryless, calls = True, 0

        def act(self, observation):
            self.calls += 1
            return self.calls * step % 5

    agent = Tally()
    with pytest.raises(UnsolvableError) if step else nullcontext():
        training.nash_conv(agent, "uk", market=MARKET)
    assert agent.calls == 0


class Base(agents.Agent):
    def act(self, observation):
        assert self.view(observation).seat == 1
        return self.market.prices.index(200)


class PassesThemOn(Base):
    def __init__(self, *arguments):
        super().__init__(*arguments)


@dataclasses.dataclass(frozen=True)
class Settings(Base):
    floor: int = 100


class PlainReset(Base):
    def reset(self):
        self.highest = 0


class NoArguments(Base):
    def __init__(self):
        super().__init__()


class NeedsMore(Base):
    def __init__(self, market, seat, floor):
        super().__init__(market, seat)


class OddReset(Base):
    def reset(self, season):
        pass


@pytest.mark.parametrize("agent", [PassesThemOn, Settings, PlainReset])
def test_an_ordinary_constructor_or_reset_works(agent):
    assert profits(agent) == profits("fixed:price=200")


@pytest.mark.parametrize(
    ("agent", "mend"),
    [
        (NoArguments, r"__init__\(self, market, seat\)"),
        (NeedsMore, "a default for any further"),
        (Settings(), "Pass its class"),
        (OddReset, "seed=None"),
        (Base(MARKET, 0), "pass its class"),
    ],
)
def test_any_other_is_told_what_to_write(agent, mend):
    with pytest.raises(InputError, match=mend):
        outcome(agent)


def test_another_error_in_a_constructor_gets_no_such_advice():
    class Mistaken(Base):
        def __init__(self, market, seat):
            self.floor = len(seat)

    with pytest.raises(InputError, match="has no len") as caught:
        outcome(Mistaken)
    assert "Agent.__init__" not in str(caught.value)


def test_an_agent_that_make_seated_plays_the_other_seat():
    made = agents.make(Base, MARKET, 0)
    assert profits(made) == profits("fixed:price=200")


def test_a_callable_object_is_reset():
    class Markdown:
        def reset(self):
            self.price = 350

        def __call__(self, view):
            self.price -= 50
            return self.price

    assert profits(Markdown) == profits(lambda v: 300 - 50 * v.period)
    Markdown.reset = lambda self, price: None
    with pytest.warns(InputWarning, match="never called"), pytest.raises(AgentError):
        outcome(Markdown)


def test_tensors_are_taken_as_arrays_are():
    torch = pytest.importorskip("torch")
    even = torch.zeros(6, requires_grad=True).softmax(0)
    asked = type("Mine", (agents.Agent,), {"probabilities": lambda self, seen: list(even)})
    table = type("Mine", (TableAgent,), {"table": torch.full((1,) * 5, 4)})
    assert training.play(asked, table, market=MARKET).prices[1, 1] == 200
