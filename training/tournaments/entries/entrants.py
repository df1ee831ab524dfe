"""Who takes part, in a form that a worker process can load."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from agents.making import make_batch_agent
from agents.sb3 import SB3Agent
from duopoly_env.agent import BatchAgent, NamedSpec, SavedSpec, Spec, is_mix
from duopoly_env.baselines import parse_agent
from duopoly_env.errors import InputError
from duopoly_env.markets import Market
from training.agent_files import AgentFiles, agent_name, find_files, pack_for_workers
from training.tournaments.entries.mixes import MixFiles, flattened, members, name_of
from training.tournaments.entries.submissions import Submission, unused_label
from training.workers import Pool, in_words

_SOLVED_ONCE = "equilibrium", "hidden-response"  # these take too long to solve in every worker


@dataclass(frozen=True, eq=False)
class Entrant:
    """One entrant.

    Attributes:
        spec: What it was entered as, in words.
        agent: A parsed spec, or a packed function, class or object, or a list of those with their
            weights. None if there is a `problem`.
        problem: Why it cannot take part, and the mend.
        folder: The folder that is all its own, if it is a submission and has one.
        notes: What its author should know of how its submission was read.
        at_home: A submission's agent as its author would name it. Other entrants have none.
        files: Its agent with the files that it depends on, once `with_files` has found them.
        digest: Changes whenever its code or one of those files does.
        policies: By seat, its packed policy in a job's market, once it has been checked there.
        solved: Its agents by seat, if they were solved before a job was sent.
        start_method: If it is set, its code gets a process that starts so, even if it is plain.
    """

    label: str
    spec: str
    agent: Any
    problem: str = ""
    folder: Path | None = None
    notes: Sequence[str] = ()
    at_home: str = ""
    files: AgentFiles | None = None
    digest: str = ""
    policies: Sequence[str] = field(default=("", ""), repr=False)
    solved: Sequence[BatchAgent] = field(default=(), repr=False)
    start_method: str = ""

    @property
    def built_in(self) -> bool:
        """Whether it needs no file or code of the user's."""
        return all(isinstance(one, Spec) and one.file is None for one in members(self.agent))

    @property
    def is_baseline(self) -> bool:
        """Whether it is built in, and has a spec that a command takes."""
        return self.built_in and isinstance(self.agent, Spec)

    def solved_for(self, market: Market) -> "Entrant":
        """With its agents, if it is one of the few that are solved here, once for all workers."""
        if not self.built_in or not any(map(_is_solved_once, members(self.agent))):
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
    return [_entrant(label, agent) for label, agent in pairs]


def with_submissions(given: Sequence[Entrant], submissions: Iterable[Submission]) -> list[Entrant]:
    """Those entrants, and then a class's. One that is named like another gets a longer label."""
    entrants, submissions = list(given), list(submissions)
    taken = [entrant.label for entrant in given] + [one.label for one in submissions]
    for one in submissions:
        label = one.label
        if any(label == entrant.label for entrant in given):
            taken.append(label := unused_label(one.name, taken))
        read = one.spec, one.problem, one.folder, one.notes, one.at_home
        entrants.append(Entrant(label, one.name, *read))
    return entrants


def with_files(entrants: Sequence[Entrant], market: Market, pool: Pool) -> list[Entrant]:
    """The entrants with their files, and with those files' contents if the workers are remote."""
    sound = [entrant for entrant in entrants if not entrant.problem]
    folders = [entrant.folder for entrant in sound if entrant.folder]

    def searched(some: Sequence[Entrant]) -> list[Entrant]:
        try:
            agents = [one for entrant in some for one in members(entrant.agent)]
            parts = iter(find_files(agents, market, pool, folders))
            found = [
                MixFiles.of(e.agent, [next(parts) for _ in e.agent])
                if is_mix(e.agent)
                else next(parts)
                for e in some
            ]
            return [
                replace(entrant, files=f.packed() if pool.remote else f, digest=f.digest())
                for entrant, f in zip(some, found, strict=True)
            ]
        except Exception as error:
            if len(some) != 1:  # find out whose it is
                return [one for entrant in some for one in searched([entrant])]
            own = isinstance(error, InputError)
            problem = str(error) if own else f"its files could not be read: {in_words(error)}"
            return [replace(some[0], problem=problem)]

    done = dict(zip(sound, searched(sound), strict=True))
    return [done.get(entrant, entrant) for entrant in entrants]


def _is_solved_once(spec: Spec | None) -> bool:
    return isinstance(spec, NamedSpec) and (
        spec.name in _SOLVED_ONCE or _is_solved_once(spec.against)
    )


def _labelled(agent: Any) -> tuple[str, Any]:
    """Take `label=spec` apart. Either side may itself hold an equals sign."""
    if not isinstance(agent, str):
        return name_of(agent), agent
    cuts = [at for at, letter in enumerate(agent) if letter == "=" and at > 0]
    readings = [(agent, agent), *((agent[:at], agent[at + 1 :]) for at in cuts)]
    for label, spec in readings:
        with suppress(InputError, OSError):
            if (file := parse_agent(spec).file) is None or file.path.exists():
                return label, spec
    return readings[0 if not cuts or ":" in agent[: cuts[0]] else 1]  # its error comes later


def _entrant(label: str, agent: Any) -> Entrant:
    if is_mix(agent):
        parts = [(_entrant(label, one), weight) for one, weight in flattened(agent)]
        problem = next((part.problem for part, _ in parts if part.problem), "")
        mix = None if problem else [(part.agent, weight) for part, weight in parts]
        return Entrant(label, name_of(agent), mix, problem)
    if isinstance(agent, str | os.PathLike):
        return Entrant(label, agent_name(agent), _parsed(agent))
    if not callable(agent) and not hasattr(agent, "act"):
        raise InputError(f"{label} is not a spec, a function of a view, an agent class or a mix")
    if hasattr(agent, "seat") and not isinstance(agent, type | SB3Agent):
        raise InputError(f"{label} was made for one seat: enter its spec or its class")
    try:
        return Entrant(label, agent_name(agent), pack_for_workers(agent, "it"))
    except InputError as error:
        return Entrant(label, agent_name(agent), None, str(error))


def _parsed(spec: str | os.PathLike[str]) -> Spec:
    """A mistyped name is an error now. A path that leads nowhere fails only its own entrant."""
    try:
        return parse_agent(spec)
    except InputError:
        if isinstance(spec, str) and ("=" in spec or not {"/", os.sep} & set(spec)):
            raise
        return SavedSpec(Path(spec).expanduser())
