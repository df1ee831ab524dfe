"""`report.html`: one page that needs no other file and no network."""

from pathlib import Path
from typing import Any

from training.evaluation import season_figure
from training.pages import render_page
from training.plotting import as_data_uri
from training.tournaments.entries.course_sites import short_label
from training.tournaments.markets import differences
from training.tournaments.play.stages import Stages
from training.tournaments.plots import (
    distributions_figure,
    ranking_figure,
    responses_figure,
    shade,
)
from training.tournaments.ranking import money_form, payoffs, ties
from training.tournaments.results import TournamentResults

_MOST_SEASONS = 6


def render_report(results: TournamentResults, stages: Stages) -> str:
    """The page's text."""
    return render_page(
        Path(__file__).with_name("report.html"),
        results=results,
        sections=[_section(results, name, stages) for name in results.markets if results.ranking],
        money=f"{{:{money_form(results.ranking)}}}",
        differences=differences(results.markets),
        by_market=len(results.markets) > 1
        and results.ranking
        and as_data_uri(ranking_figure(results.ranking, results.rankings, results.markets)),
        shade=shade,
        short=short_label,
        ties=ties,
    )


def _section(results: TournamentResults, name: str, stages: Stages) -> dict[str, Any]:
    labels = [standing.agent for standing in results.ranking]
    matches = [match for match in results.matches if match.market == name]
    table = payoffs(labels, matches)
    cells = [profit for row in table.values() for profit in row.values()]
    responses = {label: results.entrants[label].responses[name] for label in labels}
    pairs = [(labels[0], other) for other in [*labels[1:], labels[0]]][:_MOST_SEASONS]
    units = {unit.labels: unit for unit in stages.matches() if unit.market == name}
    samples = {pair: stages.result(units[pair]).samples[0] for pair in pairs}
    return {
        "name": name,
        "market": results.markets[name],
        "payoffs": table,
        "longest_label": max(len(short_label(label)) for label in labels),
        "span": (min(cells), max(cells)),
        "simulated": {m.agents for m in matches if m.outcome.method == "simulated"},
        "distributions": as_data_uri(distributions_figure(labels, matches)),
        "responses": as_data_uri(responses_figure(results.markets[name].prices, responses)),
        "seasons": {
            pair: as_data_uri(
                season_figure(sample.season(results.markets[name]), [*map(short_label, pair)], 5.4)
            )
            for pair, sample in samples.items()
        },
    }
