import ast
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def imported_by(package):
    files = (ROOT / package).rglob("*.py")
    nodes = [node for path in files for node in ast.walk(ast.parse(path.read_bytes()))]
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    return {name.partition(".")[0] for name in names}


def test_imports_go_one_way():
    assert imported_by("duopoly_env").isdisjoint({"agents", "training"})
    assert "duopoly_env" in imported_by("agents")
    assert "training" not in imported_by("agents")


@pytest.mark.parametrize("use", ["import duopoly_env", "import training; training.evaluate"])
def test_no_heavy_library_is_loaded(run, use):
    script = f"import sys; {use}; print({{'torch', 'matplotlib'}} & set(sys.modules))"
    assert run(sys.executable, "-c", script).stdout == "set()\n"
