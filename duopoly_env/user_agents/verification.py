"""Verify a user's claim that an agent is memoryless.

One copy of the agent plays real seasons. A new copy is then shown the same observations in a
shuffled order, in other batches and with other seeds. If the move depends on the observation alone,
the two agree. An agent that gives its chances must also draw its moves by them, each independently
of the last.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from duopoly_env.agent import BatchAgent, GivenTable, Match, Viewer, situations
from duopoly_env.engine import AT_RANDOM
from duopoly_env.errors import AgentError
from duopoly_env.markets import Market
from duopoly_env.user_agents.player import Player

LOOKS_BACK = "it reads view.sales or view.history"
DRAWS = (
    "it draws random numbers when it is asked, so its answers are not certain. If it explores or "
    "samples, give each price's chance, and draw nothing"
)
LOADS_IF_IT_DRAWS = 60  # more copies are compared if a draw in loading may decide its prices
_SAME_CHANCE, _SAME_SHARE = 1e-5, 1e-4  # what rounding may add to a chance, and as a share of it
_MOST_CLOSE_CALLS = 10
_FEW_ROWS = 3
_MANY_CALLS = 250  # since a toss for each call, from a generator that we cannot see, shows in few


class MemoryTrial(NamedTuple):
    """What an agent did in real seasons, by [move]. Its answers are actions, or else chances."""

    observations: np.ndarray
    answers: np.ndarray
    objection: str | None  # why it is not memoryless
    draws: bool  # whether it used a random generator


def seasons_for(market: Market, moves: int) -> int:
    """The number of seasons in which a firm makes at most about so many moves."""
    return max(moves // max(market.horizon, 20), 2)


def try_alone(agent: BatchAgent) -> list[MemoryTrial]:
    """Trials against rivals that set random prices, and that hold a low, middle or high one."""
    market, top, trials = agent.market, len(agent.market.prices), []
    for seed, level in enumerate((AT_RANDOM, 1, (top + 1) // 2, top)):
        table = np.full((1,) * 5, level)
        seats = range(market.firms)
        seated = [agent if s == agent.seat else GivenTable(market, s, table) for s in seats]
        moves = 2_000 if level == AT_RANDOM else 200
        trials += try_together(seated, [agent], seasons_for(market, moves), seed)
        if trials[-1].objection:
            break
    return trials


def try_together(
    agents: Sequence[BatchAgent], tried: Sequence[BatchAgent], seasons: int, seed: int
) -> list[MemoryTrial]:
    """A trial of each of the `tried`, in a match among `agents`."""
    seats = [agent.seat for agent in tried]
    size = 1 if any(agent.one_at_a_time for agent in agents) else -(-seasons // 2)
    match = Match(agents[0].market, agents, size)
    playing = [a for a in match.asked if isinstance(a, Player) and a.seat in seats]
    for agent in playing:
        agent.record = []
    for season in range(0, seasons, size):
        match.seed(seed, season)
        match.open(match.batch.rows)
    return [_trial(agent, seed) for agent in playing]


def first_difference(
    agent: Player, shown: np.ndarray, given: np.ndarray, again: np.ndarray
) -> str | None:
    """In words, the first of the observations `shown` to which there were two answers."""
    if given.shape != again.shape:
        return "it gave chances at one time and actions at another"
    if given.ndim > 1:
        differs = (abs(given - again) > _SAME_CHANCE + _SAME_SHARE * given).any(axis=1)
    else:
        differs = given != again
    if not differs.any():
        return None
    rows = np.flatnonzero(differs)
    if given.ndim == 1:
        distinct = rows[np.unique(shown[rows], axis=0, return_index=True)[1]]
        close = (agent.is_close_call(shown, row, given[row], again[row]) for row in distinct)
        if len(distinct) <= _MOST_CLOSE_CALLS and all(close):
            return None
    row = rows[0]
    viewer = Viewer(agent.market, agent.layout)
    view = viewer.see(next(situations(agent.layout, shown[row, None])), shown[row])
    both = "gave two different sets of probabilities"
    if given.ndim == 1:
        first, second = (agent.market.prices[answers[row]] for answers in (given, again))
        both = f"asked both {first:g} and {second:g}"
    return f"it {both} in one situation ({view}), so {agent.why_answers_differ}"


def repeats_with_a_seed(player: Player, trial: MemoryTrial) -> bool:
    """Whether a season's worth of calls, each with the same seed and rows, get the same answers."""
    shown, answers = trial.observations[:100], set()
    for _ in range(player.market.horizon):
        player.reset(0)
        answers.add(player.behaviour(shown).tobytes())
    return len(answers) == 1


def _trial(played: Player, seed: int) -> MemoryTrial:
    assert played.record is not None
    slots, *columns = zip(*played.record, strict=True)
    order = np.argsort(np.concatenate(slots), kind="stable")  # each market's moves in turn
    gives_chances = all(rows is not None for rows in columns[-1])
    observations, actions = (np.concatenate(column)[order] for column in columns[:2])
    answers = np.concatenate(columns[-1])[order] if gives_chances else actions
    looked_back = any(viewer.looked_back for viewer in played.viewers)
    objection = LOOKS_BACK if looked_back else _ask_again(played, observations, answers, seed)
    drew = any(loaded.drew_while_loading for loaded in played.copies)
    for other in range(LOADS_IF_IT_DRAWS if drew and seed == 0 else 0):
        some = slice(None, None, -(-len(answers) // 30))
        objection = objection or _ask_again(played, observations[some], answers[some], other + 1)
    if objection is None and gives_chances and not _drawn_by(actions, answers):
        objection = "its moves are not independent draws from its probabilities"
    return MemoryTrial(observations, answers, objection, played.has_drawn)


def _ask_again(
    played: Player, observations: np.ndarray, answers: np.ndarray, seed: int
) -> str | None:
    fresh = played.for_batch(1, seed + 2**32)
    order = np.random.default_rng(seed).permutation(len(observations))
    try:
        many = seed == 0 and played.agent.answers_batches and answers.ndim == 1
        ends = range(_FEW_ROWS, len(order), _FEW_ROWS)[: _MANY_CALLS if many else 1]
        parts = np.split(observations[order], ends)
        again = np.concatenate([fresh.behaviour(part) for part in parts])
    except AgentError as error:
        return f"asked out of turn, it {error.reason}"
    return first_difference(played, observations[order], answers[order], again)


def _drawn_by(actions: np.ndarray, chances: np.ndarray) -> bool:
    """Whether each action, the likeliest one, and a repeat come as often as the chances say.

    Each count less its expectation is a martingale. By Freedman's inequality, an honest agent
    strays past the bound in any one of them with a chance below 10⁻⁹.
    """
    moves, chances = np.arange(len(actions)), chances.astype(float)
    special = np.array([chances.argmax(1), np.append(0, actions[:-1])])  # [kind, move]
    counts = np.append(
        np.bincount(actions, minlength=chances.shape[1]), (special == actions).sum(1)
    )
    means = np.column_stack([chances, chances[moves, special].T])
    bound = 6.6 * np.sqrt((means * (1 - means)).clip(0).sum(0)) + 15
    return bool(chances[moves, actions].all() and (abs(counts - means.sum(0)) <= bound).all())
