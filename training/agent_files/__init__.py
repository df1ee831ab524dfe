"""An agent's files: finding, naming, hashing and packing them."""

from training.agent_files.contents import GENERATORS, objects_in
from training.agent_files.hashing import file_hash
from training.agent_files.litter import files_in, is_litter
from training.agent_files.naming import agent_name, pack_for_workers
from training.agent_files.packing import AgentFiles, read_files, write_files
from training.agent_files.search import find_files
from training.agent_files.users_code import UsersCode, find_code

__all__ = [
    "GENERATORS",
    "AgentFiles",
    "UsersCode",
    "agent_name",
    "file_hash",
    "files_in",
    "find_code",
    "find_files",
    "is_litter",
    "objects_in",
    "pack_for_workers",
    "read_files",
    "write_files",
]
