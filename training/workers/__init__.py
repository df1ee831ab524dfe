"""Run jobs in supervised processes, on this machine or on a Dask cluster."""

from training.workers.agent_files import AgentFiles, find_files, read_files, write_files
from training.workers.crash_record import NOBODY
from training.workers.in_worker import loading, send, watch
from training.workers.pools import Finished, Job, Pool
from training.workers.supervisor import Crash

__all__ = [
    "NOBODY",
    "AgentFiles",
    "Crash",
    "Finished",
    "Job",
    "Pool",
    "find_files",
    "loading",
    "read_files",
    "send",
    "watch",
    "write_files",
]
