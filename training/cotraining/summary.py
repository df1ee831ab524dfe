"""From the records of single runs to a study's results."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from agents.making import make_batch_agent
from duopoly_env import __version__
from duopoly_env.agent import BatchAgent
from duopoly_env.errors import AgentError, warn
from training.cotraining import measures
from training.cotraining.jobs import Unsaved
from training.cotraining.plan import StudyPlan
from training.cotraining.records import Answer, PairResult, RunRecord
from training.cotraining.results import (
    Control,
    CotrainingResults,
    CrossPlay,
    CurvePoint,
    FailedRun,
    MeanOverRuns,
    PunishmentTest,
    Yardsticks,
)
from training.cotraining.run import MEASURES, stage_ends
from training.progress import progress_bar

_ENOUGH_PAIRS = 30


def cross_play(
    plan: StudyPlan, runs: Sequence[PairResult], unsaved: Unsaved, shown: bool
) -> CrossPlay | None:
    """Let the agents meet other runs' agents, and enter what each earns in its `PairResult`.

    Each run's seat 0 meets seat 1 of the next run, or of the next few if the runs are few
    and all their agents are saved. Unsaved ones are simulated, which takes long.
    """

    def agent(run: PairResult, seat: int) -> BatchAgent:
        folder = run.agents[seat]
        return (
            make_batch_agent(Path(folder), plan.market, seat) if folder else unsaved[run.run, seat]
        )

    runs = [run for run in runs if all(run.agents[s] or (run.run, s) in unsaved for s in range(2))]
    if len(runs) < 2:
        return None
    shifts = min(len(runs) - 1, max(_ENOUGH_PAIRS // len(runs), 1), 1 if unsaved else len(runs))
    meetings = np.zeros((len(runs), shifts, 2))  # [seat 0's run, shift, seat]
    with progress_bar("Cross-play", len(runs), shown) as report:
        for number, run in enumerate(runs):
            first = agent(run, 0)
            for shift in range(shifts):
                second = agent(runs[(number + shift + 1) % len(runs)], 1)
                try:
                    met = measures.outcome([first, second], plan.seed_of(run.run, MEASURES))
                except AgentError as error:
                    warn(f"there is no cross-play, since against another run's agent, {error}")
                    return None
                meetings[number, shift] = met.profit_per_period
            report(number + 1)
    each_shift = np.arange(shifts)
    for number, run in enumerate(runs):
        own = meetings[number, :, 0], meetings[number - each_shift - 1, each_shift, 1]
        run.cross_play = measures.pair(np.mean(own, axis=1))
    # Each meeting counts once, with both its firms, so that the interval is not too narrow.
    with_strangers = meetings.mean(axis=(1, 2))
    with_partners = np.mean([run.profit_per_period for run in runs], axis=1)
    return CrossPlay(
        pairs=shifts * len(runs),
        profit_per_period=MeanOverRuns.of(with_strangers.tolist()),
        change=MeanOverRuns.of((with_strangers - with_partners).tolist()),
    )


def summarise(
    plan: StudyPlan,
    records: Sequence[RunRecord],
    marks: Yardsticks,
    fk_answers: Sequence[Answer],
    crossed: CrossPlay | None,
    failed: list[FailedRun],
) -> CotrainingResults:
    """The study's results."""
    runs, warnings = [record.run for record in records], plan.warnings()
    for run in runs:
        marks.enter_indices(run, plan.market)
        run.settled = run.settled and not warnings
    per_period = np.array([run.profit_per_period for run in runs])
    tests = zip(*(record.answers for record in records), strict=True)
    forcing = measures.Forcing.of(plan.market)
    lengths = Counter(run.cycle.length for run in runs if run.cycle)
    return CotrainingResults(
        version=__version__,
        learners=(plan.learners[0].spec, plan.learners[1].spec),
        command=plan.command(),
        market=plan.market,
        information=plan.information,
        steps=plan.steps,
        seed=plan.seed,
        profit=measures.pair(np.mean([run.profit for run in runs], axis=0)),
        profit_per_period=measures.pair(per_period.mean(axis=0)),
        both=MeanOverRuns.of(per_period.mean(axis=1).tolist()),
        nash_conv=MeanOverRuns.if_known([run.nash_conv for run in runs]),
        collusion_index=MeanOverRuns.if_known([run.collusion_index for run in runs]),
        undiscounted_index=MeanOverRuns.if_known([run.undiscounted_index for run in runs]),
        profit_gain=MeanOverRuns.if_known([run.profit_gain for run in runs]),
        cycles={length: lengths[length] / len(runs) for length in sorted(lengths)},
        controls=_controls(records, marks),
        settled=float(np.mean([run.settled for run in runs])),
        benchmarks=marks,
        curve=_curve(plan, records),
        punishment=[
            _test(answers, forcing, fk_answers[index] if fk_answers else None)
            for index, answers in enumerate(tests)
        ],
        cross_play=crossed,
        runs=runs,
        failed=failed,
        notes=warnings + plan.notes() + _unsaved(plan, records),
    )


