"""An agent's files: finding, naming, hashing and packing them."""

from training.agent_files.litter import files_in, is_litter
from training.agent_files.search import AgentFiles, find_files, read_files, write_files

__all__ = ["AgentFiles", "files_in", "find_files", "is_litter", "read_files", "write_files"]
