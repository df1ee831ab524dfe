"""From a file or a data frame, as a shop keeps it, to a checked `SalesLog`."""

from training.fitting.reading.checks import CheckedLog, read_log
from training.fitting.reading.groups import sum_before
from training.fitting.reading.options import LogOptions
from training.fitting.reading.period_names import PeriodNames

__all__ = ["CheckedLog", "LogOptions", "PeriodNames", "read_log", "sum_before"]
