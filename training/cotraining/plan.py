"""`cotraining.json`: all that decides a study's results."""

import shlex
from contextlib import suppress
from typing import Any, Self

from pydantic import BaseModel, Field

from duopoly_env.engine import check_information, seed_sequence
from duopoly_env.errors import InputError, whole_number
from duopoly_env.markets import Market, MarketLike, load_market
from training.learning import (
    Learner,
    LearningTask,
    Options,
    check_task,
    make_options,
    market_name,
    parse_learner,
    updates_at_every_move,
)

MOST_RUNS = 100_000
STAGES = 20
"""The equal parts of a run, after each of which the policies are measured."""

_CONTROLS = {"sees": "nothing", "discount": 0}
_DEFAULTS: dict[str, Any] = {"market": "default", "information": "hidden", "seed": 0, "runs": 1}


class LearnerPlan(BaseModel):
    """A learner's spec as it was given, its name, and all its options."""

    spec: str
    name: str
    options: dict[str, Any]


class StudyPlan(BaseModel):
    """A study: two learners by seat, their market, and how long and how often they learn."""

    format_version: int = 1
    learners: tuple[LearnerPlan, LearnerPlan]
    market: Market
    market_name: str
    information: str
    steps: int = Field(ge=1)
    seed: int = Field(ge=0)
    runs: int = Field(ge=1, le=MOST_RUNS)

    def seed_of(self, run: int, *purpose: int) -> int:
        """A seed that depends on nothing but the study's seed, the run and the purpose."""
        return int(seed_sequence(self.seed, run, *purpose).generate_state(1, "uint64")[0] >> 1)

    def options(self, seat: int) -> Options:
        """The checked options of the learner in a seat."""
        learner = self.learners[seat]
        return make_options(learner.name, self.market, learner.options)

    def build(self, seat: int, seed: int) -> Learner:
        """A new learner for a seat."""
        return self.options(seat).build(self._task(seat, seed))

    def controls(self) -> dict[str, Self]:
        """For two `q` learners: the same study without the sight of prices, and without a future.

        Each stands under the option that makes it, unless the learners have it or cannot take it.
        """
        found = {}
        for key, value in _CONTROLS.items():
            if all(own.name == "q" and own.options[key] != value for own in self.learners):
                control = self.model_copy()
                first, second = (own.model_copy(deep=True) for own in self.learners)
                first.options[key] = second.options[key] = value
                control.learners = first, second
                with suppress(InputError):
                    for seat in range(2):
                        control.options(seat).check(self._task(seat, 0))
                    found[f"{key}={value}"] = control
        return found

    def memory(self) -> float:
        """An estimate of the bytes that one run needs."""
        return sum(self.options(seat).memory(self._task(seat, 0)) for seat in range(2))

    def notes(self) -> list[str]:
        """A sentence for each learner that does not update at every move."""
        able = [updates_at_every_move(self.options(seat)) for seat in range(2)]
        return [
            f"{learner.name} in seat {seat} updates in rounds of whole seasons here, "
            "and not at every move, which can change how it answers a price cut"
            for seat, learner in enumerate(self.learners)
            if not all(able)
        ]

    def warnings(self) -> list[str]:
        """A sentence for each learner that would go through a whole stage without an update.

        Its prices then stand still because it waits, so no pair with it counts as settled.
        """
        waits = [self.options(seat).steps_an_update(self._task(seat, 0)) for seat in range(2)]
        return [
            f"{learner.name} in seat {seat} learns only once in {wait:,} steps, so {self.steps:,} "
            f"are too few to learn and settle: use at least {STAGES * wait:,}, or lower its envs"
            for seat, (learner, wait) in enumerate(zip(self.learners, waits, strict=True))
            if STAGES * wait > self.steps
        ]

    def command(self) -> str:
        """The command line that repeats the study, but for `--out`."""
        words = ["duopoly", "cotrain", *(learner.spec for learner in self.learners)]
        words += ["--market", self.market_name, "--information", self.information]
        for key in "steps", "runs", "seed":
            words += [f"--{key}", str(getattr(self, key))]
        return shlex.join(words)

    def _task(self, seat: int, seed: int) -> LearningTask:
        return LearningTask(self.market, (seat,), self.information, seed)


def make_plan(
    specs: tuple[str, str],
    saved: StudyPlan | None,
    market: MarketLike | None,
    information: str | None,
    steps: int | None,
    seed: int | None,
    runs: int | None,
) -> StudyPlan:
    """A checked plan. What is None is as in the `saved` plan, or else has its default."""
    given = {"market": market, "information": information}
    counts = {"steps": steps, "seed": seed, "runs": runs}
    chosen = dict(saved) if saved else dict(_DEFAULTS)
    chosen |= {key: value for key, value in {**given, **counts}.items() if value is not None}
    name = saved.market_name if saved else "default"
    if market is not None:
        name = market_name(market)
    market = load_market(chosen["market"])
    if market.firms != 2:
        raise InputError(
            f"cotrain needs a market of two firms, and this one has {market.firms}. For more "
            "learners, drive duopoly_env.batch_env yourself"
        )
    information = check_information(chosen["information"])

    parsed = [parse_learner(spec) for spec in specs]
    if any(kind == "recurrent-ppo" for kind, _ in parsed):
        raise InputError("recurrent-ppo cannot learn beside another learner: use ppo")
    if any("steps" in options for _, options in parsed):
        raise InputError("both learners make the same number of moves: give it with --steps")
    if "steps" not in chosen:
        chosen["steps"] = min(make_options(kind, market, own).steps for kind, own in parsed)
    steps = whole_number("steps", chosen["steps"], 1)
    learners = []
    for seat, (spec, (kind, own)) in enumerate(zip(specs, parsed, strict=True)):
        options = make_options(kind, market, own | {"steps": steps})
        check_task(options, LearningTask(market, (seat,), information, 0))
        dumped = options.model_dump(mode="json")
        learners.append(LearnerPlan(spec=spec.strip(), name=kind, options=dumped))
    return StudyPlan(
        learners=(learners[0], learners[1]),
        market=market,
        market_name=name,
        information=information,
        steps=steps,
        seed=whole_number("seed", chosen["seed"], 0),
        runs=whole_number("runs", chosen["runs"], 1, MOST_RUNS),
    )


def check_continues(plan: StudyPlan, saved: StudyPlan) -> None:
    """Refuse a plan whose runs would not be those of the saved one."""
    for key in "market", "information", "steps", "seed":
        if getattr(plan, key) != getattr(saved, key):
            raise _cannot_change(key)
    for seat, (new, old) in enumerate(zip(plan.learners, saved.learners, strict=True)):
        if new.name != old.name or plan.options(seat) != saved.options(seat):
            raise _cannot_change(f"the learner in seat {seat}, {old.spec},")
    if plan.runs < saved.runs:
        raise InputError(f"--resume can add runs, but not drop any: this study has {saved.runs}")


def _cannot_change(what: str) -> InputError:
    return InputError(
        f"--resume keeps the study's settings, so {what} cannot change. To start again, use "
        "--overwrite or another folder"
    )
