"""A study's `report.html`: one page that needs no other file and no network."""

from pathlib import Path

from training.cotraining.plots import answers_figure, profits_figure
from training.cotraining.results import CotrainingResults
from training.cotraining.wording import CAUTION, findings, number_form
from training.pages import render_page
from training.plotting import as_data_uri


def render_report(results: CotrainingResults) -> str:
    """The page's text."""
    return render_page(
        Path(__file__).with_name("report.html"),
        results=results,
        findings=findings(results),
        caution=CAUTION,
        form=number_form(results),
        profits=as_data_uri(profits_figure(results)),
        answers=as_data_uri(answers_figure(results)),
    )
