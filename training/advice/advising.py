"""From a log to a price, step by step."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from duopoly_env.errors import InputError, warn, whole_number
from duopoly_env.markets import Market, MarketLike, load_market
from duopoly_env.solvers import solver_progress
from training.advice.estimates import Estimates, estimate
from training.advice.figures import gain_figures, price_figures
from training.advice.history import with_stock
from training.advice.planning import Outcome, PlanningMarket
from training.advice.plot import plot_advice
from training.advice.results import Advice
from training.advice.saving import folder_for_advice, save_advice
from training.advice.situation import Situation, asked_state, find_situation
from training.advice.table import PriceTable
from training.files import PathLike
from training.fitting import (
    FAR,
    MOST_MULTIPLIERS,
    CheckedLog,
    LogOptions,
    Remarks,
    SalesLog,
    read_log,
)
from training.progress import progress_bar

_LEAST_ROWS, _LEAST_SEASONS = 5, 3
_CLEAR_RISE = 1.5


def advise(
    log: Any,
    out: PathLike | None = None,
    *,
    market: MarketLike | None = None,
    seat: int = 0,
    cost: float | None = None,
    period: Any = None,
    stock: int | None = None,
    price: float | None = None,
    rival_price: float | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    cycle: int = 1,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Advice:
    """Advise a price from a firm's log of sales, for the log's next period or for a given state.

    The demand and the rival's replies are estimated as the learner `model-based` does it, and the
    advice is the hidden response to them. Each warning is also issued as an `InputWarning`.

    Args:
        log: A path or a data frame, which is read as by `fit`.
        out: A folder for the whole table, the agent and a picture.
        market: What the firm knows: the horizon, the prices, the stocks, its cost and the moves.
            Its demand is not used. By default they come from the log.
        seat: The firm's seat.
        cost: The cost of a sale. By default it is the market's, or else 0.
        period: The period to advise on, as the log writes it.
        stock: The stock that is left then.
        price: The firm's last price before it.
        rival_price: The rival's last price before it, or 0 for no offer.
        columns: As for `fit`.
        where: As for `fit`.
        cycle: The periods after which the demand repeats, such as 7 for weekdays.
        decimal: As for `fit`.
        dates: As for `fit`.
        sheet: As for `fit`.
        overwrite: Replace an advice that is in the folder.
        progress: Whether to show a progress bar.

    Raises:
        InputError: If the log cannot be read, or does not fit the market or the state.
    """
    seat = whole_number("seat", seat, 0, 1)
    cycle = whole_number("cycle", cycle, 1, MOST_MULTIPLIERS)
    given, remarks = None if market is None else load_market(market), Remarks()
    folder = None if out is None else folder_for_advice(out, log, overwrite)
    horizon = given.horizon if given else None
    options = LogOptions(columns, where, sheet, decimal, dates, horizon, cycle)

    with progress_bar("Advising", 3, progress) as report, solver_progress(None):
        checked = read_log(log, options, remarks)
        situation = _with_cost(find_situation(checked, given, seat, cycle, remarks), cost, remarks)
        rows = _rows(checked, situation, cycle)
        asked = {"period": period, "stock": stock, "price": price, "rival_price": rival_price}
        state = asked_state(situation, bool(rows.rival_price.any()), **asked)
        planning = _planning_market(rows, situation, remarks)
        if state.period and state.rival_price and not state.price and planning.replies:
            raise InputError("the rival may reply to your last price, so give --price too")
        estimates = estimate(rows, situation, state, planning, cycle)
        report(1)
        plan = planning.plan(estimates.rates, estimates.rival)
        report(2)
        outcomes = [
            planning.outcome(rates, rival, plan, state) for rates, rival in estimates.draws()
        ]

    table, rules = PriceTable(plan, estimates.rates, situation, planning), situation.rules
    place = planning.place(plan, state)
    action, drawn = int(plan[place].item()) - 1, _by_action(outcomes, estimates, place)
    advice = Advice(
        **price_figures(action, *drawn, estimates.dispersion, situation, state),
        **gain_figures(outcomes),
        period=situation.names.name(state.period),
        stock=None if rules.unlimited else state.stock,
        last_price=float(state.price) or None,
        rival_price=float(state.rival_price) or None,
        periods=rules.horizon,
        uses_replies=planning.replies,
        warnings=[*remarks.warnings, *_doubts(rules.prices[action], rules, rows, estimates)],
        notes=remarks.notes,
        out=folder,
        _table=table,
    )
    if folder:
        save_advice(advice, plot_advice(advice, table, state, drawn, rows.price), folder)
    for warning in advice.warnings:
        warn(warning)
    return advice


def _with_cost(situation: Situation, cost: float | None, remarks: Remarks) -> Situation:
    rules, seat = situation.rules, situation.seat
    if cost is None and not (cost := rules.cost[seat]):
        remarks.notes.append(
            "The cost of a sale is 0, so profit is revenue. Give yours with --cost."
        )
    rules = rules.replace(cost=[cost] * 2)
    if rules.cost[seat] >= rules.prices[-1]:
        raise InputError(f"the cost is {cost:g}, and the highest price only {rules.prices[-1]:g}")
    return situation._replace(rules=rules)


def _rows(log: CheckedLog, situation: Situation, cycle: int) -> SalesLog:
    """The rows to estimate from, with the cycle counted from the season that is advised on."""
    rows, rules = log.rows, situation.rules
    if len(rows.sales) < _LEAST_ROWS:
        raise InputError(f"the log has {len(rows.sales)} row(s), and needs at least {_LEAST_ROWS}")
    if situation.state.period:
        phase = log.all_rows.phase[np.argmax(log.all_rows.season_index == log.latest_season)]
        rows = rows._replace(phase=(rows.phase - phase) % cycle)
    if rules.unlimited or situation.elapsed:
        return rows
    return with_stock(rows, rules.opening_stock[situation.seat])


def _planning_market(log: SalesLog, situation: Situation, remarks: Remarks) -> PlanningMarket:
    rules, seat = situation.rules, situation.seat
    needs = {
        "no stock": not np.isfinite(log.stock).any(),
        f"fewer than {_LEAST_SEASONS} seasons": len(set(log.season_index)) < _LEAST_SEASONS,
        "no rival's price": not log.rival_price.any(),
    }
    lacks = [lack for lack, true in needs.items() if true]
    planning = PlanningMarket(rules, seat, replies=not lacks and not rules.unlimited)
    if not planning.replies:
        large = "no limit of stock" if rules.unlimited else "too many periods and prices"
        why = f"the log has {' and '.join(lacks)}" if lacks else f"the market has {large}"
        remarks.notes.insert(
            0, f"This advice is from the demand alone, and not the rival's replies: {why}."
        )
    if (lot := planning.lots[seat]) > 1:
        remarks.notes.append(f"The plan counts the stock in lots of {lot:,.1f} items.")
    return planning


def _by_action(
    outcomes: list[Outcome], estimates: Estimates, place: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The profits and the rates by [draw, action]. The rival asks what it did, or else as usual."""
    period, _, level, _ = place
    rates = estimates.drawn_rates[:, period]
    if level or period:
        rates = rates[:, :, level]
    else:
        rates = rates[:, :, 1:] @ estimates.rival[0, 0, 0, -1, -1]
    return np.array([outcome.now for outcome in outcomes]), rates


def _doubts(price: float, rules: Market, log: SalesLog, estimates: Estimates) -> Iterator[str]:
    low, high = log.price.min(), log.price.max()
    if abs(log.price - price).min() > FAR * price:
        yield (
            f"{price:g} is more than {FAR:.0%} from any price that you asked in the log ({low:g} "
            f"to {high:g}), so the demand there is a guess"
        )
    if estimates.rise > _CLEAR_RISE:
        yield (
            "sales rise with the price in parts of this log, which the advice does not believe. "
            "Prices may have followed demand, or promotions may have caused a few large sales"
        )
    if low == high:
        yield "the price never changes in the log, so its effect is a guess: try other prices"
    if price in (rules.prices[0], rules.prices[-1]):
        side = "lowest" if price == rules.prices[0] else "highest"
        yield f"{price:g} is the {side} price that was considered, so one beyond it may be better"
