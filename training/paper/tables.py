"""Tables 1 to 4, computed on the `published` market."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from duopoly_env.markets import Market
from duopoly_env.solvers import equilibrium
from training.evaluation import Evaluation, Method, evaluate
from training.paper import published
from training.progress import progress_bar


@dataclass(frozen=True)
class PaperCell:
    """One figure, ours beside the paper's. Only a simulated profit has a `stderr`."""

    row: str
    column: str
    ours: float
    published: float
    difference: float
    method: Method = "exact"
    stderr: float | None = None


@dataclass(frozen=True)
class PaperTable:
    """One of the paper's tables, row by row."""

    number: int
    title: str
    note: str
    cells: list[PaperCell]

    def rows(self) -> list[dict[str, Any]]:
        """A flat record for each cell, with the table's number."""
        return [{"table": self.number} | asdict(cell) for cell in self.cells]


class PaperTables(list[PaperTable]):
    """The paper's tables, in their order."""

    def rows(self) -> list[dict[str, Any]]:
        """A flat record for each cell of each table."""
        return [row for table in self for row in table.rows()]


def compute_tables(market: Market, episodes: int, seed: int, progress: bool) -> list[PaperTable]:
    """All four."""
    sweep: dict[float, Evaluation] = {}
    with progress_bar("Simulating PK", len(published.SWEEP), progress) as report:
        for z in published.SWEEP:
            sweep[z] = evaluate(*[f"pk:z={z}"] * 2, market=market, episodes=episodes, seed=seed)
            report(len(sweep), f"z = {z}")
    same = {name: evaluate(name, name, market=market) for name in ("fk", "uk")} | {"pk": sweep[0.8]}
    error = max(max(outcome.stderr) for outcome in sweep.values())
    simulated = f"{episodes:,} simulated seasons, with a profit's standard error up to {error:.1f}"
    by_z = [c for z, row in published.SWEEP.items() for c in _outcome(f"z {z}", sweep[z], row)]
    by_name = [c for n, r in published.STRATEGIES.items() for c in _outcome(n.upper(), same[n], r)]
    return [
        PaperTable(
            1, "FK's value, with the rival at price 100 and stock 10", "Exact.", _values(market)
        ),
        PaperTable(2, "FK's price in period 20, with stock 10", "Exact.", _prices(market)),
        PaperTable(3, "PK against PK", f"Each row is {simulated}.", by_z),
        PaperTable(
            4,
            "Both firms play the same strategy",
            f"FK and UK are exact, and PK is {simulated}. The published UK row is not "
            "reproduced: the paper's equations 19 and 20 give ours.",
            by_name,
        ),
    ]


def _values(market: Market) -> list[PaperCell]:
    values = equilibrium(market).values[0][:, market.prices.index(100) + 1, :, 10]
    return [
        _exact(f"stock {stock}", f"period {period}", values[period, stock], theirs)
        for stock, row in published.VALUES.items()
        for period, theirs in zip(published.VALUE_PERIODS, row, strict=True)
    ]


def _prices(market: Market) -> list[PaperCell]:
    levels, prices = equilibrium(market).tables[0][20, 0, :, 10], (0.0, *market.prices)
    situations = [(0, 0, published.PRICE_ALONE)] + [
        (price, stock, theirs)
        for price, row in published.PRICES.items()
        for stock, theirs in zip(published.RIVAL_STOCKS, row, strict=True)
    ]
    return [
        _exact(f"rival at {p}", f"its stock {m}", prices[levels[prices.index(p), m]], theirs)
        for p, m, theirs in situations
    ]


def _exact(row: str, column: str, ours: float, theirs: float) -> PaperCell:
    return PaperCell(row, column, float(ours), theirs, float(ours - theirs))


def _outcome(row: str, outcome: Evaluation, printed: Sequence[float]) -> Iterator[PaperCell]:
    measured = *outcome.profit, *outcome.leftover, *outcome.std
    errors = [*(error or None for error in outcome.stderr), *[None] * 4]
    for name, ours, theirs, error in zip(
        published.MEASURES, measured, printed, errors, strict=True
    ):
        yield PaperCell(row, name, ours, theirs, ours - theirs, outcome.method, error)
