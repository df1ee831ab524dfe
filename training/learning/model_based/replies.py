"""The rival's replies: the chance of each price by period, our price, its stock and our stock.

The chances are a mix of four logistic bells over the grid. A network gives each bell's weight, its
width, and its distance from an anchor. The anchors are the middle of the grid, our own price, and
what FK and UK would ask in the estimated market. So the rival may price by its own situation, by
ours, or much as one that maximises its profit does, and its replies decide which.

The rival's stock is hidden, so the fit is by expectation-maximisation: the chances of its stocks
follow from the network, and the network is trained on stocks that are drawn by those chances.
"""

import math
from functools import partial

import numpy as np
from scipy.special import expit

from duopoly_env.markets import Market
from duopoly_env.solvers import equilibrium, sticky_table
from training.learning.model_based.network import Perceptron
from training.learning.model_based.record import FirmRecord
from training.learning.model_based.rival_stock import RivalMoves, rival_moves, stock_chances

_SPANS = np.array([1 / 8, 1 / 20, 1 / 20, 1 / 20], np.float32)  # of the grid, for a unit of output
_WIDTH, _BATCH, _STEPS, _RATE = 32, 128, 400, 8e-3  # the network's; the steps are for each round
_ROUNDS = 8
_SPREAD = 0.3  # of the normal prior on the network's weights
_MOST_CASES = 1_000_000  # moves times the rival's stocks, in a fit. Older seasons are left out.
FITTING_BYTES = 300 * _MOST_CASES
_BLOCK = 20_000  # cells that go through the network at one time
_LEAST_CHANCE = 1e-4  # so that no reply is impossible
_TRUST = 2  # the number of replies seen in a situation that count as much as the network does there


def estimate_replies(
    market: Market, seat: int, seen: FirmRecord, effort: float, rng: np.random.Generator
) -> np.ndarray:
    """The table of chances of the rival of the firm in `seat`. An effort of 1 is a full fit.

    Each fit starts afresh. One that went on from a few seasons would keep their wrong ideas of
    which price goes with which stock.
    """
    bells = _Bells(market, 1 - seat, rng)
    seen = seen.latest(
        int(_MOST_CASES * min(effort, 1) / market.horizon / market.opening_stock[1 - seat])
    )
    cases = _PossibleMoves(rival_moves(market, seat, seen), bells.shape)
    rounds, steps = (math.ceil(most * effort**0.5) for most in (_ROUNDS, _STEPS))
    counts = cases.counts(bells.likelihoods(cases.cells, cases.replies))
    for _ in range(rounds if counts.any() else 0):
        drawn = rng.choice(len(counts), (steps, _BATCH), p=counts / counts.sum())
        bells.train(
            cases.cells[drawn], cases.replies[drawn], float(_BATCH / counts.sum() / _SPREAD**2)
        )
        counts = cases.counts(bells.likelihoods(cases.cells, cases.replies))
    table = bells.table()
    table[cases.cells, cases.replies - 1] += counts / _TRUST
    table /= table.sum(axis=1, keepdims=True)
    return table.reshape(market.horizon, 1, *bells.shape[1:], -1)


