"""`report.html`: one page that needs no other file and no network."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from duopoly_env.engine import Season
from training.evaluation import season_figure
from training.plotting import as_data_uri
from training.tournaments.plots import distributions_figure, responses_figure, shade
from training.tournaments.ranking import payoffs
from training.tournaments.results import TournamentResults
from training.tournaments.rounds import Fixture

_MOST_SEASONS = 6


def render_report(results: TournamentResults, seasons: Mapping[Fixture, Season]) -> str:
    """The page's text. `seasons` has one season of each match."""
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = pages.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    sections = [_section(results, name, seasons) for name in results.markets if results.ranking]
    return template.render(results=results, sections=sections, shade=shade)


def _section(
    results: TournamentResults, name: str, seasons: Mapping[Fixture, Season]
) -> dict[str, Any]:
    labels = [standing.agent for standing in results.ranking]
    matches = [match for match in results.matches if match.market == name]
    table = payoffs(labels, matches)
    cells = [profit for row in table.values() for profit in row.values()]
    responses = {label: results.entrants[label].responses[name] for label in labels}
    pairs = [(labels[0], other) for other in [*labels[1:], labels[0]]][:_MOST_SEASONS]
    return {
        "name": name,
        "market": results.markets[name],
        "payoffs": table,
        "span": (min(cells), max(cells)),
        "simulated": {m.agents for m in matches if m.outcome.method == "simulated"},
        "distributions": as_data_uri(distributions_figure(labels, matches)),
        "responses": as_data_uri(responses_figure(results.markets[name].prices, responses)),
        "seasons": {
            pair: as_data_uri(season_figure(seasons[Fixture(name, pair)], pair, 5.4))
            for pair in pairs
        },
    }
