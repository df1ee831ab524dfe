"""Run jobs in supervised processes, on this machine or on a Dask cluster."""

from training.workers.agent_files import AgentFiles, pack_spec, read_files, write_files
from training.workers.crash_record import NOBODY
from training.workers.pools import Pool
from training.workers.supervisor import Crash

__all__ = ["NOBODY", "AgentFiles", "Crash", "Pool", "pack_spec", "read_files", "write_files"]
