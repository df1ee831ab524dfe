"""One page for each entrant. Of the other entrants it shows only labels, prices and profits."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from training.evaluation import explanation_html, season_figure
from training.pages import render_page
from training.plotting import as_data_uri
from training.tournaments.entries.course_sites import short_label
from training.tournaments.entries.entrants import Entrant
from training.tournaments.play.dispatch import TournamentTask
from training.tournaments.play.failures import in_own_folder
from training.tournaments.play.jobs import Explained, play_match
from training.tournaments.play.journal import fingerprint
from training.tournaments.play.stages import Stages
from training.tournaments.results import FEEDBACK, TournamentResults

MARK = '<h1 id="feedback">'
"""What tells such a page from a file of the user's own."""

_MOST_PRINTED, _MOST_NAME_BYTES = 10_000, 120
_UNSAFE = re.compile(r'[<>:"/\\|?*#%]|^[. ]|[. ]$')
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # on Windows


def page_names(labels: Sequence[str]) -> dict[str, str]:
    """By label, a path within the tournament's folder that is valid and distinct on any system."""
    stems = [_UNSAFE.sub("_", label).encode()[:_MOST_NAME_BYTES] for label in labels]
    names = [stem.decode(errors="ignore") for stem in stems]
    folded = [name.casefold() for name in names]
    pages = {}
    for label, name in zip(labels, names, strict=True):
        if folded.count(name.casefold()) > 1 or _DEVICES.fullmatch(name):
            name = f"{name.replace('.', '_')}-{fingerprint(label)[:8]}"
        pages[label] = f"{FEEDBACK}/{name}.html"
    return pages


def render_feedback(entrant: Entrant, results: TournamentResults, stages: Stages) -> str:
    """The text of an entrant's page."""
    label, standings = entrant.label, {standing.agent: standing for standing in results.ranking}
    ranked = label in standings
    return render_page(
        Path(__file__).with_name("feedback.html"),
        label=label,
        short=short_label,
        standing=standings.get(label),
        failure=stages.failures.get(label),
        notes=results.entrants[label].notes if ranked else [],
        ranking=[(row.rank, row.agent, row.profit) for row in results.ranking],
        sections=[
            _section(entrant, market, results, stages) for market in results.markets if ranked
        ],
        printed=_printed(entrant, stages),
        episodes=results.episodes,
        seed=results.seed,
    )


def _section(
    entrant: Entrant, market: str, results: TournamentResults, stages: Stages
) -> dict[str, Any]:
    label, entrants = entrant.label, {one.label: one for one in stages.entrants}
    matches = {match.agents: match for match in results.matches if match.market == market}
    opponents = []
    for row in results.ranking:
        first, second = matches[label, row.agent], matches[row.agent, label]
        opponents.append(
            {
                "rank": row.rank,
                "label": row.agent,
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
    (sample, *_) = stages.result(
        TournamentTask(play_match, market, (entrant, entrants[rival]))
    ).samples
    season = sample.season(results.markets[market])
    return {
        "name": market,
        "market": results.markets[market],
        "opponents": opponents,
        "rival": rival,
        "picture": as_data_uri(season_figure(season, ("you", short_label(rival)))),
        "moves": season.moves(),
        "explanation": _explanation(entrant, market, stages)
        if matches[label, label].ceiling[0] is not None
        else None,
    }


def _explanation(entrant: Entrant, market: str, stages: Stages) -> str | None:
    for task in stages.explanations:
        if (task.market, task.entrants[0]) == (
            market,
            entrant,
        ) and task in stages.dispatcher.records:
            found = stages.result(task)
            if isinstance(found, Explained) and found.explanation:
                return explanation_html(found.explanation, opponent=short_label(task.labels[1]))
    return None


def _printed(entrant: Entrant, stages: Stages) -> list[tuple[str, str]]:
    """Where the entrant printed, and what, until there is enough. Repeats are left out."""
    found: dict[str, str] = {}
    for task, record in stages.records_of(entrant):
        for seat, text in sorted(record.printed.items()):
            if task.label_in(seat) == entrant.label and sum(map(len, found)) < _MOST_PRINTED:
                rival = task.labels[1 - seat] if len(task.labels) == 2 else "a random rival"
                found.setdefault(in_own_folder(text, entrant), f"In seat {seat}, against {rival}")
    return [(place, text) for text, place in found.items()]
