"""Describe the public surface: names, signatures, results' attributes, commands and their JSON."""

import dataclasses
import inspect
import json
from importlib.metadata import entry_points

import gymnasium
import typer
from typer.testing import CliRunner

import agents
import duopoly_env
import training
from tests.release.seasons import TWO

PACKAGES = duopoly_env, agents, training
COMMANDS = {
    "play": "fk uk",
    "evaluate": "fk uk --incentives",
    "score": "uk --opponent pk --episodes 10",
    "punish": "uk uk --episodes 10",
    "solve": "uk --out uk.csv",
    "train": "--out run --steps 16 --envs 4 --rollout 2 --width 4",
    "tournament": "uk fixed --out cup --episodes 10 --workers 1",
}


def exported():
    """Each exported function and class, by its full name."""
    return {f"{p.__name__}.{name}": getattr(p, name) for p in PACKAGES for name in p.__all__}


def parameters(function):
    """Each parameter's name, kind, and the `repr` of its default, or None if it has none."""
    if hasattr(function, "model_rebuild"):  # pydantic may put off a signature until first use
        function.model_rebuild()
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an error class with Python's own constructor
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def _is_ours(kind):
    return kind.__module__.partition(".")[0] in {package.__name__ for package in PACKAGES}


def members(kind):
    """A class's fields, properties and methods, apart from those that a library gave it."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else []
    found = dict.fromkeys([*getattr(kind, "model_fields", []), *(field.name for field in fields)])
    for base in filter(_is_ours, kind.__mro__):
        for name, value in vars(base).items():
            if not name.startswith(("_", "model_")):
                found.setdefault(name, parameters(value) if inspect.isfunction(value) else None)
    return found


def environments():
    """The environments that only Gymnasium's registry names."""
    return {
        "single": gymnasium.make("Duopoly-v0", market=TWO).unwrapped,
        "vector": gymnasium.make_vec("Duopoly-v0", 2, market=TWO).unwrapped,
    }


def _app():
    """The application behind the `duopoly` command."""
    (script,) = entry_points(group="console_scripts", name="duopoly")
    return inspect.getmodule(script.load()).app


def flags():
    """By command, each option's spellings and default, and the number of each argument's values."""
    group = typer.main.get_command(_app())
    found = {}
    for name, command in {"": group, **group.commands}.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        found[name] = {
            "arguments": [p.nargs for p in command.params if p not in options],
            "required": [p.opts[0] for p in options if p.required],
            "options": {
                flag: {"default": repr(p.default), "switch": p.is_flag, "repeats": p.multiple}
                for p in options
                for flag in p.opts
            },
        }
    return found


def json_keys(command):
    """The paths of all keys in a command's `--json`. It writes in the working folder."""
    words = f"{COMMANDS[command]} --market" if command in COMMANDS else ""
    return keys_of(command, f"{words} {TWO.name}")


def keys_of(command, words):
    done = CliRunner().invoke(_app(), [command, *words.split(), "--json"])
    assert done.exit_code == 0, done.output
    return sorted(set(_paths(json.loads(done.stdout))))


def _paths(value, before=""):
    if isinstance(value, list):
        for entry in value:
            yield from _paths(entry, before)
    elif isinstance(value, dict):
        for key, entry in value.items():
            yield before + key
            yield from _paths(entry, f"{before}{key}/")
