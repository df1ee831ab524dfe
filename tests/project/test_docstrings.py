"""The API reference is made from the docstrings, so each public parameter needs its line."""

import inspect
import re

import pytest
from pydantic import BaseModel

import agents
import duopoly_env
import training

PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (duopoly_env, agents, training)
    for name in package.__all__
}


def parameters(found):
    if isinstance(found, type) and issubclass(found, BaseModel):
        return set(found.model_fields) - {"format_version", "kind"}
    if isinstance(found, type) and issubclass(found, Exception):
        return set()  # users catch these, and do not make them
    return {name for name in inspect.signature(found).parameters if name[0] != "_"}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_has_its_line(name):
    found = PUBLIC[name]
    homes = [home for home in getattr(found, "__mro__", [found]) if home is not BaseModel]
    text = "\n".join(inspect.cleandoc(home.__doc__ or "") for home in homes)
    sections = re.findall(r"^(?:Args|Attributes):\n((?: .*\n?)+)", text, re.M)
    documented = set(re.findall(r"^    \**(\w+):", "".join(sections), re.M))
    assert parameters(found) - documented == set()
