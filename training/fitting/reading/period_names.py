"""The periods of a log's latest season, as the log would write them."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from duopoly_env.errors import InputError
from training.fitting.reading.dates import days_of
from training.fitting.reading.sequence import direction, run_on
from training.fitting.reading.values import LogValues
from training.fitting.sales_log import SalesLog

_FORMS = (
    *("%G-W%V", "%GW%V", "%Y-%m", "%m/%Y", "%m.%Y", "%b %Y", "%Y%m", "%G%V", "%Y%m%d"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%d %b %Y"),
)


class PeriodNames(NamedTuple):
    """Names that count on from `first`: a number, or a date that moves by days or by months.

    Attributes:
        recur: Whether every season's periods have these names.
    """

    first: int | date = 1
    days: int = 0
    months: int = 0
    form: str = "%Y-%m-%d"
    recur: bool = True

    def name(self, period: int) -> int | str:
        """The name of a season's period, which counts from 0."""
        if isinstance(self.first, date):
            return self._date(period).strftime(self.form)
        return self.first + period

    def find(self, name: Any, horizon: int) -> int:
        """The period that has this name, or this date in any form."""
        names = [str(self.name(period)) for period in range(horizon)]
        if (text := str(name).strip().removesuffix(".0")) in names:
            return names.index(text)
        if isinstance(self.first, date):
            days = days_of(name)
            found = [period for period in range(horizon) if self._date(period).toordinal() in days]
            if len(found) == 1:
                return found[0]
        raise InputError(f"period must be from {names[0]} to {names[-1]}, not {name!r:.40}")

    def after(self, periods: int) -> "PeriodNames":
        """The names of a season that begins so many periods later."""
        dated = isinstance(self.first, date)
        return self._replace(first=self._date(periods) if dated else int(self.name(periods)))

    def _date(self, period: int) -> date:
        assert isinstance(self.first, date)
        if not self.months:
            return self.first + timedelta(self.days * period)
        month = np.datetime64(self.first, "M") + self.months * period
        last = (month + 1).astype("M8[D]") - 1
        return min(month.astype("M8[D]") + (self.first.day - 1), last).item()


def latest_season(values: LogValues, log: SalesLog) -> tuple[int, PeriodNames]:
    """The season with the latest period if periods run on, and else the last in the log."""
    if (written := values.columns.get("period")) is None:
        return int(log.season_index[-1]), PeriodNames()
    runs_on = values.dated or run_on(written, log.season_index)
    season = log.season_index[written.argmax() if runs_on else 0 if direction(written) < 0 else -1]
    rows = np.flatnonzero(log.season_index == season)
    row, last = rows[log.start[rows].argmin()], log.start.argmax()
    if not values.dated:
        return int(season), PeriodNames(int(written[row]) - int(log.start[row]), recur=not runs_on)
    span = np.ptp(written[log.season_index == log.season_index[last]])
    days = span / int(log.start[last]) if log.start[last] >= 1 else 1
    monthly = days > 28 and (days % 1 > 0 or days in (30, 31, 365))
    example, day = values.example_date
    forms = (form for form in _FORMS if date.fromordinal(day).strftime(form) == example)
    names = PeriodNames(date.fromordinal(int(written[row])), recur=False)
    names = names._replace(months=round(days / 30.4)) if monthly else names._replace(days=int(days))
    return int(season), names._replace(form=next(forms, names.form))
