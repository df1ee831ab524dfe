"""Who takes part, in a form that a worker process can load."""

import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from agents.sb3 import SB3Agent
from duopoly_env.baselines import parse_agent
from duopoly_env.errors import InputError
from training.workers import AgentFiles, pack_spec

_OWN_PACKAGES = "duopoly_env", "agents", "training"


class Entrant(NamedTuple):
    """`source` is a spec, a spec with its files, or a pickled function, class or agent."""

    label: str
    spec: str
    source: str | AgentFiles | bytes
    digest: str  # changes whenever its code or weights do
    built_in: bool


def gather(given: Iterable[Any] | Mapping[str, Any], send_files: bool) -> list[Entrant]:
    """Check the entrants, without running any of their code."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError('give the entrants as a list, such as ["fk", "uk"]')
    pairs = list(given.items()) if isinstance(given, Mapping) else [_labelled(e) for e in given]
    if len(pairs) < 2:
        raise InputError("a tournament needs at least two entrants")
    labels = [label for label, _ in pairs]
    for label in labels:
        if not isinstance(label, str) or not label.strip() or not label.isprintable():
            raise InputError(f"a label must be one line of printable text, not {label!r}")
        if labels.count(label) > 1:
            raise InputError(f"{label} is entered twice: label each entry, as in other=uk")
    return [_entrant(label, agent, send_files) for label, agent in pairs]


def _labelled(agent: Any) -> tuple[str, Any]:
    """Take `label=spec` apart. Either side may itself hold an equals sign."""
    if not isinstance(agent, str):
        return _name(agent), agent
    cuts = [at for at, letter in enumerate(agent) if letter == "=" and at > 0]
    readings = [(agent, agent), *((agent[:at], agent[at + 1 :]) for at in cuts)]
    for label, spec in readings:
        with suppress(InputError, OSError):
            if (file := parse_agent(spec).file) is None or file.path.exists():
                return label, spec
    return readings[0 if not cuts or ":" in agent[: cuts[0]] else 1]  # its error comes later


def _name(agent: Any) -> str:
    if isinstance(agent, os.PathLike):
        return os.fspath(agent)
    return getattr(agent, "__name__", type(agent).__name__)


def _entrant(label: str, agent: Any, send_files: bool) -> Entrant:
    if not isinstance(agent, str | os.PathLike):
        pickled = _pickled(label, agent)
        return Entrant(label, _name(agent), pickled, hashlib.sha256(pickled).hexdigest(), False)
    spec = os.fspath(agent)
    parcel, file = pack_spec(spec), parse_agent(spec).file
    source = parcel if send_files else str(parse_agent(spec).absolute())
    return Entrant(label, spec, source, parcel.digest(), file is None)


def _pickled(label: str, agent: Any) -> bytes:
    """With its code, unless that is installed, so that each match starts from the same globals."""
    if not callable(agent) and not hasattr(agent, "act"):
        raise InputError(f"{label} is not a spec, a function of a view or an agent class")
    if hasattr(agent, "seat") and not isinstance(agent, type | SB3Agent):
        raise InputError(f"{label} was made for one seat: enter its spec or its class")
    module = sys.modules.get(getattr(agent, "__module__", ""))
    file = Path(getattr(module, "__file__", None) or sysconfig.get_path("stdlib"))
    installed = any(file.is_relative_to(sysconfig.get_path(p)) for p in ("stdlib", "purelib"))
    by_value = module and not installed and module.__name__.partition(".")[0] not in _OWN_PACKAGES
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(agent)
    except Exception as error:
        raise InputError(f"{label} cannot be sent to a worker: {error}") from error
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
