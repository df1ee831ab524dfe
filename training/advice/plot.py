"""A picture of an advice: why this price, on what evidence, and what comes after it."""

from typing import TYPE_CHECKING

import numpy as np

from training.advice.figures import COVERAGE
from training.advice.results import Advice
from training.advice.situation import FirmState
from training.advice.table import PriceTable
from training.plotting import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ADVISED = "tab:red"


def plot_advice(
    advice: Advice,
    table: PriceTable,
    state: FirmState,
    draws: tuple[np.ndarray, np.ndarray],
    asked: np.ndarray,
) -> "Figure":
    """`draws` has the profits and the rates by [draw, action], and `asked` the log's prices."""
    prices, limited = np.array(table.situation.rules.prices), advice.stock is not None
    figure, (panels,) = new_figure(13 if limited else 9, 4.2, columns=2 + limited)
    figure.suptitle(f"Ask {advice.price:g} in period {advice.period}")
    profits, rates = draws
    _band(panels[0], prices, profits - profits[:, prices == advice.price])
    panels[0].axvspan(*advice.nearly_as_good, color=_ADVISED, alpha=0.1, label="nearly as good")
    panels[0].axhline(0, color="grey", linewidth=0.8)
    panels[0].set(title="Another price now", ylabel="profit, less the advised price's")
    _band(panels[1], prices, rates)
    panels[1].plot(*_rug(asked), "k|", alpha=0.5, label="asked in the log")
    panels[1].set(title="Demand now", ylabel="sales in the period")
    for axes in panels[:2]:
        axes.axvline(advice.price, color=_ADVISED, label="advised")
        axes.set_xlabel("your price")
        axes.legend(fontsize="small")
    if limited:
        _plan(figure, panels[2], table, state, float(np.median(asked)))
    return figure


def _band(axes: "Axes", prices: np.ndarray, draws: np.ndarray) -> None:
    ends = np.quantile(draws, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2], axis=0)
    axes.fill_between(prices, *ends, alpha=0.2, label=f"{COVERAGE:.0%} interval")
    axes.plot(prices, draws.mean(axis=0), label="expected")


def _rug(asked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct = np.unique(asked)
    shown = distinct[:: len(distinct) // 500 + 1]
    return shown, np.zeros_like(shown)


def _plan(
    figure: "Figure", axes: "Axes", table: PriceTable, state: FirmState, usual: float
) -> None:
    rules, seat, _, names, _ = table.situation
    state = state._replace(price=state.price or usual, rival_price=state.rival_price or usual)
    _, level, rival, _ = table.planning.place(table.levels, state)
    prices = np.take(rules.prices, table.levels[:, level, rival, 1:, 0] - 1)
    lot = table.planning.lots[seat]
    extent = -0.5, rules.horizon - 0.5, lot / 2, rules.opening_stock[seat] + lot / 2
    image = axes.imshow(prices.T, origin="lower", aspect="auto", extent=extent)
    figure.colorbar(image, ax=axes, label="advised price")
    axes.plot(state.period, state.stock, "o", color=_ADVISED, markeredgecolor="white")
    ticks = np.unique(np.linspace(0, rules.horizon - 1, 4).astype(int)).tolist()
    axes.set_xticks(ticks, [str(names.name(tick)) for tick in ticks], fontsize="small")
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.set(
        title=f"The plan, after {state.price:g} and the rival's {state.rival_price:g}",
        xlabel="period",
    )
    axes.set_ylabel("stock")
    axes.grid(visible=False)
