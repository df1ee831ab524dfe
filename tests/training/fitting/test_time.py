"""Dates, the calendar's cycles, and a stock's course over a season."""

from datetime import date, timedelta

import numpy as np
import pytest

import training
from duopoly_env.errors import InputError
from training.fitting import fit
from training.fitting.reading import LogOptions, read_log
from training.fitting.remarks import Remarks


def every(days, count=40, first=date(2023, 12, 18)):
    return [first + timedelta(days * number) for number in range(count)]


def months(step=1, day=1):
    return [date(2020 + month // 12, month % 12 + 1, day) for month in range(0, 40 * step, step)]


def written(days, form):
    return [day.strftime(form) for day in days]


def read(periods, **options):
    log = {"period": periods, "price": [9] * len(periods), "sales": [1] * len(periods)}
    remarks = Remarks()
    return read_log(log, LogOptions(**options), remarks).rows.start.tolist(), remarks


DAILY = (
    *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%Y.%m.%d", "%Y%m%d", "%y%m%d", "%d%m%Y"),
    *("%d-%b-%y", "%B %d, %Y", "%a %d %b %Y", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00:00 AM"),
)
FORMS = {
    **{form: written(every(1), form) for form in DAILY},
    **{form: written(months(), form) for form in ("%Y-%m", "%m/%Y", "%m.%Y", "%b-%y", "%Y%m")},
    **{form: written(every(7), form) for form in ("%G-W%V", "%G%V", "%d/%m/%Y ")},
    "a workbook's numbers": [float(text) for text in written(every(1), "%Y%m%d")],
    "mid-month": months(day=15),
    "month ends": [day - timedelta(1) for day in months()],
    "first Mondays": [day + timedelta(-day.weekday() % 7) for day in months()],
    "four weeks": every(28),
    "quarters": [f"Q{day.month // 3 + 1} {day.year}" for day in months(3)],
    "years": months(12),
    "long numbers": list(range(20_000_090, 20_000_130)),
}


@pytest.mark.parametrize("form", FORMS)
def test_periods_as_people_write_them(form):
    periods = FORMS[form]
    start, remarks = read(periods[:5] + periods[6:])
    assert (start, remarks.warnings) == ([*range(5), *range(6, 40)], [])


def weeks(form, *years):
    return [form.format(year, week) for year, count in years for week in range(1, count + 1)]


DAYS, NUMBERS = every(1, 60), list(range(1, 61))


@pytest.mark.parametrize(
    ("periods", "options", "warning"),
    [
        (DAYS[:31] + DAYS[30:], {}, "covered again in row 32"),
        (DAYS[:30] + DAYS[26:], {}, "covered again in 4 rows (31, 32, 33, ...)"),
        (NUMBERS[:31] + NUMBERS[30:], {}, "covered again in row 32"),
        ((NUMBERS[:31] + NUMBERS[30:])[::-1], {}, "covered again in row 31"),
        ([1, *NUMBERS, *NUMBERS], {}, "covered again in row 2"),
        (weeks("{}{:02}", (2022, 52), (2023, 53)), {"dates": "numbers"}, "skipped before row 53"),
        (weeks("{}-W{:02}", (2020, 52), (2021, 9)), {}, "missing before row 53"),
        ([*DAYS[:-1], DAYS[-1] + timedelta(100)], {}, "100 periods are skipped before row 60"),
        ([*range(40, 53), *range(1, 9)], {}, "start again within a season, in row 14"),
    ],
)
def test_a_miscounted_calendar_is_warned_of_with_its_row(periods, options, warning):
    assert [warning in each for each in read(periods, **options)[1].warnings] == [True]


@pytest.mark.parametrize("form", ["{}-W{:02}", "{}{:02}"])
def test_a_week_that_iso_lacks_is_refused(form):
    with pytest.raises(InputError, match=r"row 53: .* a week that ISO's calendar does not have"):
        read(weeks(form, (2023, 53), (2024, 9)))


def test_a_day_entered_twice_leaves_the_stock_as_it_is():
    log = {"period": DAYS, "price": [9, 10] * 30, "sales": [3] * 60, "stock": range(500, 320, -3)}
    twice = {name: [*cells[:51], *cells[50:]] for name, cells in log.items()}
    assert fit(twice, kind="exponential").market.stock == (500, 500)


def test_a_fitted_market_sells_as_much_in_a_season_as_the_log(make_log):
    log = make_log(lambda period, price, rival: 0 * price + 1000, periods=4)
    market = fit(log, kind="exponential").market
    price = market.prices[20]
    sold = training.evaluate(*[f"fixed:price={price}"] * 2, market=market).profit[0] / price
    assert (sold, market.simultaneous) == (pytest.approx(4000, rel=0.01), False)
    given = fit(log, kind="exponential", market=market.replace(delay=0.5))
    assert any("12% shorter than the log's" in warning for warning in given.warnings)


def test_names_of_months():
    assert read(["28. Februar 2023", "1 mars 2023", "March 2nd, 2023"])[0] == [0, 1, 2]


def test_a_flag_settles_what_the_column_leaves_open():
    firsts = written(months()[:12], "%d/%m/%Y")
    with pytest.raises(InputError, match=r"row 2: .*--dates day-first or --dates month-first$"):
        read(firsts)
    assert "1 month" in read(firsts, dates="day-first")[1].notes[0]
    assert "1 day" in read(firsts, dates="Month first")[1].notes[0]
    short = written(every(1), "%y/%m/%d")
    with pytest.raises(InputError, match="--dates year-first"):
        read(short)
    assert read(short, dates="year-first")[0] == list(range(40))
    start, remarks = read(FORMS["%Y%m%d"], dates="numbers")
    assert start[-1] == 20240126 - 20231218
    assert "only 40 of a season's 8,909 periods" in remarks.warnings[0]


@pytest.mark.parametrize(
    ("periods", "options", "message"),
    [
        (["13/01/2024", "01/14/2024"], {}, "row 2.*not a day-first.*row 1.*not a month-first"),
        (["13/01/2024"], {"dates": "month-first"}, "row 1.*not a month-first date"),
        (["31/02/2024"], {}, "row 1.*nor a date"),
        ([*range(20240220, 20240231)], {}, "row 11: period '20240230' is no date.*--dates numbers"),
        ([date(2024, 12, 1), "13/01/2024"], {}, "row 2.*text among dates"),
        (written(every(1, 28, date(2024, 1, 20)), "%b %d"), {}, "no year"),
        (["13/01/2024 9:30"], {}, "time of day"),
        ([1], {"dates": "dayfirst"}, "Did you mean 'day-first'"),
    ],
)
def test_unclear_dates_are_refused(periods, options, message):
    with pytest.raises(InputError, match=message):
        read(periods, **options)


@pytest.mark.parametrize(
    ("days", "length", "place", "first"),
    [
        (every(1, 110, date(2024, 1, 3)), 7, lambda day: (day.weekday() - 2) % 7, "Wednesday"),
        (months(), 12, lambda day: day.month - 1, "January"),
    ],
)
def test_a_cycle_follows_the_calendar(days, length, place, first):
    price, true = 10 + np.arange(len(days)) % 5, np.linspace(0.5, 1.5, length)
    sales = (np.exp(13 - 0.1 * price) * true[list(map(place, days))]).round()
    log = {"season": np.arange(len(days)) // 13, "period": days, "price": price, "sales": sales}
    result = fit(log, kind="exponential", cycle=length)
    assert result.parameters["cycle"] == pytest.approx(true, rel=1e-3)
    assert result.market.horizon == 13
    assert result.notes[0].endswith(f"the market's period 0, is {first}.")


def test_weekly_seasons_may_start_on_any_day():
    days = every(7, 5) + every(7, 5, date(2024, 3, 1))
    log = {"season": [1] * 5 + [2] * 5, "period": days, "price": range(1, 11), "sales": [7] * 10}
    assert fit(log, kind="exponential").market.horizon == 5


def test_a_cycle_that_numbered_seasons_cut_is_warned_of():
    log = {"period": range(40), "price": range(1, 41), "sales": [7] * 40}
    for length, warned in (14, False), (10, True):
        result = fit(log | {"season": np.arange(40) // length}, kind="exponential", cycle=7)
        assert any("the weekday" in warning for warning in result.warnings) == warned


def test_multipliers_that_ignore_a_column_of_dates_are_warned_of():
    log = {"Date": every(2), "price": range(1, 41), "sales": [7] * 40}
    assert "not the column 'Date'" in fit(log, kind="exponential", cycle=7).warnings[0]


@pytest.fixture
def seasons(make_log):
    """Five seasons that begin with 200 items."""
    log = make_log(lambda period, price, rival: np.exp(2.5 - 0.03 * price), seasons=5)
    return log | {"stock": 200 - log["sales"].reshape(5, 20).cumsum(1).ravel() + log["sales"]}


@pytest.mark.parametrize(
    ("change", "stock", "words"),
    [
        (lambda log: {name: cells[::-1] for name, cells in log.items()}, 200, None),
        (lambda log: {"stock": log["stock"] - log["period"]}, 200, None),  # some items spoil
        (lambda log: {"period": 20 - log["period"]}, "unlimited", "contradicts the order"),
        (lambda log: {"stock": log["stock"] - log["sales"]}, "unlimited", "left after each row"),
        (lambda log: {"stock": np.full(100, 30)}, "unlimited", "refilled"),
        (lambda log: {"stock": log["stock"] + 50 * (log["period"] > 9)}, "unlimited", "in 5 rows"),
        (lambda log: {"stock": log["stock"] + 500 * (np.arange(100) > 90)}, 200, "in row 92"),
    ],
)
def test_only_a_stock_that_sales_alone_lower_is_the_seasons(seasons, change, stock, words):
    result = fit(seasons | change(seasons), kind="exponential")
    assert result.market.stock == (stock, stock)
    assert [words in warning for warning in result.warnings] == ([True] if words else [])
