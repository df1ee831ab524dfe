"""Who takes part, in a form that a worker process can load."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from agents.making import make_batch_agent
from agents.sb3 import SB3Agent
from duopoly_env.agent import BatchAgent, NamedSpec, SavedSpec, Spec
from duopoly_env.baselines import parse_agent
from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from duopoly_env.user_code import pack
from training.agent_files import AgentFiles, find_files
from training.tournaments.entries.submissions import Submission, unused_label
from training.workers import Pool

_SOLVED_ONCE = "equilibrium", "hidden-response"  # these take too long to solve in every worker


@dataclass(frozen=True, eq=False)
class Entrant:
    """One entrant.

    Attributes:
        spec: What it was entered as, in words.
        agent: A parsed spec, or a packed function, class or object. None if there is a `problem`.
        problem: Why it cannot take part, and the mend.
        folder: The folder that is all its own, if it is a submission and has one.
        files: Its agent with the files that it depends on, once `with_files` has found them.
        digest: Changes whenever its code or one of those files does.
        policies: By seat, its packed policy in a job's market, once it has been checked there.
        solved: Its agents by seat, if they were solved before a job was sent.
    """

    label: str
    spec: str
    agent: Any
    problem: str = ""
    folder: Path | None = None
    files: AgentFiles | None = None
    digest: str = ""
    policies: Sequence[str] = field(default=("", ""), repr=False)
    solved: Sequence[BatchAgent] = field(default=(), repr=False)

    @property
    def built_in(self) -> bool:
        """Whether it needs no file or code of the user's."""
        return isinstance(self.agent, Spec) and self.agent.file is None

    def solved_for(self, market: Market) -> "Entrant":
        """With its agents, if it is one of the few that are solved here, once for all workers."""
        spec = self.agent if self.built_in else None
        while isinstance(spec, NamedSpec) and spec.name not in _SOLVED_ONCE:
            spec = spec.against
        if spec is None:
            return self
        return replace(self, solved=[make_batch_agent(self.agent, market, s) for s in range(2)])


def gather(given: Iterable[Any] | Mapping[str, Any]) -> list[Entrant]:
    """Check the entrants that were given one by one, without running any of their code."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(
            'give the entrants as a list, such as ["fk", "uk"], and a folder of them as '
            'submissions="class"'
        )
    pairs = list(given.items()) if isinstance(given, Mapping) else [_labelled(e) for e in given]
    labels = [label for label, _ in pairs]
    for label in labels:
        if not isinstance(label, str) or not label.strip() or not label.isprintable():
            raise InputError(f"a label must be one line of printable text, not {label!r}")
        if labels.count(label) > 1:
            raise InputError(f"{label} is entered twice: label each entry, as in other=uk")
    return [Entrant(label, _name(agent), _checked(label, agent)) for label, agent in pairs]


def with_submissions(given: Sequence[Entrant], submissions: Iterable[Submission]) -> list[Entrant]:
    """Those entrants, and then a class's. One that is named like another gets a longer label."""
    entrants, submissions = list(given), list(submissions)
    taken = [entrant.label for entrant in given] + [one.label for one in submissions]
    for label, name, spec, folder, problem in submissions:
        if any(label == entrant.label for entrant in given):
            taken.append(label := unused_label(name, taken))
        entrants.append(Entrant(label, name, spec, problem, folder))
    return entrants


def with_files(entrants: Sequence[Entrant], market: Market, pool: Pool) -> list[Entrant]:
    """The entrants with their files, and with those files' contents if the workers are remote."""
    sound = [entrant for entrant in entrants if not entrant.problem]
    folders = [entrant.folder for entrant in sound if entrant.folder]
    found = dict(
        zip(sound, find_files([e.agent for e in sound], market, pool, folders), strict=True)
    )
    return [_with_files(e, found[e], pool.remote) if e in found else e for e in entrants]


def _with_files(entrant: Entrant, files: AgentFiles, remote: bool) -> Entrant:
    try:
        return replace(entrant, files=files.packed() if remote else files, digest=files.digest())
    except InputError as error:
        return replace(entrant, problem=str(error))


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
    if isinstance(agent, str | os.PathLike):
        return os.fspath(agent)
    return getattr(agent, "__name__", type(agent).__name__)


def _checked(label: str, agent: Any) -> Any:
    if isinstance(agent, str | os.PathLike):
        return _parsed(agent)
    if not callable(agent) and not hasattr(agent, "act"):
        raise InputError(f"{label} is not a spec, a function of a view or an agent class")
    if hasattr(agent, "seat") and not isinstance(agent, type | SB3Agent):
        raise InputError(f"{label} was made for one seat: enter its spec or its class")
    try:
        return pack(agent)
    except Exception as error:
        raise InputError(f"{label} cannot be sent to a worker: {error}") from error


def _parsed(spec: str | os.PathLike[str]) -> Spec:
    """A mistyped name is an error now. A path that leads nowhere fails only its own entrant."""
    try:
        return parse_agent(spec)
    except InputError:
        if isinstance(spec, str) and ("=" in spec or not {"/", os.sep} & set(spec)):
            raise
        return SavedSpec(Path(spec).expanduser())
