"""Where an agent's profit went, against the best response to its opponent.

With the best response's action values `Q` and values `V`, and the chance `d` of each situation
when the agent itself plays, the gap is a sum over situations:

    ceiling − profit = Σₜ δᵗ · Σₛ dₜ(s) · (Vₜ(s) − Qₜ(s, the agent's price))

An agent that does not see the rival's stock must ask one price in all the situations that look
alike to it. Its better price is the one that maximises `Σ dₜ(s) · Qₜ(s, price)` over those.
"""

import heapq
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agents.making import make_batch_agent
from duopoly_env.agent import BatchAgent
from duopoly_env.errors import InputError, UnsolvableError, whole_number
from duopoly_env.markets import Market, MarketLike, level_prices, load_market
from duopoly_env.solvers import (
    MoveValues,
    best_profit,
    best_response_moves,
    check_solvable,
    profits,
)
from duopoly_env.user_agents import check_exact
from training.agent_files import agent_name
from training.evaluation.explanation_page import explanation_page
from training.evaluation.explanation_results import Explanation, Mistake, Part
from training.files import PathLike, claim, write

_MOST_MISTAKES = 8
_ROUNDING = 1e-9  # as a share of the largest action value


def explain(
    agent: Any,
    opponent: Any,
    *,
    market: MarketLike | None = None,
    seat: int | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> Explanation:
    """Say exactly where a memoryless agent earns less than the best response would.

    Args:
        agent: The agent to explain, in any form that `agents.make` takes.
        opponent: Its opponent, which must be memoryless too.
        market: A market, a preset's name or a TOML file. By default it is the one that `agent`
            was made for, or else the default market.
        seat: The agent's seat. By default it is the one that `agent` was made for, or else 0.
        out: An HTML file in which to write the explanation as a page.
        overwrite: Replace that file if it exists.

    Raises:
        UnsolvableError: If one of the two has memory, or the market is too large.
    """
    seated = isinstance(agent, BatchAgent)
    market = load_market((agent.market if seated else "default") if market is None else market)
    seat = whole_number("seat", (agent.seat if seated else 0) if seat is None else seat, 0, 1)
    check_solvable(market, "an explanation", planes=0)
    if out is not None and Path(out).suffix.lower() in (".py", ".toml"):
        raise InputError(f"the explanation is a page to write: name it like why.html, not {out}")
    path = None if out is None else claim(out, overwrite)
    own, rival = make_batch_agent(agent, market, seat), make_batch_agent(opponent, market, 1 - seat)
    try:
        check_exact(sorted([own, rival], key=lambda each: each.seat))
    except UnsolvableError as reason:
        raise UnsolvableError(f"only an exact score can be explained, and {reason}") from None
    explanation = _explanation(own, rival)
    if path:
        write(path, explanation_page(explanation, agent_name(agent), agent_name(opponent)))
    return explanation


def _explanation(agent: BatchAgent, rival: BatchAgent) -> Explanation:
    market, seat, sees = agent.market, agent.seat, agent.layout.visibility.rival_stock
    policies = [a.policy for a in sorted([agent, rival], key=lambda a: a.seat)]
    parts, mistakes = list[Part](), list[Mistake]()
    for move in best_response_moves(market, policies, seat):
        seen = _as_seen(market, move, sees)
        parts += _parts(market, move.period, seen)
        mistakes += _mistakes(market, move.period, seen)
    return Explanation(
        seat=seat,
        profit=profits(market, policies)[seat],
        ceiling=best_profit(market, rival.policy, seat),
        sees_rival_stock=sees,
        parts=sorted(parts, key=lambda part: part.period),
        mistakes=heapq.nlargest(_MOST_MISTAKES, mistakes, key=lambda mistake: mistake.cost),
    )


class _Seen(NamedTuple):
    """One move, by [standing level, rival's level, stock, rival's stock].

    An axis has length one if the agent cannot see it or, for its own price, does not use it.
    """

    chance: np.ndarray
    price: np.ndarray
    better_price: np.ndarray
    loss: np.ndarray
    avoidable: np.ndarray


def _as_seen(market: Market, move: MoveValues, sees_rival_stock: bool) -> _Seen:
    prices, chances, loss = level_prices(market), move.chances, move.losses
    if len(move.policy) == 1:
        chances, loss = chances.sum(axis=0, keepdims=True), loss.sum(axis=0, keepdims=True)
    weights = market.discount**move.period * chances
    values = move.action_values
    if sees_rival_stock:
        best, avoidable = values.argmax(axis=-1)[None], loss
    else:
        expected = np.einsum("olsr,lsra->olsa", weights, values)[:, :, :, None]
        if_seen = np.einsum("olsr,lsr->ols", weights, values.max(axis=-1))[..., None]
        chances, loss = chances.sum(axis=3, keepdims=True), loss.sum(axis=3, keepdims=True)
        best, avoidable = expected.argmax(axis=-1), loss - (if_seen - expected.max(axis=-1))
    price = move.policy @ prices[1:] if move.policy.ndim == 5 else prices[move.policy]
    price = price if sees_rival_stock else price[..., -1:]
    is_mistake = avoidable > _ROUNDING * np.abs(values[:, 1:]).max() * chances
    is_mistake[:, :, 0] = False
    better = np.where(is_mistake, prices[best + 1], price)
    return _Seen(*np.broadcast_arrays(chances, price, better, loss, avoidable * is_mistake))


def _parts(market: Market, period: int, seen: _Seen) -> list[Part]:
    """The sums for each stock that the agent can have in this period."""
    weighted = seen.chance * seen.price, seen.chance * seen.better_price
    sums = (a.sum(axis=(0, 1, 3)) for a in (seen.chance, *weighted, seen.loss, seen.avoidable))
    return [
        Part(
            period=period,
            stock=None if market.unlimited else stock,
            chance=chance,
            price=price / chance,
            better_price=better / chance,
            loss=loss,
            avoidable=avoidable,
        )
        for stock, (chance, price, better, loss, avoidable) in enumerate(zip(*sums, strict=True))
        if stock > 0 and chance > 0
    ]


def _mistakes(market: Market, period: int, seen: _Seen) -> list[Mistake]:
    """The period's costliest situations."""
    prices, shape = level_prices(market), seen.avoidable.shape
    costliest = np.argsort(-seen.avoidable, axis=None, kind="stable")[:_MOST_MISTAKES]
    return [
        Mistake(
            period=period,
            own_price=prices[at[0]] if shape[0] > 1 else None,
            rival_price=prices[at[1]],
            stock=None if market.unlimited else at[2],
            rival_stock=None if market.unlimited or shape[3] == 1 else at[3],
            chance=seen.chance[at],
            price=seen.price[at],
            better_price=seen.better_price[at],
            cost=seen.avoidable[at],
        )
        for at in zip(*np.unravel_index(costliest, shape), strict=True)
        if seen.avoidable[at] > 0
    ]
