"""A user's rule as an entry. It plays in the task's own environments, which record its moves."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from duopoly_env.agent import BatchAgent, situations
from duopoly_env.errors import InputError
from duopoly_env.user_code import switching
from training.benchmarking.interface import BenchmarkTask, definition_of
from training.learning import RuleLearner, TaskFacts, tabulated


def learn_by_rule(name: str, make: Callable[[TaskFacts], Any], task: BenchmarkTask) -> Any:
    """Play whole seasons until the budget is spent or it has converged, and give its agents."""
    market, seats, rival = (whole := definition_of(task)).market, whole.seats, whole.rival
    rules = [
        RuleLearner(name, make, TaskFacts(task.name, seed, task.steps, market, seat), market)
        for seed, seat in enumerate(seats, task.seed * len(seats))
    ]
    env, play = (task.env(), _play_itself) if rival is None else (task.make(), _play_rival)
    with switching():
        while sum(rule.steps for rule in rules) < task.steps * len(rules):
            play(env, rules)
            if all(rule.converged for rule in rules):
                break
    agents = [rule.agent(rule.seat) for rule in rules]
    if rival is None:
        return [_to_score(*own) for own in zip(rules, agents, agents[::-1], strict=True)]
    return _to_score(rules[0], agents[0], rival, may_simulate=True)


def _play_rival(env: Any, rules: Sequence[RuleLearner]) -> None:
    [rule], observation, profit, over = rules, env.reset()[0], 0.0, False
    while not over:
        observation, profit, over, _, _ = env.step(_move(rule, observation, profit))
    rule.end_season(profit)


def _play_itself(env: Any, rules: Sequence[RuleLearner]) -> None:
    env.reset()
    for firm in env.agent_iter():
        rule = rules[env.possible_agents.index(firm)]
        observation, profit, over, _, _ = env.last()
        if over:
            rule.end_season(profit)
        env.step(None if over else _move(rule, observation, profit))


def _move(rule: RuleLearner, observation: np.ndarray, profit: float) -> int:
    period, _, level, *_ = situation = next(situations(rule.layout, observation[None]))
    if rule.market.unlimited:  # only the profit shows the sales then, unless it sold at cost
        sold, margin = rule.viewer.sold, rule.market.prices[level - 1] - rule.market.cost[rule.seat]
        rule.viewer.sold = None if sold is None or not margin else sold + profit / margin
        rule.viewer.sold = rule.viewer.sold if period else 0
    return rule.move(rule.viewer.see(situation, observation), profit)


def _to_score(
    rule: RuleLearner, agent: BatchAgent, rival: BatchAgent, may_simulate: bool = False
) -> Any:
    """The rule's own policy, or its table if it is memoryless and has not declared that."""
    table, cause = (agent, "") if agent.memoryless else tabulated(agent, rival)
    if cause and not may_simulate:
        raise InputError(f"self-play needs a table, and the agent of {rule.name} is none: {cause}")
    if table is agent:
        return rule.policy
    vars(table)["made_from"] = rule.policy  # in which scoring looks for what earns a mark
    return table
