"""What can be earned in a task without learning, and what can be earned at best."""

from contextlib import suppress

from pydantic import BaseModel

from duopoly_env.baselines import Fixed, HiddenResponse
from duopoly_env.errors import InputError, UnsolvableError
from duopoly_env.solvers import best_profit, check_induction_fits
from training.benchmarking.tasks import TaskDefinition
from training.evaluation import expected_profit


class TaskBounds(BaseModel):
    """A task's yardsticks.

    Attributes:
        ceiling: The best response's profit.
        floor: The best fixed price's share of that.
        limit: The hidden response's share, or None if it cannot be solved.
    """

    ceiling: float
    floor: float
    limit: float | None = None


def solve_bounds(task: TaskDefinition) -> TaskBounds:
    """A job, for a task with a rival.

    Raises:
        InputError: If the task has no ceiling above 0.
    """
    market, [seat], rival = task.market, task.seats, task.rival
    assert rival is not None
    try:
        check_induction_fits(market, "a benchmark's score", action_values=True)
        best = best_profit(market, rival.policy, seat)
    except UnsolvableError as reason:
        raise InputError(f"the task {task.name}: {reason}") from None
    if best <= 0:
        raise InputError(f"the task {task.name}: no price earns a profit there, so it has no score")
    fixed = (Fixed(market, seat, price) for price in market.prices)
    floor = max(expected_profit(agent, [rival], None, 0).profit for agent in fixed)
    bounds = TaskBounds(ceiling=best, floor=floor / best)
    with suppress(UnsolvableError):
        bounds.limit = HiddenResponse(market, seat, rival).profit / best
    return bounds
