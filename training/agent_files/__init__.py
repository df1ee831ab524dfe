"""An agent's files: finding, naming, hashing and packing them."""

from training.agent_files.contents import GENERATORS, objects_in
from training.agent_files.hashing import file_hash
from training.agent_files.litter import files_in, is_litter
from training.agent_files.naming import agent_name, pack_for_workers
from training.agent_files.packing import MOST_BYTES, AgentFiles, read_files, write_files
from training.agent_files.search import find_files
from training.agent_files.users_code import UsersCode, find_code
from training.agent_files.watching import FileUse, files_used

__all__ = [
    "GENERATORS",
    "MOST_BYTES",
    "AgentFiles",
    "FileUse",
    "UsersCode",
    "agent_name",
    "file_hash",
    "files_in",
    "files_used",
    "find_code",
    "find_files",
    "is_litter",
    "objects_in",
    "pack_for_workers",
    "read_files",
    "write_files",
]
