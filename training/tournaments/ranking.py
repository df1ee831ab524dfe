"""From the matches to the ranking."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import NormalDist, fmean
from typing import Protocol

import numpy as np
from pydantic import BaseModel

from training.evaluation import Evaluation, Method, interval, share

_EPSILON = 0.01

EQUAL = 1e-9
"""Two profits are equal if they differ by less than this part."""


class Standing(BaseModel):
    """A place in the ranking. The means are over all opponents, both seats and all markets.

    Attributes:
        rank: One more than the number of entrants that earn more, so equal profits share a rank.
        interval: The 95% interval of `profit`. It is one point if the method is exact.
        tied_with: The entrants whose profit cannot be told apart from this one's, at 95%.
        alpha_rank: Its part of α-Rank's stationary distribution.
        share: Its profit as a part of the ceiling, against the opponents that have one.
        nash_conv_per_firm: In its match against itself, what a firm would gain by turning to its
            best response, as the mean of the two seats. It is 0 in an equilibrium.
        exploitability: What a best response earns against it, less what a firm earns in
            competition, which with alternating moves is FK against FK.
        risk: The mean over its matches of a season's standard deviation.
        collusion_index: That of its match against itself.
    """

    rank: int
    agent: str
    profit: float
    method: Method
    interval: tuple[float, float]
    tied_with: list[str]
    alpha_rank: float
    share: float | None
    nash_conv_per_firm: float | None
    exploitability: float | None
    leftover: float
    risk: float
    collusion_index: float | None
    sees_rival_stock: bool


class MatchResult(BaseModel):
    """Two entrants, by seat, in one market.

    Attributes:
        ceiling: By seat, the best response's profit against the other seat's entrant.
        histogram: By seat, how many simulated seasons' profits fell in each of some equal parts of
            `profit_range`.
    """

    market: str
    agents: tuple[str, str]
    outcome: Evaluation
    ceiling: tuple[float | None, float | None]
    collusion_index: float | None
    profit_range: tuple[float, float]
    histogram: list[list[int]]


class CheckToRank(Protocol):
    """What the ranking takes from the check of one entrant in one market."""

    information: str
    exploitability: float | None


def profit_table(labels: Sequence[str], matches: Iterable[MatchResult]) -> np.ndarray:
    """The mean profit over the matches' markets, by [seat, seat 0's entrant, seat 1's entrant]."""
    sums, counts = np.zeros((2, len(labels), len(labels))), np.zeros((len(labels), len(labels)))
    for match in matches:
        first, second = map(labels.index, match.agents)
        sums[:, first, second] += match.outcome.profit
        counts[first, second] += 1
    return sums / counts


def payoffs(labels: Sequence[str], matches: Iterable[MatchResult]) -> dict[str, dict[str, float]]:
    """Each entrant's profit against each, as the mean of the two seats."""
    table = profit_table(labels, matches)
    rows = ((table[0] + table[1].T) / 2).tolist()
    return {a: dict(zip(labels, row, strict=True)) for a, row in zip(labels, rows, strict=True)}


