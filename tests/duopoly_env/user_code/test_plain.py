import math
import os
import random
from random import uniform

import numpy as np
import pytest

import agents
from duopoly_env.user_code import needs_of_file, pack

PLAIN = {
    "from math import *\nseen = []\ndef agent(view):\n seen.append(view.price)\n return e": "",
    "import numpy as np\ndef agent(view): return np.clip(np.random.rand(), 0, 1)": "generators",
    "def agent(view):\n agent.n = 1\n agent.n += 1\n print(view.history[-1].sales)": "output",
    "import agents\nclass A(agents.Agent):\n def __init__(self, m): self.memory = m.horizon": "",
    "def agent(view): return 1\nif __name__ == '__main__':\n import os": "",
}
NOT_PLAIN = [
    "import os",
    "import numpy as np\nnp.seterr(all='raise')",
    "from numpy import *\nseterr(all='raise')",
    "import numpy as np\nseterr = np.seterr",
    "import numpy as np\nnp.mine = 1",
    "import math\nalias = math\nalias.floor = abs",
    "import math\ndel math.floor",
    "import math\nmath.pi += 1",
    "import numpy as np\nnp.random.mine = 1",
    "import random\ndef patch(kind): kind.random = abs\npatch(random.Random)",
    "import math\nsetattr(math, 'pi', 3)",
    "import math\nmath.__dict__['pi'] = 3",
    "import statistics\nstatistics.sys.exit()",
    "def agent(view): return open('log', 'w')",
    "def agent(view): type(view).stock = 0",
    "class A:\n def __del__(self): pass",
    "from . import helper",
    "def agent(view) return",
]


def needs(folder, source):
    (folder / "entry.py").write_text(source)
    return needs_of_file(folder / "entry.py")


@pytest.mark.parametrize("source", PLAIN)
def test_plain_code_and_what_it_needs(tmp_path, source):
    used = [name for name, is_used in needs(tmp_path, source)._asdict().items() if is_used]
    assert used == PLAIN[source].split()


@pytest.mark.parametrize("source", NOT_PLAIN)
def test_code_that_may_change_the_process(tmp_path, source):
    assert needs(tmp_path, source) is None


def test_a_module_beside_the_file_may_be_anything(tmp_path):
    (tmp_path / "statistics.py").write_text("import os")
    assert needs(tmp_path, "import statistics") is None


class Counting(agents.Agent):
    def act(self, observation):
        self.count = math.floor(np.mean(observation))
        return self.count


def test_packed_code_is_judged_with_all_that_it_holds():
    change, weights = np.seterr, np.ones(3)
    assert not pack(lambda view: weights.sum()).needs.generators
    assert not pack(Counting).needs.generators
    assert pack(lambda view: uniform(1, 2)).needs.generators
    assert pack(lambda view: random.random()).needs.generators
    for agent in lambda view: change("raise"), lambda view: os.sep, lambda view, f=setattr: f:
        assert pack(agent).needs is None
