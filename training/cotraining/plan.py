"""`cotraining.json`: all that decides a study's results."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

from pydantic import BaseModel, Field

from agents.trained import Keys, migration
from duopoly_env.engine import check_information, seed_sequence
from duopoly_env.errors import InputError, warn, whole_number
from duopoly_env.markets import Market, MarketLike, load_market
from duopoly_env.user_code import active
from training.learning import (
    Learner,
    LearnerSetup,
    Options,
    RuleCode,
    RuleLearner,
    TaskFacts,
    check_task,
    find_rule,
    make_options,
    market_name,
    parse_learner,
    updates_at_every_move,
)
from training.workers import Pool

MOST_RUNS = 100_000
STAGES = 20
"""The equal parts of a run, after each of which the policies are measured."""

_RULE = "rule"  # in place of a built-in learner's name
_CONTROLS = {"sees": "nothing", "discount": 0}
_DEFAULTS: dict[str, Any] = {"market": "default", "information": "hidden", "seed": 0, "runs": 1}


class LearnerPlan(BaseModel):
    """A learner's spec as it was given, its name, and all its options.

    Attributes:
        digests: Of a rule's code and of its data.
        rule: Its `RuleCode`, which is never stored: to resume, the user names the rule again.
    """

    spec: str
    name: str
    options: dict[str, Any]
    digests: tuple[str, str] | None = None
    rule: Any = Field(default=None, exclude=True)


class StudyPlan(BaseModel):
    """A study: two learners by seat, their market, and how long and how often they learn."""

    format_version: int = 2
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

    @property
    def has_rules(self) -> bool:
        """Whether either learner is a user's rule."""
        return any(learner.name == _RULE for learner in self.learners)

    def options(self, seat: int) -> Options:
        """The checked options of the built-in learner in a seat."""
        learner = self.learners[seat]
        return make_options(learner.name, self.market, learner.options)

    @contextmanager
    def running(self, seat: int, seed: int) -> Iterator[Learner | RuleLearner]:
        """A new learner for a seat, in the block that must surround all use of it."""
        rule: RuleCode | None = self.learners[seat].rule
        if rule is None:
            learner = self.options(seat).build(self._task(seat, seed))
            with learner.running():
                yield learner
            return
        # Most libraries take no larger seed.
        task = TaskFacts(self.market_name, seed % 2**30, self.steps, self.market, seat)
        ours = active()
        with rule.loaded(task.seed) as make:
            own = RuleLearner(rule.name, make, task, self.market, self.information)
            ours.enter()
            yield own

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
        return sum(own.memory(self._task(seat, 0)) for seat, own in self._built_in().items())

    def notes(self) -> list[str]:
        """A sentence for each learner that does not update at every move."""
        if all(map(updates_at_every_move, self._built_in().values())):
            return []
        return [
            f"{self.learners[seat].name} in seat {seat} updates in rounds of whole seasons here, "
            "and not at every move, which can change how it answers a price cut"
            for seat in self._built_in()
        ]

    def warnings(self) -> list[str]:
        """A sentence for each learner that would go through a whole stage without an update.

        Its prices then stand still because it waits, so no pair with it counts as settled.
        """
        return [
            f"{self.learners[seat].name} in seat {seat} learns only once in {wait:,} steps, so "
            f"{self.steps:,} are too few to learn and settle: use at least {STAGES * wait:,}, or "
            "lower its envs"
            for seat, own in self._built_in().items()
            if STAGES * (wait := own.steps_an_update(self._task(seat, 0))) > self.steps
        ]

    def command(self) -> str:
        """The command line that repeats the study, but for `--out`."""
        words = ["duopoly", "cotrain", *(learner.spec for learner in self.learners)]
        words += ["--market", self.market_name, "--information", self.information]
        for key in "steps", "runs", "seed":
            words += [f"--{key}", str(getattr(self, key))]
        return shlex.join(words)

    def _built_in(self) -> dict[int, Options]:
        return {seat: self.options(seat) for seat in range(2) if self.learners[seat].name != _RULE}

    def _task(self, seat: int, seed: int) -> LearnerSetup:
        return LearnerSetup(self.market, (seat,), self.information, seed)


@migration(StudyPlan, from_version=1)
def _add_no_rules(keys: Keys) -> Keys:
    return keys


def make_plan(
    specs: tuple[Any, Any],
    saved: StudyPlan | None,
    market: MarketLike | None,
    information: str | None,
    steps: int | None,
    seed: int | None,
    runs: int | None,
    pool: Pool | None = None,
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

    learners = [_learner_plan(spec, pool) for spec in specs]
    built_in = {seat: own for seat, own in enumerate(learners) if own.name != _RULE}
    if "steps" not in chosen:
        if not built_in:
            raise InputError("two rules have no default number of moves: give it with --steps")
        defaults = (make_options(own.name, market, own.options) for own in built_in.values())
        chosen["steps"] = min(options.steps for options in defaults)
    steps = whole_number("steps", chosen["steps"], 1)
    for seat, own in built_in.items():
        options = make_options(own.name, market, own.options | {"steps": steps})
        check_task(options, LearnerSetup(market, (seat,), information, 0))
        own.options = options.model_dump(mode="json")
    return StudyPlan(
        learners=(learners[0], learners[1]),
        market=market,
        market_name=name,
        information=information,
        steps=steps,
        seed=whole_number("seed", chosen["seed"], 0),
        runs=whole_number("runs", chosen["runs"], 1, MOST_RUNS),
    )


def _learner_plan(given: Any, pool: Pool | None) -> LearnerPlan:
    """With the options that were given."""
    if rule := find_rule(given, pool):
        digests, options = rule.code.digests, rule.options
        return LearnerPlan(spec=rule.name, name=_RULE, options=options, digests=digests, rule=rule)
    if hasattr(given, "update") and hasattr(given, "act"):
        raise InputError(f"each run makes its own rule: pass the class {type(given).__name__}")
    try:
        name, options = parse_learner(given)
    except InputError as error:
        own = ", or a rule of your own, as in file.py" * str(error).startswith("unknown learner")
        raise InputError(f"{error}{own}") from None
    if name == "recurrent-ppo":
        raise InputError("recurrent-ppo cannot learn beside another learner: use ppo")
    if "steps" in options:
        raise InputError("both learners make the same number of moves: give it with --steps")
    return LearnerPlan(spec=given.strip(), name=name, options=options)


def check_continues(plan: StudyPlan, saved: StudyPlan) -> None:
    """Refuse a plan whose runs would not be those of the saved one."""
    for key in "market", "information", "steps", "seed":
        if getattr(plan, key) != getattr(saved, key):
            raise _cannot_change(key)
    for seat, (new, old) in enumerate(zip(plan.learners, saved.learners, strict=True)):
        if new.name != old.name or (
            new.options != old.options if new.rule else plan.options(seat) != saved.options(seat)
        ):
            raise _cannot_change(f"the learner in seat {seat}, {old.spec},")
        if new.digests != old.digests:
            if not (new.digests and old.digests and new.digests[0] == old.digests[0]):
                raise _cannot_change(f"the code of the rule in seat {seat}, {old.spec},")
            warn(f"a data file that {new.spec} names has changed since the study's earlier runs")
    if plan.runs < saved.runs:
        raise InputError(f"--resume can add runs, but not drop any: this study has {saved.runs}")


def _cannot_change(what: str) -> InputError:
    return InputError(
        f"--resume keeps the study's settings, so {what} cannot change. To start again, use "
        "--overwrite or another folder"
    )
