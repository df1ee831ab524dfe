"""Load, copy and run users' code, as if each copy had an interpreter of its own."""

from duopoly_env.user_code.bytecode import nested_code
from duopoly_env.user_code.generators import OwnGenerators, seeded
from duopoly_env.user_code.isolation import Isolation, Needs, active, letting_threads_in, switching
from duopoly_env.user_code.loading import describe, load_file, loaded, split_reference, take
from duopoly_env.user_code.modules import is_installed, user_modules
from duopoly_env.user_code.own_imports import packages_around
from duopoly_env.user_code.packing import PackedAgent
from duopoly_env.user_code.pickling import generators_in, pack
from duopoly_env.user_code.plain import needs_of_file
from duopoly_env.user_code.python_file import PythonFile, text_of
from duopoly_env.user_code.reads import files_read

__all__ = [
    "Isolation",
    "Needs",
    "OwnGenerators",
    "PackedAgent",
    "PythonFile",
    "active",
    "describe",
    "files_read",
    "generators_in",
    "is_installed",
    "letting_threads_in",
    "load_file",
    "loaded",
    "needs_of_file",
    "nested_code",
    "pack",
    "packages_around",
    "seeded",
    "split_reference",
    "switching",
    "take",
    "text_of",
    "user_modules",
]
