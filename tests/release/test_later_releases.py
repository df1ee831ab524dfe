"""A program written against a release since 0.2.0 finds its names, and gets its seeded figures."""

import json
import shutil

import pytest

from tests.release import surface
from tests.release.figures import assert_holds
from tests.release.test_surface import assert_takes_the_same_calls
from tests.release.v0_2 import cases as v0_2
from tests.release.v0_3 import cases as v0_3
from tests.release.v0_4 import cases as v0_4

RELEASES = {"0.2.0": v0_2, "0.3.0": v0_3, "0.4.0": v0_4}


def frozen(name):
    """By release, what its `freeze.py` recorded in a file."""
    return {key: json.loads(c.STORED.with_name(name).read_bytes()) for key, c in RELEASES.items()}


FIGURES, SURFACES = frozen("figures.json"), frozen("surface.json")


@pytest.fixture
def _in_a_copy_of_the_users_project(release, tmp_path, monkeypatch, blank_pictures):
    monkeypatch.chdir(shutil.copytree(RELEASES[release].STORED, tmp_path / "project"))


def param(release, name):
    """What starts workers and learns is slow."""
    slow = any(word in name for word in ("cotrain", "benchmark", "online", "advise"))
    return pytest.param(release, name, marks=[pytest.mark.slow] * slow)


def parameters(value):
    return [found for found in surface.parameters(value) if found[0] != "format_version"]


@pytest.mark.usefixtures("_in_a_copy_of_the_users_project")
@pytest.mark.parametrize(
    ("release", "case"), [param(r, c) for r in FIGURES for c in FIGURES[r]["cases"]]
)
def test_the_figures_are_the_same(release, case):
    then = FIGURES[release]["cases"][case]
    assert RELEASES[release].CASES[case]() == pytest.approx(then, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("release", RELEASES)
def test_the_exported_names_stay(release):
    exported = RELEASES[release].exported()
    for name, then in SURFACES[release]["signatures"].items():
        assert_takes_the_same_calls(parameters(exported[name]), then, name)
    for name, members in SURFACES[release]["members"].items():
        kind = exported[name]
        for member, then in members.items():
            assert member in surface.members(kind) or hasattr(kind, member), f"{name}.{member}"
            if then is not None:
                now = parameters(getattr(kind, member))
                assert_takes_the_same_calls(now, then, f"{name}.{member}")


@pytest.mark.parametrize("release", RELEASES)
def test_the_registered_environments_keep_their_arguments(release):
    for name, env in surface.environments().items():
        then = SURFACES[release]["environments"][name]
        assert_takes_the_same_calls(parameters(type(env)), then, name)


@pytest.mark.parametrize("release", RELEASES)
def test_the_commands_keep_their_arguments_and_flags(release):
    commands = surface.flags()
    for name, then in SURFACES[release]["commands"].items():
        now = commands[name]
        assert now["arguments"] == then["arguments"], name
        assert set(now["required"]) <= set(then["required"]), name
        assert_holds(now["options"], then["options"], name)


@pytest.mark.usefixtures("_in_a_copy_of_the_users_project")
@pytest.mark.parametrize(
    ("release", "name"), [param(r, c) for r in SURFACES for c in SURFACES[r]["json"]]
)
def test_a_commands_json_keeps_its_keys(release, name):
    now = surface.keys_of(name, RELEASES[release].COMMANDS[name])
    assert set(SURFACES[release]["json"][name]) - set(now) == set()
