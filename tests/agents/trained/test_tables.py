import sys
from pathlib import Path

import numpy as np
import pytest

import agents
import training
from agents.trained import BEST, agent_files, pack
from duopoly_env import InputError
from duopoly_env.agent import GivenTable
from tests.reference import TINY
from training.agent_files import write_files

STORED = Path(__file__).with_name("stored")


def save_agents(folder, seated):
    write_files(folder, agent_files(seated))
    return folder


def solved(spec):
    return [agents.make(spec, TINY, seat) for seat in range(2)]


def mixed_tables():
    rng = np.random.default_rng(0)
    tables = [rng.dirichlet([1] * 3, (4, 1, 4, stock + 1, 1)) for stock in TINY.stock]
    return [GivenTable(TINY, seat, table) for seat, table in enumerate(tables)]


@pytest.mark.parametrize("spec", ["fk", "undercut", "random", None])
def test_a_saved_table_plays_and_scores_as_the_original(spec, tmp_path):
    made = solved(spec) if spec else mixed_tables()
    folder = save_agents(tmp_path / "table", made)
    assert all(agents.make(folder, TINY, seat).table is not None for seat in range(2))
    exact = training.evaluate(folder, folder, market=TINY)
    assert exact.method == "exact"
    assert exact.profit == pytest.approx(training.evaluate(*made, market=TINY).profit)
    played = training.evaluate(folder, folder, market=TINY, episodes=20_000)
    assert (np.abs(np.subtract(played.profit, exact.profit)) < 4 * np.array(played.stderr)).all()


def test_in_a_seat_with_more_stock_it_plays_as_with_the_most_that_it_knows(tmp_path):
    first, _ = mixed_tables()
    table = agents.make(save_agents(tmp_path, [first]), TINY, 1).table
    assert (table[:, :, :, :3] == first.table).all()
    assert (table[:, :, :, 3] == first.table[:, :, :, 2]).all()


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (np.full((1, 1, 1, 1, 1), 4), "a price that the market does not have"),
        (np.full((1, 1, 1, 1, 1), -2), "a price that the market does not have"),
        (np.ones((3, 1, 1, 1, 1), int), "does not fit"),
        (np.ones((1, 1, 1, 1, 4), int), "does not fit"),  # it would see a hidden stock
        (np.ones((1, 1, 1, 1, 1, 2)) / 2, "does not fit"),
        (np.ones((1, 1, 1, 1, 1, 3)), "add up to 1"),
        (np.full((1, 1, 1, 1, 1, 3), np.nan), "not finite"),
    ],
)
def test_a_table_that_compiled_code_could_not_play_is_refused(table, words, tmp_path):
    save_agents(tmp_path, solved("fixed"))
    (tmp_path / BEST).write_bytes(pack({"actor.seat0": table}))
    with pytest.raises(InputError, match=words):
        agents.make(tmp_path, TINY)


@pytest.mark.parametrize(("name", "made"), [("certain", solved("fk")), ("mixed", mixed_tables())])
def test_format_2_opens_without_pytorch(name, made, monkeypatch):
    for module in "torch", "agents.trained.networks":
        monkeypatch.setitem(sys.modules, module, None)
    for seat in range(2):
        assert agents.make(STORED / name, TINY, seat).table == pytest.approx(made[seat].table)
