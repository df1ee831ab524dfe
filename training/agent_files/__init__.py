"""An agent's files: finding, naming, hashing and packing them."""

from training.agent_files.main_file import Source, find_main_file, is_python
from training.agent_files.search import AgentFiles, find_files, read_files, write_files
from training.agent_files.unpacking import (
    files_in,
    is_litter,
    restore_names,
    short_label,
    split_prefix,
    unzip,
)

__all__ = [
    "AgentFiles",
    "Source",
    "files_in",
    "find_files",
    "find_main_file",
    "is_litter",
    "is_python",
    "read_files",
    "restore_names",
    "short_label",
    "split_prefix",
    "unzip",
    "write_files",
]
