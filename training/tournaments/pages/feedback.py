"""One page for each entrant. Of the other entrants it shows at most labels, prices and profits."""

import base64
from pathlib import Path
from typing import Any

from training.evaluation import explanation_html, season_figure
from training.pages import render_page
from training.plotting import as_data_uri
from training.tournaments.entries.course_sites import short_label
from training.tournaments.entries.entrants import Entrant
from training.tournaments.pages.at_home import command_for, command_for_fault, market_text
from training.tournaments.pages.names import Others
from training.tournaments.play.dispatch import WorkUnit
from training.tournaments.play.failures import in_own_folder, the_market
from training.tournaments.play.jobs import Explained, play_match
from training.tournaments.play.mends import SYSTEM
from training.tournaments.play.stages import Stages
from training.tournaments.ranking import money_form
from training.tournaments.results import TournamentResults

MARK = '<h1 id="feedback">'
"""What tells such a page from a file of the user's own."""

_MOST_PRINTED, _MOST_MARKET_BYTES = 10_000, 200_000


def render_feedback(entrant: Entrant, results: TournamentResults, stages: Stages) -> str:
    """The text of an entrant's page."""
    label, others = entrant.label, Others(entrant, stages.entrants, results)
    failure = next((one for one in results.failures if one.agent == label), None)
    situation = failure.situation if failure else ""
    for rival in stages.failed_in[label].labels if label in stages.failed_in else ():
        situation = situation.replace(f" against {rival},", f" against {others.name(rival)},")
    return render_page(
        Path(__file__).with_name("feedback.html"),
        title=short_label(label),
        results=results,
        standing=next((row for row in results.ranking if row.agent == label), None),
        failure=failure and others.hidden_in(failure.reason),
        situation=situation,
        was_loaded=not entrant.problem,
        command=failure and command_for_fault(entrant, results, stages),
        notes=[*map(others.hidden_in, (failure or results.entrants[label]).notes)],
        sections=[
            _section(entrant, market, results, stages, others)
            for market in results.markets
            if not failure
        ],
        printed=_printed(entrant, stages, others),
        market_file=lambda market: _market_file(market, results),
        money_form=f"{{:{money_form(results.ranking)}}}",
        system=SYSTEM,
    )


def _market_file(market: str, results: TournamentResults) -> dict[str, str] | None:
    """Its name, and unless it is large, a link that holds it."""
    if market not in results.market_files:
        return None
    content = market_text(results.markets[market]).encode()
    link = f"data:application/toml;base64,{base64.b64encode(content).decode()}"
    name = Path(results.market_files[market]).name
    return {"name": name, "link": link if len(content) <= _MOST_MARKET_BYTES else ""}


def _section(
    entrant: Entrant, market: str, results: TournamentResults, stages: Stages, others: Others
) -> dict[str, Any]:
    label, entrants = entrant.label, {one.label: one for one in stages.entrants}
    matches = {match.agents: match for match in results.matches if match.market == market}
    opponents = []
    for row in results.ranking:
        first, second = matches[label, row.agent], matches[row.agent, label]
        opponents.append(
            {
                "rank": row.rank,
                "name": others.name(row.agent),
                "is_own": row.agent == label,
                "by_seat": (first.outcome.profit[0], second.outcome.profit[1]),
                "theirs": (first.outcome.profit[1] + second.outcome.profit[0]) / 2,
                "ceiling": None
                if first.ceiling[0] is None or second.ceiling[1] is None
                else (first.ceiling[0] + second.ceiling[1]) / 2,
                "leftover": (first.outcome.leftover[0] + second.outcome.leftover[1]) / 2,
                "exact": first.outcome.method == second.outcome.method == "exact",
            }
        )
    rival = next((row.agent for row in results.ranking if row.agent != label), label)
    (sample, *_) = stages.result(WorkUnit(play_match, market, (entrant, entrants[rival]))).samples
    season = sample.season(results.markets[market])
    return {
        "where": f" in {the_market(market)}" * (len(results.markets) > 1),
        "command": command_for(entrant, market, results),
        "market": results.markets[market],
        "opponents": opponents,
        "rival": others.name(rival),
        "picture": as_data_uri(season_figure(season, ("you", others.name(rival)))),
        "moves": season.moves(),
        "explanation": _explanation(entrant, market, stages, others)
        if matches[label, label].ceiling[0] is not None
        else None,
    }


def _explanation(entrant: Entrant, market: str, stages: Stages, others: Others) -> str | None:
    for unit in stages.explanations:
        if (unit.market, unit.entrants[0]) == (
            market,
            entrant,
        ) and unit in stages.dispatcher.records:
            found = stages.result(unit)
            if isinstance(found, Explained) and found.explanation:
                return explanation_html(found.explanation, opponent=others.name(unit.labels[1]))
    return None


def _printed(entrant: Entrant, stages: Stages, others: Others) -> list[tuple[str, str]]:
    """Where the entrant printed, and what, until there is enough. Repeats are left out."""
    found: dict[str, str] = {}
    for unit, record in stages.records_of(entrant):
        for seat, text in sorted(record.printed.items()):
            if unit.label_in(seat) == entrant.label and sum(map(len, found)) < _MOST_PRINTED:
                is_pair = len(unit.labels) == 2
                rival = others.name(unit.labels[1 - seat]) if is_pair else "a random rival"
                shown = others.checked(in_own_folder(text, entrant))
                found.setdefault(shown, f"In seat {seat}, against {rival}")
    return [(place, text) for text, place in found.items()]
