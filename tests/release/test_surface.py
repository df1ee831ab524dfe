"""A program written against release 0.1.0 finds every name, argument, flag and key that it used."""

import shutil

import pytest
from gymnasium.envs.registration import load_env_creator

import duopoly_env
from tests.release import surface
from tests.release.figures import assert_holds, frozen
from tests.release.seasons import TWO

THEN = frozen("surface.json")
POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"
VARIABLE = "VAR_POSITIONAL", "VAR_KEYWORD"

# Defaults that have changed, although a call that leaves the argument out gets what it got before.
NEW_DEFAULTS = {
    ("duopoly_env.Market", "demand"),  # the same demand, whose repr shows keys that were added
    ("agents.from_sb3", "market"),  # the model's own market, which had to be "default" to be right
    ("training.TournamentResults", "format_version"),
    ("training.TrainingResults", "format_version"),
}


def assert_takes_the_same_calls(now, then, owner):
    kinds, defaults = {p[0]: p[1] for p in now}, {p[0]: p[2] for p in now}
    for place, (name, kind, default) in enumerate(then):
        if kind in VARIABLE:
            assert kind in kinds.values(), f"{owner} has lost *{name}"
            continue
        assert name in kinds, f"{owner} has lost {name}"
        if kind in POSITIONAL:
            assert now[place][:2] == [name, kind], f"{owner} has moved {name}"
        if default is not None and (owner, name) not in NEW_DEFAULTS:
            assert defaults[name] == default, f"{owner} has another default for {name}"
    required = {name for name, kind, default in now if default is None and kind not in VARIABLE}
    assert required <= {name for name, _, default in then if default is None}, owner


@pytest.mark.parametrize("name", THEN["signatures"])
def test_an_exported_name_stays(name):
    value = surface.exported()[name]
    assert_takes_the_same_calls(surface.parameters(value), THEN["signatures"][name], name)
    for member, then in THEN["members"].get(name, {}).items():
        assert member in surface.members(value) or hasattr(value, member)
        if then is not None:
            now = surface.parameters(getattr(value, member))
            assert_takes_the_same_calls(now, then, f"{name}.{member}")


def test_the_errors_are_caught_as_before():
    assert issubclass(duopoly_env.InputError, ValueError)
    assert issubclass(duopoly_env.UnsolvableError, duopoly_env.InputError)
    assert issubclass(duopoly_env.AgentError, duopoly_env.InputError)


def test_the_registered_environments_keep_their_arguments():
    for name, env in surface.environments().items():
        assert_takes_the_same_calls(surface.parameters(type(env)), THEN["environments"][name], name)


def test_the_entry_points_in_a_stored_spec_still_load():
    for name, entry_point in ("single", "single:DuopolyEnv"), ("vector", "vector:DuopolyVectorEnv"):
        kind = load_env_creator(f"duopoly_env.envs.{entry_point}")
        assert type(surface.environments()[name]) is kind


def test_the_commands_keep_their_arguments_and_flags():
    commands = surface.flags()
    for name, then in THEN["commands"].items():
        now = commands[name]
        assert now["arguments"] == then["arguments"], name
        assert set(now["required"]) <= set(then["required"]), name
        assert_holds(now["options"], then["options"], name)


@pytest.mark.parametrize("command", THEN["json"])
def test_a_commands_json_keeps_its_keys(command, tmp_path, monkeypatch, blank_pictures):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TWO, tmp_path)
    assert set(THEN["json"][command]) - set(surface.json_keys(command)) == set()
