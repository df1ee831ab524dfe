"""Run jobs in supervised processes, on this machine or on a Dask cluster."""

from training.workers.crash_record import BETWEEN_MOVES, NOBODY, WHILE_LOADING
from training.workers.in_worker import loading, running, send, watch
from training.workers.own_process import QUICKEST_START, OwnProcess, call_apart, in_words, run_apart
from training.workers.pools import Finished, Job, Pool
from training.workers.progress import job_report, run_jobs
from training.workers.proxies import Proxy, Reference
from training.workers.supervisor import Crash

__all__ = [
    "BETWEEN_MOVES",
    "NOBODY",
    "QUICKEST_START",
    "WHILE_LOADING",
    "Crash",
    "Finished",
    "Job",
    "OwnProcess",
    "Pool",
    "Proxy",
    "Reference",
    "call_apart",
    "in_words",
    "job_report",
    "loading",
    "run_apart",
    "run_jobs",
    "running",
    "send",
    "watch",
]
