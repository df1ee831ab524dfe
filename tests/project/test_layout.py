import sys

import pytest


@pytest.mark.parametrize("use", ["import duopoly_env", "import training; training.evaluate"])
def test_no_heavy_library_is_loaded(run, use):
    script = f"import sys; {use}; print({{'torch', 'matplotlib'}} & set(sys.modules))"
    assert run(sys.executable, "-c", script).stdout == "set()\n"
