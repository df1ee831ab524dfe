"""A program written against release 0.2.0 finds every name, argument, flag and key that it used."""

import pytest

from tests.release import surface
from tests.release.figures import assert_holds
from tests.release.test_surface import assert_takes_the_same_calls
from tests.release.v0_2 import cases

THEN = cases.frozen("surface.json")


def parameters(value):
    return [found for found in surface.parameters(value) if found[0] != "format_version"]


def test_the_exported_names_stay():
    exported = cases.exported()
    for name, then in THEN["signatures"].items():
        assert_takes_the_same_calls(parameters(exported[name]), then, name)
    for name, members in THEN["members"].items():
        kind = exported[name]
        for member, then in members.items():
            assert member in surface.members(kind) or hasattr(kind, member), f"{name}.{member}"
            if then is not None:
                now = parameters(getattr(kind, member))
                assert_takes_the_same_calls(now, then, f"{name}.{member}")


def test_the_registered_environments_keep_their_arguments():
    for name, env in surface.environments().items():
        assert_takes_the_same_calls(parameters(type(env)), THEN["environments"][name], name)


def test_the_commands_keep_their_arguments_and_flags():
    commands = surface.flags()
    for name, then in THEN["commands"].items():
        now = commands[name]
        assert now["arguments"] == then["arguments"], name
        assert set(now["required"]) <= set(then["required"]), name
        assert_holds(now["options"], then["options"], name)


@pytest.mark.parametrize("command", THEN["json"])
def test_a_commands_json_keeps_its_keys(command):
    assert set(THEN["json"][command]) - set(cases.json_keys(command)) == set()
