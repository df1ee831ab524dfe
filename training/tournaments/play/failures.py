"""Decide who has failed, and say why and how to mend it."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

from duopoly_env.agent import FileSpec
from duopoly_env.markets import Market
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.dispatch import WorkUnit
from training.tournaments.play.mends import mend
from training.tournaments.play.records import Fault, distinct
from training.tournaments.results import Failure
from training.workers import WHILE_LOADING

_MOST_LETTERS = 2_000


def blame(faults: Mapping[WorkUnit, Fault], dropped: Collection[str]) -> dict[WorkUnit, Fault]:
    """One fault for each entrant that has to go.

    A fault against a rival that is dropped is forgiven, since the results are to be what they would
    be without that rival. So entrants go one at a time, and first those that failed against a rival
    that never did.
    """
    left = {unit: f for unit, f in faults.items() if not any(a in dropped for a in unit.labels)}
    blamed = {}
    while left:
        at_fault = {unit.label_in(fault.seat) for unit, fault in left.items()}
        first = min(left, key=lambda unit: len(at_fault.intersection(unit.labels)))
        blamed[first], label = left[first], first.label_in(left[first].seat)
        left = {unit: fault for unit, fault in left.items() if label not in unit.labels}
    return blamed


def failure(unit: WorkUnit, fault: Fault) -> Failure:
    """A fault in words. They hold nothing of the rival but its label."""
    entrant = unit.entrants[min(fault.seat, len(unit.entrants) - 1)]
    reason = in_own_folder(fault.reason, entrant)
    if len(reason) > _MOST_LETTERS:
        reason = f"{reason[: _MOST_LETTERS - 200]} … {reason[-200:]}"
    if advice := mend(reason, entrant):
        reason = f"{reason.removesuffix('.')}. {advice}"
    rival = unit.labels[1 - fault.seat] if len(unit.entrants) == 2 else "a random rival"
    meeting = "" if fault.situation == WHILE_LOADING else f" against {rival}"
    situation = f"{fault.situation}, in seat {fault.seat}{meeting}, in {the_market(unit.market)}"
    return Failure(agent=entrant.label, reason=reason, situation=situation)


def stand_ins(fault: Fault, market: Market) -> list[str]:
    """The baselines that may bring a fault about again. The cheapest is the first to sell out."""
    seen = [price for price in market.prices if fault.situation.endswith(f"price {price:g}")]
    prices = dict.fromkeys([*seen, market.prices[0], market.prices[-1]])
    return [*(f"fixed:price={price}".removesuffix(".0") for price in prices), "undercut", "random"]


def is_same(result: object, fault: Fault) -> bool:
    """Whether a job's result is that fault, but for its numbers."""
    return (
        isinstance(result, Fault)
        and result.seat == fault.seat
        and len(distinct([result.reason, fault.reason])) == 1
    )


def the_market(name: str) -> str:
    """A market's name within a sentence."""
    return name if name.startswith("market ") else f"the market {name}"


def in_own_folder(text: str, entrant: Entrant) -> str:
    """A message about a submission, with its paths as the student knows them."""
    if isinstance(entrant.agent, FileSpec) and entrant.agent.working_folder:
        for folder in filter(None, (entrant.agent.working_folder, entrant.folder)):
            written = f"{folder}{os.sep}"
            text = text.replace(written.encode(errors="backslashreplace").decode(), "")
        text = text.replace(entrant.agent.path.name, Path(entrant.at_home).name)
    return text