class _Bells:
    """The network, and the chances that its outputs stand for.

    A *cell* is a situation's place in a flat array by [period, our level, its stock, our stock].
    """

    def __init__(self, market: Market, seat: int, rng: np.random.Generator) -> None:
        stocks, top = market.opening_stock, len(market.prices)
        self.shape = market.horizon, top + 1, stocks[seat] + 1, stocks[1 - seat] + 1
        self._spans = _SPANS * top
        self._edges = np.r_[-1e4, np.arange(1.5, top), 1e4].astype(np.float32)

        period, level, stock, our_stock = np.indices(self.shape, sparse=True)
        left = market.horizon - period
        uk = sticky_table(market, seat)[:, 0]
        fk = uk if market.simultaneous else equilibrium(market).tables[seat][:, 0]
        inputs = [period / market.horizon, 1 / left, 2 * level / top, level == 0]
        inputs += [stock / stock.max(), 1 / stock.clip(1), np.log(stock.clip(1) / left) / 4]
        inputs += [our_stock / our_stock.max(), 1 / our_stock.clip(1)]
        inputs += [fk / top, uk / top, fk < level, uk < level]
        self._inputs = 4 * _by_cell(inputs) - 2
        self._anchors = _by_cell([top / 2 + 0 * our_stock, level, fk, uk])
        self._network = Perceptron([len(inputs), _WIDTH, _WIDTH, 3 * len(_SPANS)], rng)

    def _bells(self, cells: np.ndarray, outputs: np.ndarray) -> tuple[np.ndarray, ...]:
        """The weights, centres and widths, by [cell, bell]."""
        scores, shifts, spreads = outputs.reshape(len(outputs), 3, -1).swapaxes(0, 1)
        weights, widths = (
            np.exp(scores.clip(-30, 30)),
            np.exp(spreads.clip(-5, 3)) * self._spans / 2,
        )
        weights /= weights.sum(axis=1, keepdims=True)
        return weights, self._anchors[cells] + shifts * self._spans, widths

    def likelihoods(self, cells: np.ndarray, replies: np.ndarray) -> np.ndarray:
        found = np.empty(len(cells))
        for part in (slice(first, first + _BLOCK) for first in range(0, len(cells), _BLOCK)):
            outputs, reply = self._network(self._inputs[cells[part]]), replies[part]
            weights, centres, widths = self._bells(cells[part], outputs)
            below = expit((self._edges[[reply - 1, reply]][..., None] - centres) / widths)
            found[part] = (weights * (below[1] - below[0])).sum(axis=1)
        return found + _LEAST_CHANCE

    def train(self, cells: np.ndarray, replies: np.ndarray, decay: float) -> None:
        """Take a step for each row of cells and replies, at a rate that falls to 0."""
        for step, batch in enumerate(zip(cells, replies, strict=True)):
            rate = _RATE * min(1, 2 - 2 * step / len(cells))
            self._network.climb(self._inputs[batch[0]], partial(self._slope, *batch), rate, decay)

    def _slope(self, cells: np.ndarray, replies: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """The gradient of the logarithm of `likelihoods` in the network's outputs."""
        weights, centres, widths = self._bells(cells, outputs)
        edges = (self._edges[[replies - 1, replies]][..., None] - centres) / widths
        below = expit(edges)
        terms, density = weights * (below[1] - below[0]), weights * below * (1 - below)
        total = terms.sum(axis=1, keepdims=True)
        by_shift = (density[0] - density[1]) * self._spans / widths
        by_spread = density[0] * edges[0] - density[1] * edges[1]
        return np.hstack([terms - weights * total, by_shift, by_spread]) / (total + _LEAST_CHANCE)

    def table(self) -> np.ndarray:
        """The network's chances, by [cell, action]."""
        table = np.empty((len(self._inputs), len(self._edges) - 1))
        for cells in np.arange(len(table)).reshape(self.shape[0], -1):
            weights, centres, widths = self._bells(cells, self._network(self._inputs[cells]))
            below = np.tanh((self._edges - centres[..., None]) / widths[..., None] / 2)
            table[cells] = np.diff(np.einsum("cb,cbe->ce", weights, below)).clip(0) / 2
        return table


class _PossibleMoves:
    """The distinct pairs of a cell and a reply that the rival's moves may have been.

    Its stock may have been any. Ours lay on one side or the other of its expected value.
    """

    def __init__(self, moves: RivalMoves, shape: tuple[int, ...]) -> None:
        self._moves, self._seen = moves, moves.reply > 0
        self._stocks, ours = np.arange(1, shape[2]), moves.stock[self._seen]
        sides = np.stack([np.floor(ours), np.ceil(ours)]).astype(int)
        self._sides = np.stack([1 - ours % 1, ours % 1])[..., None]  # the chance of each
        period, level = np.nonzero(self._seen)[1], moves.level[self._seen]
        cells = np.ravel_multi_index((period, level, 0 * period, sides), shape)
        pairs, which = np.unique(cells * shape[1] + moves.reply[self._seen], return_inverse=True)
        self.cells = (pairs[:, None] // shape[1] + self._stocks * shape[3]).ravel()
        self.replies = np.repeat(pairs % shape[1], len(self._stocks))
        self._cases = which.reshape(*cells.shape, 1) * len(self._stocks) + self._stocks - 1

    def counts(self, likelihoods: np.ndarray) -> np.ndarray:
        """How often each case is expected to have occurred, if these are the replies' chances."""
        joint = likelihoods[self._cases] * self._sides  # by [side, move, its stock]
        by_stock = np.ones((*self._seen.shape, len(self._stocks)))
        by_stock[self._seen] = joint.sum(axis=0)
        joint *= (stock_chances(self._moves, by_stock) / by_stock)[self._seen]
        return np.bincount(self._cases.ravel(), joint.ravel())


def _by_cell(arrays: list[np.ndarray]) -> np.ndarray:
    return np.stack(np.broadcast_arrays(*arrays), -1, dtype=np.float32).reshape(-1, len(arrays))
