"""A study's results in a few sentences, for the terminal and the report."""

import math

import numpy as np

from training.cotraining.records import Direction
from training.cotraining.results import CotrainingResults, MeanOverRuns, PunishmentTest

CAUTION = (
    "High profit alone is not collusion. Colluding firms also punish a cut, so that it does not "
    "pay, and do not answer a rise in the same way. A large NashConv means that a firm is missing "
    "a better policy, so the pair's prices may come from poor learning."
)


def number_form(results: CotrainingResults) -> str:
    """The format that shows about four digits of the study's profits."""
    largest = max(abs(results.both.mean), abs(results.benchmarks.cartel or 0))
    return f",.{min(max(3 - math.floor(math.log10(largest or 1)), 0), 8)}f"


def findings(results: CotrainingResults) -> list[str]:
    """One sentence or two on each piece of evidence. None of them is a verdict."""
    form, marks = number_form(results), results.benchmarks
    others = marks.competition, ("the cartel", marks.cartel), ("random pricing", marks.random)
    known = ", ".join(f"{name} {own:{form}}" for name, own in others if own is not None)
    lines = [
        *_failures(results),
        f"A firm earns {results.both.text(form)} a period"
        + (f" (for comparison: {known})." if known else "."),
        _who_earns_more(results, form),
        *_cycles(results),
        _incentives(results, form),
        _settling(results),
        *(f"The learner {note}." for note in results.notes),
        *(_answers(results, direction) for direction in ("cut", "rise")),
    ]
    if crossed := results.cross_play:
        earned, change = crossed.profit_per_period.text(form), crossed.change.text(form)
        lines.append(f"Against other runs' agents, a firm earns {earned}: a change of {change}.")
    elif len(results.runs) > 1:
        lines.append(
            "There is no cross-play: the unsaved agents could not be copied from their runs, or "
            "failed when they met."
        )
    return lines


def _failures(results: CotrainingResults) -> list[str]:
    if not (failed := results.failed):
        return []
    return [
        f"Of {len(failed) + len(results.runs):,} runs, {len(failed):,} failed, and only the "
        f"others count. In run {failed[0].run}, {failed[0].problem}."
    ]


def _who_earns_more(results: CotrainingResults, form: str) -> str:
    profits = results.profit_per_period
    ahead = int(profits[1] > profits[0])
    first, second = (f"{results.learners[seat]} in seat {seat}" for seat in (ahead, 1 - ahead))
    by_run = [run.profit_per_period for run in results.runs]
    lead = MeanOverRuns.of([own[ahead] - own[1 - ahead] for own in by_run])
    figures = f"{profits[ahead]:z{form}} against {profits[1 - ahead]:z{form}} a period"
    if math.isclose(*profits):
        return "Both learners earn the same."
    if lead.interval and lead.interval[0] <= 0:
        return (
            f"Neither learner earns measurably more: {first} leads {second} by {lead.text(form)}, "
            f"with {figures}."
        )
    return f"The learner {first} earns {lead.text(form)} more than {second}: {figures}."


def _cycles(results: CotrainingResults) -> list[str]:
    lines, shares = [], results.cycles
    if gain := results.profit_gain:
        own = np.mean([run.own_profit_gain for run in results.runs if run.own_profit_gain], axis=0)
        where = "in the cycles that play ends in" if shares else "by the mean profit"
        if shares and not all(run.cycle for run in results.runs):
            where += ", or without one by the mean profit,"
        lines.append(
            f"The profit gain {where} is {gain.text('.3f')}: {own[0]:z.3f} for seat 0, and "
            f"{own[1]:z.3f} for seat 1."
        )
    if shares:
        longer = sum(share for length, share in shares.items() if length > 2)
        lines.append(
            f"Prices stay constant in {shares.get(1, 0):.0%} of the runs, have a cycle of two "
            f"periods in {shares.get(2, 0):.0%}, and a longer one in {longer:.0%}."
        )
    return lines + [
        f"In {control.runs} control run{'s' * (control.runs > 1)} with {control.option}, the "
        f"profit gain is {control.profit_gain.text('.3f')}."
        for control in results.controls
        if control.profit_gain
    ]


def _settling(results: CotrainingResults) -> str:
    runs = len(results.runs)
    text = f"The policies had settled in {round(results.settled * runs):,} of {runs:,} runs."
    if steps := [min(run.steps) for run in results.runs if run.converged]:
        text += f" In {len(steps):,}, the learners converged, after {np.mean(steps):,.0f} moves"
        text += " on average."
    return text


def _incentives(results: CotrainingResults, form: str) -> str:
    if results.nash_conv is None:
        text = "There is no exact NashConv for these agents in this market."
    else:
        text = f"NashConv is {results.nash_conv.text(form)}"
        text += f", of a pair's {sum(results.profit):{form}} a season"
        if (reference := results.benchmarks.equilibrium_nash_conv) is not None:
            text += f" (the equilibrium under hidden stock has {reference:{form}})"
        text += "."
    if results.collusion_index:
        text += f" The collusion index is {results.collusion_index.text('.2f')}"
        if results.undiscounted_index and results.market.discount < 1:
            text += f", or {results.undiscounted_index.text('.2f')} undiscounted"
        return f"{text}."
    name, profit = results.benchmarks.competition
    if profit is not None:
        text += f" The collusion index is left empty: the cartel earns hardly more than {name}."
    return text


def _answers(results: CotrainingResults, direction: Direction) -> str:
    tests: list[PunishmentTest] = [t for t in results.punishment if t.direction == direction]
    lowers, loses = np.mean([(test.rival_lowers, test.lowers_and_loses) for test in tests], axis=0)
    return (
        f"After a forced {direction}, the rival lowers its price in {lowers:.0%} of the tests; in "
        f"{loses:.0%} it does so and the forced firm loses money."
    )
