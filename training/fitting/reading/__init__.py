"""From a file or a data frame, as a shop keeps it, to a checked `SalesLog`."""

from training.fitting.reading.checks import CheckedLog, read_log
from training.fitting.reading.options import LogOptions

__all__ = ["CheckedLog", "LogOptions", "read_log"]
