"""Score the agent that a learner returned, apart from the learning."""

import random
from statistics import fmean
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent, is_mix
from duopoly_env.baselines import (
    Equilibrium,
    FullKnowledge,
    PartialKnowledge,
    Response,
    UnknownStrategy,
)
from duopoly_env.engine import seed_sequence
from duopoly_env.envs import OneFirmBatch
from duopoly_env.errors import InputError, UnsolvableError
from duopoly_env.markets import Market
from duopoly_env.user_agents import check_exact
from training.agent_files import GENERATORS, objects_in
from training.benchmarking.results import BenchmarkRun
from training.benchmarking.tasks import TaskDefinition
from training.evaluation import Profit, ceiling, default_episodes, expected_profit

_KNOW_THE_MODEL = Equilibrium, FullKnowledge, PartialKnowledge, Response, UnknownStrategy
_NOT_THE_AGENTS = OneFirmBatch, EnvSpec, Market  # the first two hold the rival
_SCORING = 2**31  # no other use of a seed has this purpose


def score_agents(
    run: BenchmarkRun, task: TaskDefinition, returned: Any, best: float | None
) -> list[BatchAgent]:
    """Enter the mean over its seats of the agent's share of the ceiling, which may be `best`.

    Returns:
        The agent in each of its seats.
    """
    market, rival = task.market, task.rival
    is_pair = isinstance(returned, list | tuple) and len(returned) == 2 and not is_mix(returned)
    given = returned if is_pair and rival is None else [returned, returned]
    agents = [make_batch_agent(given[seat], market, seat) for seat in task.seats]
    run.marks = sorted({*run.marks, *_marks(returned, agents)})
    seed = int(seed_sequence(run.seed, _SCORING).generate_state(1, np.uint64)[0] // 2)
    profits, ceilings = [], []
    for agent, other in zip(agents, agents[::-1] if rival is None else [rival], strict=True):
        if not (most := best or ceiling(other, met_by=agent)):
            run.problem = "there is no ceiling against its agent, which must be memoryless"
            return agents
        own, note = _profit(given[agent.seat], agent, other, seed, most)
        run.note = "; ".join(filter(None, (run.note, note, *agent.notes))) or None
        profits.append(own)
        ceilings.append(most)
    pairs, exact = (
        list(zip(profits, ceilings, strict=True)),
        {p.method for p in profits} == {"exact"},
    )
    run.final = fmean(own.profit / most for own, most in pairs)
    run.stderr = fmean(own.stderr / most for own, most in pairs)
    run.method = "exact" if exact else "simulated"
    if rival is None and exact:
        run.nash_conv = max(sum(most - own.profit for own, most in pairs), 0.0)
    return agents


def _profit(
    given: Any, agent: BatchAgent, other: BatchAgent, seed: int, best: float
) -> tuple[Profit, str | None]:
    """The agent's profit as it was returned, and why that is not exact."""
    if agent.runs_users_code:
        try:
            check_exact(sorted([agent, other], key=lambda seated: seated.seat))
        except UnsolvableError as reason:
            afresh = _Afresh(given, agent)
            return expected_profit(afresh, [other], default_episodes([afresh]), seed, best), str(
                reason
            )
    own = expected_profit(agent, [other], None, seed, best)
    return own, own.note


class _Afresh(BatchAgent):
    """Has a new copy of a user's agent play each season, so that none learns from the last."""

    compiled, one_at_a_time = False, True

    def __init__(self, given: Any, agent: BatchAgent) -> None:
        super().__init__(agent.market, agent.seat)
        self.information, self._given, self._agent = agent.information, given, agent
        for member in getattr(agent, "members", [agent]):
            if obstacle := member.runs_users_code and member.source.obstacle:
                raise InputError(f"each season that scores it needs a new copy, but {obstacle}")
        held = objects_in(given, _NOT_THE_AGENTS)
        self._generators = [one for one in held if isinstance(one, GENERATORS)]

    def seed_markets(self, seed: int | None, first_stream: int) -> None:
        """It is called before each season. Copies would all repeat their own generators' draws."""
        agent, seeds = self._agent, seed_sequence(seed, first_stream, _SCORING)
        for generator, own_seed in zip(
            self._generators, seeds.spawn(len(self._generators)), strict=True
        ):
            _reseed(generator, own_seed)
        if self._generators:
            agent = make_batch_agent(self._given, self.market, self.seat)
        self._copy = agent.for_batch(1, None)
        self._copy.seed_markets(seed, first_stream)

    def note_sales(self, slots: np.ndarray, sold: np.ndarray) -> None:
        self._copy.note_sales(slots, sold)

    def act_many(self, observations: np.ndarray, slots: np.ndarray) -> np.ndarray:
        return self._copy.act_many(observations, slots)


def _reseed(generator: Any, seed: np.random.SeedSequence) -> None:
    if isinstance(generator, random.Random | np.random.RandomState):
        generator.seed(int(seed.generate_state(1)[0]))
    else:
        generator.bit_generator.state = type(generator.bit_generator)(seed).state


def _marks(returned: Any, agents: list[BatchAgent]) -> set[str]:
    """What the agents see or know that a real firm's would not.

    A baseline for another market is no mark, since a learner may have estimated that market.
    """
    marks = {agent.information for agent in agents} - {"hidden"}
    members = [one for agent in agents for one in getattr(agent, "members", [agent])]
    for one in *members, *objects_in(returned, _NOT_THE_AGENTS):
        told = isinstance(one, _KNOW_THE_MODEL) and one.market == agents[0].market
        if told or (isinstance(one, BatchAgent) and vars(one).get("is_shipped")):
            marks.add("model")
    return marks
