import errno
import io
import json
import os
import sys

import pytest
import typer

from duopoly_env.errors import warn
from training.cli.terminal import print_json, print_table, say, working


def test_a_warning_is_one_line_once(capsys):
    with working():
        warn("take\ncare")
        warn("take\ncare")
    assert capsys.readouterr().err == "warning: take care\n"


@pytest.mark.parametrize(
    ("error", "message"),
    [(MemoryError(), "memory"), (OSError(errno.ENOSPC, "Full", "a.csv"), "error: a.csv: Full")],
)
def test_a_failure_of_the_machine_is_one_message(capsys, error, message):
    with pytest.raises(typer.Exit) as ended, working():
        raise error
    (line,) = capsys.readouterr().err.splitlines()
    assert ended.value.exit_code == 2 and message in line


def test_json_holds_only_finite_numbers(capsys):
    print_json({"a": [float("nan"), 0.1]}, b=float("-inf"), c="NaN")
    assert json.loads(capsys.readouterr().out) == {"a": [None, 0.1], "b": None, "c": "NaN"}


def test_a_legacy_code_page_gets_what_it_can_hold(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw := io.BytesIO(), "cp1252"))
    print_table(["α-Rank"], [["Zoë 王\x1b"]])
    words = [word for word in raw.getvalue().split() if word.strip(b"-")]
    assert words == [b"alpha-Rank", b"Zo\xeb", rb"\u738b\x1b"]


def test_a_closed_pipe_ends_the_command_quietly(monkeypatch, capsys):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        with pytest.raises(typer.Exit) as ended:
            say("a result")
    assert (ended.value.exit_code, capsys.readouterr().err) == (141, "")
