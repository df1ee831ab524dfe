"""What the `freeze.py` of each release since 0.2.0 needs. `cases` is that release's module."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, contextmanager, suppress
from pathlib import Path

import agents
import duopoly_env
from tests.release import surface
from tests.release.freeze import rounded

MADE_IN = "/tmp/pricing-project"  # runs and studies hold the absolute path at which they were made
SOURCE = Path(duopoly_env.__file__).parents[1]
OF_AN_AGENT = {"information", "memoryless", "reset", "act", "view"}
OF_AN_AGENT |= {"table", "act_many", "make_slots", "certificate"}
INSIDE_A_MARKET = {"newer_keys", "omitted_keys", "check_firms", "multipliers"}


@contextmanager
def interrupted(pattern, writes):
    """Press Ctrl-C once so many files whose paths fit the pattern have been written."""
    left = [writes]

    def count(event, arguments):
        if event == "os.rename" and Path(arguments[1]).match(pattern):
            left[0] -= 1
            if left[0] == -1:
                raise KeyboardInterrupt

    sys.addaudithook(count)
    with suppress(KeyboardInterrupt):
        yield
    assert left[0] < 0, "it ended before it was interrupted"


def in_a_copy(cases, function, *arguments):
    with tempfile.TemporaryDirectory() as new, chdir(shutil.copytree(cases.STORED, f"{new}/copy")):
        return function(*arguments)


def public_members(kind):
    """Agents and markets also have members for the package's own use, which the manual omits."""
    members = surface.members(kind)
    if issubclass(kind, agents.Agent):
        return {name: found for name, found in members.items() if name in OF_AN_AGENT}
    return {name: found for name, found in members.items() if name not in INSIDE_A_MARKET}


def describe_surface(cases):
    exported = cases.exported()
    return {
        "signatures": {
            name: [p for p in surface.parameters(value) if p[0] != "format_version"]
            for name, value in exported.items()
        },
        "members": {n: public_members(v) for n, v in exported.items() if isinstance(v, type)},
        "environments": {
            name: surface.parameters(type(env)) for name, env in surface.environments().items()
        },
        "commands": surface.flags(),
        "json": {
            name: in_a_copy(cases, surface.keys_of, name, words)
            for name, words in cases.COMMANDS.items()
        },
    }


def write(path, sections):
    """JSON with a line for each entry of each section."""
    text = json.dumps(
        {key: dict.fromkeys(entries, "@") for key, entries in sections.items()}, indent=1
    )
    values = (json.dumps(value) for entries in sections.values() for value in entries.values())
    path.write_text(re.sub('"@"', lambda _: next(values), text) + "\n")


def check_commit(release):
    commit = subprocess.check_output(["git", "-C", SOURCE, "rev-parse", "HEAD"], text=True)
    if not commit.startswith(release) or Path(__file__).is_relative_to(SOURCE):
        raise SystemExit(f"put a separate checkout of {release} first on PYTHONPATH")


def store(cases, make):
    """Run `make` in a copy of the stored folder, and keep what it wrote, but pictures and pages."""
    with chdir(shutil.copytree(cases.STORED, MADE_IN)):
        make()
        for pattern in "__pycache__", "*.png", "*.html", ".lock", "*.part":
            for path in list(Path().rglob(pattern)):
                shutil.rmtree(path) if path.is_dir() else path.unlink()
    shutil.copytree(MADE_IN, cases.STORED, dirs_exist_ok=True)
    shutil.rmtree(MADE_IN)


def freeze(cases):
    figures = {name: rounded(in_a_copy(cases, case)) for name, case in cases.CASES.items()}
    write(cases.STORED.with_name("figures.json"), {"cases": figures})
    write(cases.STORED.with_name("surface.json"), describe_surface(cases))
