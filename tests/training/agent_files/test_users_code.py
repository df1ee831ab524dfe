import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from training.agent_files import find_code, objects_in

pytestmark = pytest.mark.usefixtures("folder")

PROGRAM = """
import dataclasses, enum, functools, logging, random, re
import numpy as np

KINDS, TABLE = {"up", "down", "flat", "steep"}, np.arange(3.0)
RNG, OLD_RNG = np.random.default_rng(), random.Random()
LOG, WORD = logging.getLogger(), re.compile("a")

class Mode(enum.Enum):
    QUICK = 1

@dataclasses.dataclass
class Settings:
    rate: float = 0.1
    mode: Mode = Mode.QUICK

    @property
    def twice(self):
        return 2 * self.rate

@functools.cache
def helper(count):
    return helper(count - 1) if count else 7

def learn(task):
    return task.name in {"a", "b"}, KINDS, TABLE, RNG, OLD_RNG, LOG, WORD, Settings(), helper(1)
"""


def digest_of(source, file="cell-1"):
    names = {"__name__": "__main__"}
    exec(compile(source, file, "exec"), names)
    return find_code(names["learn"], None).digests[0]


def test_a_functions_digest_does_not_depend_on_where_it_was_written():
    assert digest_of(PROGRAM) == digest_of("\n\nseed = 3" + PROGRAM, "cell-2")


@pytest.mark.parametrize(
    ("old", "new"),
    [("0.1", "0.2"), ("2 *", "3 *"), ("else 7", "else 8"), ("3.0", "4.0"), ('"up"', '"on"')],
)
def test_a_functions_digest_follows_its_code_and_settings(old, new):
    assert digest_of(PROGRAM) != digest_of(PROGRAM.replace(old, new))


def test_bound_settings_are_in_the_digest():
    def learn(task, rate):
        return rate

    assert len({find_code(partial(learn, rate=r), None).digests for r in (1, 1, 2)}) == 2


@pytest.mark.slow
def test_a_functions_digest_is_the_same_in_every_process():
    more = (
        "import torch\nTABLE = torch.nn.Linear(2, 2)\nfor p in TABLE.parameters(): p.data[:] = 1\n"
    )
    show = "from training.agent_files import find_code\nprint(find_code(learn, None).digests)"
    command = [sys.executable, "-c", PROGRAM + more + show]
    said = {subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": s}) for s in "12"}
    assert len(said) == 1


def test_objects_are_found_in_closures_and_attributes():
    class Holder:
        def __init__(self, held):
            self.held = {"deep": [held]}

    rng = np.random.default_rng()
    holder = Holder(rng)
    assert any(one is rng for one in objects_in(lambda: holder))
    assert not any(one is rng for one in objects_in(lambda: holder, opaque=(Holder,)))


def test_what_a_file_only_saves_is_not_its_data(pool):
    Path("mine.py").write_text(
        "import numpy as np\n"
        "def learn(task):\n"
        "    np.save(f'model-{task.seed}.npy', np.load('prior.npy'))\n"
    )
    for name in "model-0.npy", "prior.npy":
        Path(name).touch()
    assert set(find_code("mine.py", pool).hashes) == {"mine.py", "prior.npy"}
