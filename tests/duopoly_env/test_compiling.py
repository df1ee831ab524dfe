import shutil
import sys
from pathlib import Path

import duopoly_env

SHOW = "from duopoly_env import compiling; print(compiling._CACHE_FOLDER)"


def test_a_changed_callee_gets_a_new_cache(tmp_path, run):
    copy = tmp_path / "duopoly_env"
    shutil.copytree(Path(duopoly_env.__file__).parent, copy, ignore=lambda *_: ["__pycache__"])
    before = run(sys.executable, "-c", SHOW, cwd=tmp_path).stdout
    with (copy / "engine/sales.py").open("a") as file:
        file.write("\nCHANGED = True\n")
    assert run(sys.executable, "-c", SHOW, cwd=tmp_path).stdout != before


def test_the_game_runs_with_nowhere_to_keep_a_cache(run):
    script = f"""
import pathlib
def refuse(*arguments, **options):
    raise PermissionError
pathlib.Path.mkdir = refuse
{SHOW}
import duopoly_env
env = duopoly_env.env()
env.reset(seed=0)
print(env.last()[0])
"""
    assert run(sys.executable, "-c", script).stdout.split("\n")[:2] == ["None", "[0. 1. 0. 0. 0.]"]
