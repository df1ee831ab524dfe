import importlib
import shutil
from pathlib import Path

import numba
import pytest

from duopoly_env import kernel_cache
from duopoly_env.compiling import kernel, thread_count
from duopoly_env.engine import hints, sales
from duopoly_env.errors import InputError, InputWarning
from duopoly_env.solvers import tiles

ROOT = Path(kernel_cache.__file__).parents[1]


def forget():
    for function in kernel_cache._cache_folder, kernel_cache._source_digest, kernel_cache._source:
        function.cache_clear()


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    forget()
    yield tmp_path / "kernels"
    forget()


def was_compiled():
    """Call a small kernel anew, and say whether that took a compilation."""
    fresh = kernel(sales._term.py_func)
    assert fresh(2.0, 1) == pytest.approx(0.27067056647)
    return bool(fresh.stats.cache_misses)


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:-9] + bytes(9)])
def test_a_damaged_file_is_compiled_again(cache, damage):
    assert [was_compiled(), was_compiled()] == [True, False]
    (file,) = cache.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [was_compiled(), was_compiled()] == [True, False]


def test_kernels_run_if_numbas_cache_has_changed(cache, monkeypatch):
    kernel_cache._warn_of_no_cache.cache_clear()
    monkeypatch.delattr(numba.core.compiler.CompileResult, "_reduce")
    with pytest.warns(InputWarning, match="cannot be kept on disk"):
        assert [was_compiled(), was_compiled()] == [True, True]


@pytest.mark.parametrize(
    ("module", "check", "trial"),
    [(hints, "check_hints", "_reverse_rows"), (tiles, "check_tiles", "_use_every_operation")],
)
@pytest.mark.parametrize("fault", [lambda *_: 0, lambda *_: 1 / 0])
def test_an_extension_that_fails_its_trial_is_refused(monkeypatch, module, check, trial, fault):
    monkeypatch.setattr(fault, "py_func", getattr(module, trial).py_func, raising=False)
    monkeypatch.setattr(module, trial, fault)
    with pytest.raises(InputError, match=f"does not work with Numba {numba.__version__}"):
        getattr(module, check).__wrapped__()


@pytest.mark.parametrize("operation", ["mkdir", "touch", "write_bytes"])
def test_kernels_run_where_nothing_can_be_written(cache, monkeypatch, operation):
    def refuse(*arguments, **options):
        raise OSError("no room")

    monkeypatch.setattr(Path, operation, refuse)
    assert [was_compiled(), was_compiled()] == [True, True]


@pytest.mark.parametrize("file", ["sales.py", "checks.py"])  # one has kernels, and one constants
def test_a_change_to_the_rules_reaches_the_kernels_of_every_package(
    cache, tmp_path, monkeypatch, file
):
    for package in "duopoly_env", "agents", "training":
        shutil.copytree(ROOT / package, tmp_path / package, ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(kernel_cache, "_PACKAGE", tmp_path / "duopoly_env")
    users = "duopoly_env.solvers.step", "training.learning.q.updates"
    modules = [
        importlib.import_module(name).__name__ for name in (*users, "duopoly_env.markets.rates")
    ]
    before = list(map(kernel_cache._source_digest, modules))
    with (tmp_path / "duopoly_env/engine" / file).open("a") as source:
        source.write("\nCHANGED = True\n")
    forget()
    changed = [
        old != kernel_cache._source_digest(m) for old, m in zip(before, modules, strict=True)
    ]
    assert changed == [True, True, False]


@pytest.mark.parametrize("value", ["", " ", "many", "0"])
def test_an_unusable_number_of_threads_is_ignored(monkeypatch, value):
    monkeypatch.setenv("NUMBA_NUM_THREADS", value)
    assert thread_count() == numba.config.NUMBA_DEFAULT_NUM_THREADS
