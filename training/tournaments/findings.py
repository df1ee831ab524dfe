"""From the records of a tournament's units of work to the parts of its results."""

from collections.abc import Collection
from statistics import fmean
from typing import Any

from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.dispatch import WorkUnit
from training.tournaments.play.failures import in_own_folder
from training.tournaments.play.jobs import EntrantCheck, Played, profit_range
from training.tournaments.play.records import distinct
from training.tournaments.play.stages import Stages
from training.tournaments.ranking import MatchResult, Standing, payoffs, rank
from training.tournaments.results import Profile

Checks = dict[tuple[str, str], EntrantCheck]  # by market and label


def findings(stages: Stages) -> dict[str, Any]:
    """The fields of `TournamentResults` that come from play."""
    entrants, played = stages.remaining(), {unit: stages.result(unit) for unit in stages.matches()}
    checks = {(m, e.label): stages.check_of(e, m) for m in stages.markets for e in entrants}
    checks |= _caught_in_play(played, checks)
    ranges = {name: profit_range(market) for name, market in stages.markets.items()}
    matches = [_match(unit, one, checks, ranges[unit.market]) for unit, one in played.items()]
    by_label = {e.label: [checks[market, e.label] for market in stages.markets] for e in entrants}
    groups = [one.groups for one in played.values()]

    def ranking_in(markets: Collection[str]) -> list[Standing]:
        there = [number for number, match in enumerate(matches) if match.market in markets]
        own = {label: [checks[market, label] for market in markets] for label in by_label}
        return rank(own, [matches[n] for n in there], [groups[n] for n in there])

    ranking, is_alone = ranking_in(stages.markets), len(stages.markets) == 1
    return {
        "ranking": ranking,
        "rankings": {name: ranking if is_alone else ranking_in([name]) for name in stages.markets},
        "failures": [
            stages.failures[e.label].model_copy(update={"notes": _notes(e, [], stages)})
            for e in stages.entrants
            if e.label in stages.failures
        ],
        "payoffs": payoffs([standing.agent for standing in ranking], matches),
        "matches": matches,
        "entrants": {e.label: _profile(e, by_label[e.label], stages) for e in entrants},
    }


def _caught_in_play(played: dict[WorkUnit, Played], checks: Checks) -> Checks:
    """New checks, with no ceilings, for those whose memory showed only against some rival."""
    caught: Checks = {}
    for unit, one in played.items():
        note, seat = one.outcome.note, one.not_exact_seat
        keys = [(unit.market, label) for label in unit.labels]
        if seat is not None and not any(None in checks[key].ceilings for key in keys):
            unknown = {"ceilings": [None, None], "exploitability": None, "not_exact": note}
            caught.setdefault(keys[seat], checks[keys[seat]].model_copy(update=unknown))
    return caught


def _match(
    unit: WorkUnit, played: Played, checks: Checks, span: tuple[float, float]
) -> MatchResult:
    first, second = unit.labels
    return MatchResult(
        market=unit.market,
        agents=(first, second),
        outcome=played.outcome,
        ceiling=(checks[unit.market, second].ceilings[1], checks[unit.market, first].ceilings[0]),
        collusion_index=played.collusion_index,
        profit_range=span,
        histogram=played.histogram,
    )


def _profile(entrant: Entrant, checks: list[EntrantCheck], stages: Stages) -> Profile:
    return Profile(
        spec=entrant.spec,
        information=checks[0].information,
        seconds_per_decision=fmean(stages.timing_of(entrant, m).decision for m in stages.markets),
        responses={m: check.responses for m, check in zip(stages.markets, checks, strict=True)},
        notes=_notes(entrant, checks, stages),
    )


def _notes(entrant: Entrant, checks: list[EntrantCheck], stages: Stages) -> list[str]:
    notes = [*entrant.notes]
    notes += [f"It is simulated, since {check.not_exact}" for check in checks if check.not_exact]
    for unit, record in stages.records_of(entrant):
        for seat in sorted(record.notes):
            notes += record.notes[seat] if unit.label_in(seat) == entrant.label else []
    return [_as_sentence(in_own_folder(note, entrant)) for note in distinct(notes)]


def _as_sentence(note: str) -> str:
    return f"{note[0].upper()}{note[1:].removesuffix('.')}."
