"""An agent's files: finding, naming, hashing and packing them."""

from training.agent_files.main_file import Source, is_python, main_file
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
    "is_litter",
    "is_python",
    "main_file",
    "read_files",
    "restore_names",
    "short_label",
    "split_prefix",
    "unzip",
    "write_files",
]
