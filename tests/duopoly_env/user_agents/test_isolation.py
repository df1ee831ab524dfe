"""Users' code shares nothing. The right values come from built-in agents that ask the same."""

import copy
import enum
import os
import pickle
import random
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib._bootstrap_external import SourceFileLoader, SourceLoader
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import agents
import training
from duopoly_env import AgentError, InputError, InputWarning, Market
from duopoly_env.user_code import generators

MARKET = Market(horizon=8, stock=3, prices=[50, 100, 150, 200, 250, 300])
asking = 300


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def profit(*given, **options):
    return training.evaluate(*given, market=MARKET, **{"episodes": 20} | options).profit


def by_period(view):
    return max(300 - 50 * view.period, 50)


def in_a_global(view):
    global asking
    asking = 300 if view.period == 0 else max(asking - 50, 50)
    return asking


def by_name(view):
    return globals()["in_a_global"](view)


class InTheClass(agents.Agent):
    asked = []  # noqa: RUF012

    def reset(self, seed=None):
        self.asked.clear()

    def act(self, observation):
        self.asked.append(max(5 - len(self.asked), 0))
        return self.asked[-1]


class InTheObject:
    def reset(self, seed=None):
        self.action = 6

    def act(self, observation):
        self.action = max(self.action - 1, 0)
        return self.action


class WithAGenerator(InTheObject):
    """It cannot be copied."""

    def __init__(self):
        self.numbers = (number for number in range(9))


@pytest.mark.parametrize("agent", [in_a_global, by_name, InTheClass, InTheObject()])
def test_one_agent_in_two_seats_has_two_memories(agent):
    assert profit(agent, agent) == profit(by_period, by_period)
    seasons = (training.play(a, a, market=MARKET, seed=1) for a in (agent, by_period))
    assert np.array_equal(*(season.prices for season in seasons))


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
@pytest.mark.parametrize("agent", [in_a_global, InTheClass, InTheObject()])
def test_each_market_of_a_batch_has_its_own_memory(agent, mode):
    def rival_prices(opponent):
        envs = gymnasium.make_vec("Duopoly-v0", 5, mode, market=MARKET, opponent=opponent)
        envs.reset(seed=list(range(5)))
        return [envs.step(np.full(5, 4))[0].tolist() for _ in range(12)]

    assert rival_prices(agent) == rival_prices(by_period)


def test_a_market_with_a_seed_of_its_own_draws_as_a_single_environment_does():
    class Dice(agents.Agent):
        def act(self, observation):
            return self.rng.integers(6)

    def rival_prices(mode):
        envs = gymnasium.make_vec("Duopoly-v0", 3, mode, market=MARKET, opponent=Dice)
        envs.reset(seed=[4, 9, 1])
        return [envs.step(np.full(3, 4))[0].tolist() for _ in range(20)]

    assert rival_prices("vector_entry_point") == rival_prices("sync")


def test_what_cannot_be_copied_plays_alone_or_is_refused():
    agent = WithAGenerator()
    with pytest.warns(InputWarning, match="from one match to the next"):
        assert profit(agent, "uk") == profit(by_period, "uk")
    with pytest.raises(InputError, match="two seats"):
        profit(agent, agent)
    with pytest.raises(InputError, match="copy of its own"):
        gymnasium.make_vec("Duopoly-v0", 2, market=MARKET, opponent=agent)


def test_a_copy_keeps_aliases_and_identities_and_leaves_the_original_alone():
    class Settings(dict):
        def __init__(self):
            self.__dict__ = self

    class Mode(enum.Enum):
        ONLY = 1

        def step(self):
            return steps[0]

    steps, theta, settings = [50], np.zeros(3), Settings()
    last = theta[2:]

    def agent(view):
        theta[:], settings["top"] = view.period, 300 * (view.market is MARKET)
        return max(settings.top - Mode.ONLY.step() * last[0], 50)

    assert profit(agent, "uk") == profit(by_period, "uk")
    steps[0] = 0
    assert Mode.ONLY.step() == 0
    assert profit(agent, "uk") == profit("fixed:price=300", "uk")


def test_copies_of_an_unseeded_generator_draw_apart():
    def first_prices(draw):
        envs = gymnasium.make_vec(
            "Duopoly-v0", 16, market=MARKET, opponent=lambda _: 50 + 250 * draw()
        )
        envs.reset(seed=0)
        return set(envs.step(np.full(16, 5))[0][:, 3].tolist())

    numpys = np.random.default_rng()
    assert len(first_prices(lambda: numpys.random())) > 2
    with pytest.warns(InputWarning, match="draw the same numbers"):
        first_prices(random.Random().random)


def test_two_objects_play_themselves_in_two_environments_and_after_closing():
    first, second = InTheObject(), InTheObject()
    envs = [gymnasium.make("Duopoly-v0", market=MARKET, opponent=o) for o in (first, second)]
    for env in envs:
        env.reset(seed=0), env.step(5)
    assert first.action == second.action == 5
    envs[0].close()
    training.play(first, "uk", market=MARKET.replace(stock=99))
    assert first.action == 0