def _unsaved(plan: StudyPlan, records: Sequence[RunRecord]) -> list[str]:
    return [
        f"{learner.spec} in seat {seat} gave an agent that is no table in {len(causes):,} of "
        f"{len(records):,} runs, so it is simulated, has no NashConv and is not saved: {causes[0]}"
        for seat, learner in enumerate(plan.learners)
        if (causes := [record.unsaved[seat] for record in records if seat in record.unsaved])
    ]


def _controls(records: Sequence[RunRecord], marks: Yardsticks) -> list[Control]:
    profits = defaultdict[str, list[float]](list)
    for record in records:
        for option, cycle in record.controls.items():
            profits[option].append(cycle.profit)
    return [
        Control(
            option=option,
            runs=len(own),
            profit_per_period=MeanOverRuns.of(own),
            profit_gain=MeanOverRuns.if_known([marks.index([profit]) for profit in own]),
        )
        for option, own in profits.items()
    ]


def _curve(plan: StudyPlan, records: Sequence[RunRecord]) -> list[CurvePoint]:
    """It ends with the longest run. One that has converged before keeps its last profit."""
    last, ends = max(min(record.run.steps) for record in records), stage_ends(plan)
    steps = [*(end for end in ends[:-1] if end < last), min(last, ends[-1])]
    curves = np.array([record.curve for record in records]).swapaxes(0, 1)  # [stage, run, seat]
    return [_point(*stage) for stage in zip(steps, curves, strict=False)]


def _point(steps: int, profits: np.ndarray) -> CurvePoint:
    first, second, both = (
        MeanOverRuns.of(own.tolist()) for own in (*profits.T, profits.mean(axis=1))
    )
    middle = measures.pair(np.quantile(profits.mean(axis=1), [0.1, 0.9]))
    return CurvePoint(steps=steps, profit_per_period=(first, second), both=both, middle=middle)


def _test(
    answers: Sequence[Answer], forcing: measures.Forcing, fk: Answer | None
) -> PunishmentTest:
    changes = np.array([answer.price_change for answer in answers])  # [run, seat, period]
    first, second = (
        [MeanOverRuns.of(c) for c in own] for own in changes.transpose(1, 2, 0).tolist()
    )
    levels = np.array([answer.prices for answer in answers], object).transpose(1, 2, 0)
    prices = [[MeanOverRuns.if_known(runs) for runs in own] for own in levels.tolist()]
    return PunishmentTest(
        seat=answers[0].seat,
        direction=answers[0].direction,
        size=forcing.size,
        period=forcing.period,
        periods=list(forcing.periods),
        prices=(prices[0], prices[1]),
        price_change=(first, second),
        rival_answer=MeanOverRuns.of([answer.rival_answer for answer in answers]),
        gain=MeanOverRuns.of([answer.gain for answer in answers]),
        rival_lowers=float(np.mean([answer.rival_lowers for answer in answers])),
        lowers_and_loses=float(np.mean([a.rival_lowers and a.gain < 0 for a in answers])),
        fk=fk,
    )
