"""How commands speak: results on standard output, and all else on standard error."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

import typer


@contextmanager
def working() -> Iterator[None]:
    """Around a command's work: a user's mistake becomes one message, and exit status 2."""
    from duopoly_env.errors import InputError

    try:
        with _compile_notice(), _output_to_errors():
            yield
    except InputError as error:
        print(f"error: {_printable(str(error))}", file=sys.stderr)
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        raise typer.Exit(130) from None


@contextmanager
def _compile_notice() -> Iterator[None]:
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            if not self.said:
                print("Compiling. This happens once, and takes a few seconds.", file=sys.stderr)
            self.said = True

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


@contextmanager
def _output_to_errors() -> Iterator[None]:
    """Whatever users' code prints, even from C or a child process, goes to standard error."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def print_json(result: Any, **more: Any) -> None:
    """A result's fields, and any others, as one document."""
    from pydantic_core import to_jsonable_python

    print(json.dumps(to_jsonable_python(result) | to_jsonable_python(more), indent=1))


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], names: int = 1) -> None:
    """A table whose first `names` columns are text. Nothing in it is markup, or is cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, title in enumerate(header):
        table.add_column(Text(title), justify="left" if index < names else "right")
    for row in rows:
        table.add_row(*(Text(_printable(str(cell))) for cell in row))
    Console(width=10_000).print(table)


def say(text: str) -> None:
    """A line of a result."""
    print(_printable(text))


def known(value: float | None, form: str) -> str:
    """A figure, or a dash if there is none."""
    return "-" if value is None else format(value, form)


def _printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