def test_a_late_relative_import_finds_the_callers_settings(folder, monkeypatch):
    write("kit/__init__.py", "")
    write("kit/params.py", "PRICE = 100")
    write("kit/entry.py", "def agent(view):\n    from .params import PRICE\n    return PRICE")
    monkeypatch.syspath_prepend(folder)
    try:
        __import__("kit.params").params.PRICE = 250
        assert profit(__import__("kit.entry").entry.agent, "uk") == profit("fixed:price=250", "uk")
    finally:
        del sys.modules["kit"], sys.modules["kit.params"], sys.modules["kit.entry"]


def test_copies_share_a_lock_and_a_log(folder):
    with Path("log").open("w") as log:
        lock = threading.Lock()

        def logging(view):
            with lock:
                log.write("x")
            return in_a_global(view)

        assert profit(logging, logging) == profit(by_period, by_period)
    assert len(Path("log").read_text()) > 40


def test_a_score_leaves_the_agent_as_it_was_and_memory_lasts_through_a_match():
    class Tiring(agents.Agent):
        seasons = 0

        def reset(self, seed=None):
            type(self).seasons += 1

        def act(self, observation):
            return 3 if self.seasons <= 1000 else 0

    tired = training.evaluate(Tiring, "fixed", market=MARKET.replace(horizon=1), episodes=1500)
    assert Tiring.seasons == 0
    parts = [
        training.evaluate(f"fixed:price={p}", "fixed", market=MARKET.replace(horizon=1), episodes=n)
        for p, n in ((200, 1000), (50, 1500), (50, 1000))
    ]
    total = np.dot([1000, 1500, -1000], [part.profit[0] for part in parts])
    assert tired.profit[0] == pytest.approx(total / 1500)


@pytest.mark.parametrize(
    "entry",
    [
        "import params\ndef agent(view): return params.PRICE",
        "def agent(view):\n    from params import PRICE\n    return PRICE",
        "import importlib\ndef agent(view): return importlib.import_module('params').PRICE",
        "from kit.inner import price\ndef agent(view): return price()",
    ],
)
def test_modules_beside_a_file_are_its_own(folder, monkeypatch, entry):
    write("params.py", "PRICE = 300")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setitem(sys.modules, "params", callers := __import__("params"))
    for team, price in ("cheap", 50), ("dear", 200):
        write(f"{team}/entry.py", entry)
        write(f"{team}/params.py", f"PRICE = {price}")
        write(f"{team}/kit/inner.py", "import params\ndef price(): return params.PRICE")
    path = list(sys.path)
    assert profit("cheap/entry.py", "dear/entry.py") == profit("fixed:price=50", "fixed:price=200")
    write("dear/params.py", "PRICE = 250")  # of the same size, and within the same second
    assert profit("uk", "dear/entry.py") == profit("uk", "fixed:price=250")
    assert (sys.modules.pop("params"), sys.path, "kit" in sys.modules) == (callers, path, False)


def test_memory_in_the_callers_module_is_copied_with_it(folder, monkeypatch):
    write("tally.py", "moves = 0\ndef count():\n    global moves\n    moves += 1")
    monkeypatch.syspath_prepend(folder)
    tally = __import__("tally")
    tally.TOP = 350

    def agent(view):
        import tally as late

        tally.moves *= view.period > 0
        tally.count()
        return max(late.TOP - 50 * late.moves, 50)

    try:
        assert profit(agent, agent) == profit(by_period, by_period)
        assert tally.moves == 0
    finally:
        del sys.modules["tally"]


def test_each_seat_has_its_own_working_folder(folder):
    for team, price in ("cheap", 50), ("dear", 200):
        write(f"{team}/price.txt", str(price))
        write(
            f"{team}/entry.py",
            "import os\nos.chdir(os.path.dirname(__file__))\n"
            "def agent(view):\n    with open('price.txt') as file: return int(file.read())",
        )
    assert profit("cheap/entry.py", "dear/entry.py") == profit("fixed:price=50", "fixed:price=200")
    assert os.path.samefile(Path.cwd(), folder)  # noqa: PTH121


DRAWS = {
    "random": ("random.seed(7)", "own = random.Random(7)", "{}.gauss(170, 40)", "random"),
    "numpy": (
        "np.random.seed(7)",
        "own = np.random.RandomState(7)",
        "{}.normal(170, 40)",
        "np.random",
    ),
    "torch": (
        "torch.manual_seed(7)",
        "own = torch.Generator().manual_seed(7)",
        "50 + 250 * torch.rand(1, generator={})",
        "None",
    ),
}


