"""A copy is as faithful as `copy.deepcopy`."""

import copy
import enum
import hashlib
import pickle
import sqlite3
import sys
import warnings
import weakref

import cloudpickle
import numpy as np
import pytest

from duopoly_env import InputError
from duopoly_env.user_code import pack, pickling


def copied(given, portable=False):
    return pickle.loads(pickle.dumps(pack(given, portable))).unpack()


def test_arrays_that_share_memory_still_do():
    columns, raw = np.zeros((3, 4), order="F"), bytearray(16)
    given = [columns, columns[::-1, 1], np.frombuffer(raw), np.frombuffer(raw)[1:]]
    twin = copied(given)
    twin[0][0, 1], twin[2][1] = 5, 7
    assert (twin[1].tolist(), twin[3].tolist()) == ([0, 0, 5], [7])
    assert not columns.any() and not any(raw)


def test_tensors_that_share_memory_still_do():
    import torch

    net, array = torch.nn.Linear(2, 2), np.zeros(4, np.float32)
    handles = net.weight.data, net.state_dict()["weight"][1], net.weight.detach().numpy()
    twin, (data, row, numpys), base, part = copied(
        (net, handles, array, torch.from_numpy(array[2:]))
    )
    data[0, 0], row[0], numpys[1, 1], part[0] = 1, 2, 3, 4
    assert twin.weight.flatten()[[0, 2, 3]].tolist() == [1, 2, 3] and base[2] == 4
    assert net.weight.abs().max() < 1 and not array.any()


@pytest.mark.parametrize("kind", ["parametrized", "scripted"])
@pytest.mark.slow
def test_networks_that_pickle_refuses_go_on_learning(kind):
    import torch

    with warnings.catch_warnings(action="ignore"):
        wrap = (
            torch.jit.script if kind == "scripted" else torch.nn.utils.parametrizations.weight_norm
        )
        net = wrap(torch.nn.Linear(2, 1))
    learner = net, torch.optim.SGD(net.parameters(), lr=0.1)
    answers = []
    for model, optimiser in copied(learner, portable=True), learner:
        model(torch.ones(2)).sum().backward()
        optimiser.step()
        answers.append(model(torch.ones(2)).item())
    assert answers[0] == pytest.approx(answers[1])


def test_singletons_and_enums_stay_themselves():
    class Only:
        def __deepcopy__(self, memo):
            return self

    class Size(enum.Enum):
        SMALL = 1

    given = [Only(), Size.SMALL]
    assert all(a is b for a, b in zip(pack(given, False).unpack(), given, strict=True))


def test_an_enum_that_is_copied_keeps_its_members_attributes():
    class Plan(enum.Enum):
        CHEAP = 50, 2

        def __init__(self, price, step):
            self.price = price

    assert copied(Plan.CHEAP, portable=True).price == 50


def test_an_objects_own_way_of_copying_is_taken_if_pickle_has_none():
    class Store:
        def __init__(self):
            self.connection, self.rows = sqlite3.connect(":memory:"), []

        def __deepcopy__(self, memo):
            twin = copy.copy(self)
            twin.rows = list(self.rows)
            return twin

    store = Store()
    packed = pack([store, weakref.ref(store)], portable=False)
    (first, weak), (second, _) = packed.unpack(), packed.unpack()
    first.rows.append(1)
    assert (weak(), second.rows, store.rows) == (first, [], [])
    store.connection.close()


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_annotations_may_name_nothing():
    exec("def agent(view: Missing) -> float: return 200", names := {"__name__": "script"})
    assert copied(names["agent"], portable=True)(None) == 200
    assert names["agent"].__annotate__ is not None


SHARED_VARIABLE = """
def both():
    count = 0
    def add():
        nonlocal count
        count += 1
    return add, lambda: count
add, read = both()
def f(): return read() + 1 == (add(), read())[1]
"""
SCRIPTS = [
    "held = [np.nan, math.inf]\ndef f(): return held[0] is np.nan and held[1] is math.inf",
    "held = [math.nan]\ndef f(): return math.nan in held and np.nan not in held",
    "NONE = float('nan'); held = {NONE: True}\ndef f(): return held.get(NONE)",
    "NONE = -999; held = [NONE]\ndef f(): return held[0] is NONE",
    SHARED_VARIABLE,
    "@functools.cache\ndef g(): pass\ng.known = True\ndef f(): return g.known",
    "class A:\n x = functools.cached_property(lambda self: True)\ndef f(): return A().x",
    "Price = typing.NewType('Price', float)\ndef f() -> Price: return Price(True)",
]
ALIASES = [
    "type Price = float\ndef f() -> Price: return Price.__value__ is float",
    "type Tree[T] = list[Tree[T]] | T\ndef f() -> Tree[int]: return bool(Tree.__value__)",
    "type Late = Missing\ndef f() -> Late: return True",
]


@pytest.mark.parametrize("script", SCRIPTS + ALIASES * (sys.version_info >= (3, 12)))
def test_a_copy_answers_as_its_original(script):
    names = {"__name__": "__main__"}
    exec(f"import functools, math, typing, numpy as np\n{script}", names)
    assert copied(names["f"], portable=True)() is copied(names["f"])() is names["f"]() is True


def test_keeping_identities_changes_no_stored_digest():
    held = {"estimate": np.nan}
    released = hashlib.sha256(cloudpickle.dumps(held) + cloudpickle.dumps([])).hexdigest()
    assert pack(held).digest == released


def test_a_cloudpickle_that_would_not_copy_classes_is_refused(monkeypatch):
    monkeypatch.setattr(cloudpickle.cloudpickle._make_skeleton_class, "__name__", "renamed")
    monkeypatch.setattr(pickling, "_classes_are_copied", pickling._classes_are_copied.__wrapped__)
    with pytest.raises(InputError, match="cloudpickle"):
        pack(len)