def alpha_rank(table: np.ndarray) -> np.ndarray:
    """Each entrant's mass, averaged over the seats, in α-Rank (Omidshafiei et al., 2019).

    Each seat is a population. In the limit of large α, a random mutant takes over its seat with
    chance 1 − ε if it earns more, ε if it earns less, and a half in a tie.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    count = table.shape[1]
    first, second, mutant = np.indices((count,) * 3).reshape(3, -1)
    flows = sparse.csr_array((count**2, count**2))
    for seat, after in enumerate([(mutant, second), (first, mutant)]):
        gain = table[seat][after] - table[seat, first, second]
        chance = 0.5 + (0.5 - _EPSILON) * np.sign(gain) * (abs(gain) > EQUAL * abs(table).max())
        places = after[0] * count + after[1], first * count + second
        flows += sparse.csr_array((chance, places), flows.shape)
    balance = (flows - sparse.diags_array(flows.sum(axis=0))).tolil()
    balance[0] = 1  # one equation follows from the others, and gives way to "the masses sum to one"
    mass = spsolve(balance.tocsc(), np.eye(1, count**2)[0]).reshape(count, count).clip(0)
    return (mass.sum(axis=0) + mass.sum(axis=1)) / 2


def rank(
    checks: Mapping[str, Sequence[CheckToRank]],
    matches: Sequence[MatchResult],
    groups: Sequence[list[list[float]]] | None,
) -> list[Standing]:
    """The standings, best first.

    All matches share their luck, so their errors are not independent. The seasons are therefore
    dealt into groups, each of which is a whole small tournament, and the intervals and ties come
    from the spread among those.

    Args:
        checks: By entrant, for each market.
        groups: For each match, the mean profits by [group][seat]. If they were not kept, the
            intervals and ties are the widest that the matches' standard errors allow.
    """
    labels = sorted(checks)
    if not labels:
        return []
    seats: dict[str, list[tuple[MatchResult, int]]] = {label: [] for label in labels}
    by_group: dict[str, list[np.ndarray]] = {label: [] for label in labels}
    for number, match in enumerate(matches):
        for seat, label in enumerate(match.agents):
            seats[label].append((match, seat))
            by_group[label] += [np.array(groups[number])[:, seat]] if groups else []
    profits = {a: fmean(match.outcome.profit[s] for match, s in seats[a]) for a in labels}
    masses = dict(zip(labels, alpha_rank(profit_table(labels, matches)), strict=True))
    order = sorted(labels, key=lambda label: -profits[label])

    means = {label: np.mean(rows, axis=0) for label, rows in by_group.items() if rows}

    def around(value: float, signs: Mapping[str, int]) -> tuple[float, float]:
        """The interval of a sum of entrants' profits, each with its sign."""
        if groups:
            return interval(value, np.sum([sign * means[a] for a, sign in signs.items()], axis=0))
        errors = (fmean(m.outcome.stderr[s] for m, s in seats[label]) for label in signs)
        reach = NormalDist().inv_cdf(0.975) * sum(errors)
        return value - reach, value + reach

    def tied(a: str, b: str) -> bool:
        low, high = around(profits[a] - profits[b], {a: 1, b: -1})
        return low <= EQUAL * abs(profits[a]) and high >= -EQUAL * abs(profits[a])

    standings = []
    for label, place in zip(order, ranks([profits[a] for a in order]), strict=True):
        own, profit = seats[label], profits[label]
        exact = all(match.outcome.method == "exact" for match, _ in own)
        bounded = [(m.outcome.profit[s], m.ceiling[s]) for m, s in own if m.ceiling[s] is not None]
        standings.append(
            Standing(
                rank=place,
                agent=label,
                profit=profit,
                method="exact" if exact else "simulated",
                interval=(profit, profit) if exact else around(profit, {label: 1}),
                tied_with=[other for other in order if other != label and tied(label, other)],
                alpha_rank=masses[label],
                share=share(*np.sum(np.array(bounded), axis=0)) if bounded else None,
                nash_conv_per_firm=nash_conv_per_firm(label, [match for match, s in own if s == 0]),
                exploitability=_mean(check.exploitability for check in checks[label]),
                leftover=fmean(match.outcome.leftover[seat] for match, seat in own),
                risk=fmean(match.outcome.std[seat] for match, seat in own),
                collusion_index=_mean(m.collusion_index for m, _ in own if len({*m.agents}) == 1),
                sees_rival_stock=checks[label][0].information == "full",
            )
        )
    return standings


def ranks(profits: Sequence[float]) -> list[int]:
    """The ranks of profits that are in falling order, such as 1, 2, 2, 4."""
    found: list[int] = []
    for place, profit in enumerate(profits):
        shared = place and math.isclose(profit, profits[found[-1] - 1], rel_tol=EQUAL)
        found.append(found[-1] if shared else place + 1)
    return found


def nash_conv_per_firm(label: str, matches: Sequence[MatchResult]) -> float | None:
    """(ceiling_0 − profit_0 + ceiling_1 − profit_1) / 2 in exact self-play, over the markets."""
    gains = [
        max(sum(filter(None, match.ceiling)) - sum(match.outcome.profit), 0.0) / 2
        for match in matches
        if match.agents == (label, label)
        and match.outcome.method == "exact"
        and None not in match.ceiling
    ]
    return fmean(gains) if gains else None


def money_form(ranking: Sequence[Standing]) -> str:
    """The format in which this ranking's profits are shown."""
    return "z,.1f" if any(abs(row.profit) >= 100 for row in ranking) else "z,.3f"


def ties(standing: Standing, ranking: Sequence[Standing]) -> str:
    """The ranks of those that it cannot be told apart from, such as "#2, #4–#7"."""
    runs: list[list[int]] = []
    for place in sorted({row.rank for row in ranking if row.agent in standing.tied_with}):
        if runs and runs[-1][-1] == place - 1:
            runs[-1].append(place)
        else:
            runs.append([place])
    return ", ".join(f"#{run[0]}" + f"–#{run[-1]}" * (len(run) > 1) for run in runs)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
