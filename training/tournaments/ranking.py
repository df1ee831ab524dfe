"""From the matches to the ranking."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

import numpy as np

from training.evaluation import interval, share
from training.tournaments.play.jobs import EntrantCheck
from training.tournaments.results import EQUAL, Match, Standing, nash_conv_per_firm, ranks

_EPSILON = 0.01


def profit_table(labels: Sequence[str], matches: Iterable[Match]) -> np.ndarray:
    """The mean profit over the matches' markets, by [seat, seat 0's entrant, seat 1's entrant]."""
    sums, counts = np.zeros((2, len(labels), len(labels))), np.zeros((len(labels), len(labels)))
    for match in matches:
        first, second = map(labels.index, match.agents)
        sums[:, first, second] += match.outcome.profit
        counts[first, second] += 1
    return sums / counts


def payoffs(labels: Sequence[str], matches: Iterable[Match]) -> dict[str, dict[str, float]]:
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
    checks: Mapping[str, Sequence[EntrantCheck]],
    matches: Sequence[Match],
    groups: Sequence[list[list[float]]],
) -> list[Standing]:
    """The standings, best first.

    All matches share their luck, so their errors are not independent. The seasons are therefore
    dealt into groups, each of which is a whole small tournament, and the intervals and ties come
    from the spread among those.

    Args:
        checks: By entrant, for each market.
        groups: For each match, the mean profits by [group][seat].
    """
    labels = sorted(checks)
    if not labels:
        return []
    seats: dict[str, list[tuple[Match, int]]] = {label: [] for label in labels}
    sums = dict.fromkeys(labels, np.zeros(len(groups[0])))
    for match, means in zip(matches, groups, strict=True):
        for seat, label in enumerate(match.agents):
            seats[label].append((match, seat))
            sums[label] = sums[label] + np.array(means)[:, seat]
    by_group = {label: sums[label] / len(seats[label]) for label in labels}
    profits = {a: fmean(match.outcome.profit[s] for match, s in seats[a]) for a in labels}
    masses = dict(zip(labels, alpha_rank(profit_table(labels, matches)), strict=True))
    order = sorted(labels, key=lambda label: -profits[label])

    def tied(a: str, b: str) -> bool:
        low, high = interval(profits[a] - profits[b], by_group[a] - by_group[b])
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
                interval=(profit, profit) if exact else interval(profit, by_group[label]),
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
