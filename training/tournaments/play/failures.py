"""Decide who has failed, and say why and how to mend it."""

import os
from collections.abc import Collection, Mapping

from duopoly_env.agent import FileSpec
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.dispatch import TournamentTask
from training.tournaments.play.records import Fault
from training.tournaments.results import Failure
from training.workers import WHILE_LOADING

_MOST_LETTERS = 2_000
_MENDS = {
    "ModuleNotFoundError": "Hand in that module too, or have it installed for the tournament",
    "FileNotFoundError": "Hand in that file too, and open it by its name alone",
    "EOFError": "An agent cannot ask for input: remove the call",
    "not a price": "Return one number, which is not negative, in every situation",
    "time limit": "Look for a loop that never ends, or do less in one decision",
    "ended its process": "Remove what ends the program, or use less memory",
    "SystemExit": "Remove what ends the program",
    "there is no file": "Check the path, or hand the file in",
    "Error": "Mend that, and check the agent with duopoly score",
}


def blame(
    faults: Mapping[TournamentTask, Fault], dropped: Collection[str]
) -> dict[TournamentTask, Fault]:
    """One fault for each entrant that has to go.

    A fault against a rival that is dropped is forgiven, since the results are to be what they would
    be without that rival. So entrants go one at a time, and first those that failed against a rival
    that never did.
    """
    left = {task: f for task, f in faults.items() if not any(a in dropped for a in task.labels)}
    blamed = {}
    while left:
        at_fault = {task.label_in(fault.seat) for task, fault in left.items()}
        first = min(left, key=lambda task: len(at_fault.intersection(task.labels)))
        blamed[first], label = left[first], first.label_in(left[first].seat)
        left = {task: fault for task, fault in left.items() if label not in task.labels}
    return blamed


def failure(task: TournamentTask, fault: Fault) -> Failure:
    """A fault in words. They hold nothing of the rival but its label."""
    entrant = task.entrants[min(fault.seat, len(task.entrants) - 1)]
    reason = in_own_folder(fault.reason, entrant)
    if len(reason) > _MOST_LETTERS:
        reason = f"{reason[: _MOST_LETTERS - 200]} … {reason[-200:]}"
    if mend := next((mend for words, mend in _MENDS.items() if words in reason), None):
        reason = f"{reason.removesuffix('.')}. {mend}"
    rival = task.labels[1 - fault.seat] if len(task.entrants) == 2 else "a random rival"
    meeting = "" if fault.situation == WHILE_LOADING else f" against {rival}"
    situation = f"{fault.situation}, in seat {fault.seat}{meeting}, in the market {task.market}"
    return Failure(agent=entrant.label, reason=reason, situation=situation)


def in_own_folder(text: str, entrant: Entrant) -> str:
    """A message about a submission, with its paths as the student knows them."""
    if isinstance(entrant.agent, FileSpec) and entrant.agent.working_folder:
        for folder in filter(None, (entrant.agent.working_folder, entrant.folder)):
            written = f"{folder}{os.sep}"
            text = text.replace(written.encode(errors="backslashreplace").decode(), "")
    return text
