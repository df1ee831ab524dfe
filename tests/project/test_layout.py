import re
import sys
from collections import Counter
from pathlib import Path


def test_no_heavy_library_is_loaded(run):
    use = "import duopoly_env, training; training.evaluate"
    script = f"import sys; {use}; print({{'torch', 'matplotlib'}} & set(sys.modules))"
    assert run(sys.executable, "-c", script).stdout == "set()\n"


def test_no_two_classes_share_a_name():
    root = Path(__file__).parents[2]
    files = [
        f for name in ("duopoly_env", "agents", "training") for f in root.glob(f"{name}/**/*.py")
    ]
    names = Counter(
        name for f in files for name in re.findall(r"^class _?(\w+)", f.read_text(), re.M)
    )
    assert [name for name, count in names.items() if count > 1] == []