@pytest.mark.parametrize("library", DRAWS)
def test_global_generators_are_each_seats_own(folder, library):
    pytest.importorskip(library)
    seeding, private, draw, shared = DRAWS[library]
    top = f"import {library}\nimport numpy as np\n"
    write("seeded.py", f"{top}{seeding}\ndef agent(view): return {draw.format(shared)}")
    write("private.py", f"{top}{private}\ndef agent(view): return {draw.format('own')}")
    write("free.py", f"{top}def agent(view): return {draw.format(shared)}")
    assert profit("seeded.py", "seeded.py") == profit("private.py", "private.py")
    assert profit("free.py", "seeded.py") == profit("free.py", "private.py")
    assert profit("free.py", "uk", seed=1) == profit("free.py", "uk", seed=1)
    prices = training.play("free.py", "free.py", market=MARKET.replace(stock=50), seed=0).prices
    assert (prices[::2, 0] != prices[1::2, 1]).any()

    callers = {}
    for between in (lambda: None, lambda: profit("free.py", "seeded.py")):
        exec(f"{top}{seeding}\nfirst = {draw.format(shared)}", callers)
        between()
        exec(f"later = [{draw.format(shared)} for _ in range(3)]", callers)
        assert callers.setdefault("undisturbed", callers["later"]) == callers["later"]


def test_playing_leaves_no_hook_behind(folder, monkeypatch):
    write("mine.py", "def agent(view): return 200")
    monkeypatch.delattr(sys, "addaudithook")
    profit("mine.py", by_period)
    assert SourceFileLoader.get_code is SourceLoader.get_code


def test_the_callers_own_bit_generator_is_kept():
    kept = np.random.get_bit_generator()
    np.random.set_bit_generator(np.random.PCG64(3))
    try:
        profit(lambda view: np.random.uniform(50, 300), "uk")  # noqa: NPY002
        assert np.random.rand() == np.random.RandomState(np.random.PCG64(3)).rand()  # noqa: NPY002
    finally:
        np.random.set_bit_generator(kept)


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("opponent", ["entry.py", "function"])
def test_a_copied_environment_goes_on_alike_and_apart(folder, twin, opponent):
    write("notes.py", "seen = []")
    write(
        "entry.py",
        "import notes, random\ndef agent(view):\n    notes.seen.append(view.rng.random())\n"
        "    return 50 + 70 * sum(notes.seen[-2:]) + random.uniform(0, 20 * len(view.history))",
    )
    if opponent == "function":
        opponent = lambda view: in_a_global(view) + random.uniform(0, 99)  # noqa: E731
    env = gymnasium.make("Duopoly-v0", market=MARKET.replace(stock=50), opponent=opponent).unwrapped
    env.spec = None  # it holds the function itself, which plain pickle cannot take
    env.reset(seed=0)
    env.step(5), env.step(5)
    first, second = ([e.step(5)[0].tolist() for _ in range(5)] for e in (twin(env), env))
    assert first == second


def test_numbas_cache_works_in_a_users_file(folder):
    write(
        "mine.py",
        "from numba import njit\n@njit(cache=True)\ndef _price(): return 200.0\n"
        "def mine(view): return _price()",
    )
    assert profit("mine.py", "mine.py") == profit("fixed:price=200", "fixed:price=200")


def test_an_error_names_the_users_file_and_line(folder):
    write("tools.py", "\n\ndef share(view): return 1 / view.period")
    write("entry.py", "from tools import share\ndef agent(view): return share(view)")
    with pytest.raises(AgentError, match=r"ZeroDivisionError: .*, in tools\.py, line 3"):
        profit("entry.py", "uk")


@pytest.mark.parametrize("form", ["function", "file", "file that imports it"])
def test_other_threads_keep_their_modules_while_an_agent_moves(folder, monkeypatch, form):
    write("records.py", "class Row: pass\nmoves = 0")
    monkeypatch.syspath_prepend(folder)
    records, seen = __import__("records"), []
    with ThreadPoolExecutor(1) as other:

        def look():
            seen.append(other.submit(pickle.dumps, records.Row()).exception())

        monkeypatch.setattr(os, "look", look, raising=False)
        top = "import os" + ", records" * (form == "file that imports it")
        counts = "import records; records.moves += 1; " * (form != "file")
        write("entry.py", source := f"{top}\ndef agent(view): {counts}os.look(); return 100")
        exec(source, names := {"__name__": "script"})
        other.submit(int).result()
        profit(names["agent"] if form == "function" else "entry.py", "uk", episodes=2)
    assert (set(seen), sys.modules.pop("records"), records.moves) == ({None}, records, 0)


def test_draws_in_a_compiled_function_follow_the_seed(folder):
    write(
        "mine.py",
        "import numba, numpy as np\n@numba.njit(cache=True)\n"
        "def _draw(): return np.random.random()\ndef agent(view): return 50 + 250 * _draw()",
    )
    first, again, other = (
        training.play("mine.py", "uk", market=MARKET.replace(stock=50), seed=s)
        .prices[:, 0]
        .tolist()
        for s in (1, 1, 2)
    )
    assert first == again != other


def test_the_generators_own_functions_give_the_same_seasons(monkeypatch):
    """They are used if the generators' memory is not as it has always been."""

    def agent(view):
        return random.gauss(90, 20) + np.random.normal(90, 20)  # noqa: NPY002

    quick = profit(agent, agent)
    monkeypatch.setattr(generators, "_python_memory", lambda: None)
    monkeypatch.setattr(generators, "_numpy_twister", lambda t=np.random.MT19937(): (t, None))  # noqa: B008
    monkeypatch.setattr(generators, "_without_spare", b"")
    assert profit(agent, agent) == quick
