"""Run jobs in supervised processes, on this machine or on a Dask cluster."""

from training.workers.crash_record import NOBODY
from training.workers.in_worker import loading, send, watch
from training.workers.pools import Finished, Job, Pool
from training.workers.supervisor import Crash

__all__ = ["NOBODY", "Crash", "Finished", "Job", "Pool", "loading", "send", "watch"]
