"""How commands speak: results on standard output, and all else on standard error."""

import errno
import io
import json
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, NoReturn, TextIO

import typer

_CLOSED_PIPE = 141  # the status that a shell gives a command which SIGPIPE ended
_IN_ASCII = str.maketrans(
    {"α": "alpha", "±": "+-", "−": "-", "–": "-", "─": "-", "×": "x", "…": "..."}
)


@contextmanager
def working() -> Iterator[None]:
    """Around a command's work: a user's mistake becomes one message, and exit status 2."""
    from duopoly_env.errors import InputError
    from training.progress import solver_bars

    try:
        with _compile_notice(), _warnings_as_lines(), _output_to_errors(), solver_bars():
            yield
    except InputError as error:
        _fail(str(error))
    except MemoryError:
        _fail("there is not enough memory: use a smaller market, or fewer seasons or --workers")
    except OSError as error:
        _fail(": ".join(str(part) for part in (error.filename, error.strerror or error) if part))
    except KeyboardInterrupt:
        note("interrupted")
        raise typer.Exit(130) from None


def _fail(message: str) -> NoReturn:
    note(f"error: {message}")
    raise typer.Exit(2) from None


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    """Print each `InputWarning` once, without Python's file and line."""
    from duopoly_env.errors import InputWarning

    said, show_others = set[str](), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show_others(message, category, *where, **more)
        elif (line := " ".join(str(message).splitlines())) not in said:
            said.add(line)
            note(f"warning: {line}")

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield


@contextmanager
def _compile_notice() -> Iterator[None]:
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            if not self.said:
                note("Compiling. This happens once, and takes a few seconds.")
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
    """A result's fields, and any others, as one document. What is not finite is null."""
    from pydantic_core import to_jsonable_python

    text = json.dumps(to_jsonable_python(result) | to_jsonable_python(more))
    finite = json.loads(text, parse_constant=lambda name: None)  # JSON has no NaN or Infinity
    print_text(json.dumps(finite, indent=1) + "\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], names: int = 1) -> None:
    """A table whose first `names` columns are text. Nothing in it is markup, or is cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, title in enumerate(header):
        table.add_column(
            Text(_writable(title, sys.stdout)), justify="left" if index < names else "right"
        )
    for row in rows:
        table.add_row(*(Text(_writable(str(cell), sys.stdout)) for cell in row))
    console = Console(width=10_000)
    with console.capture() as drawn:
        console.print(table)
    print_text(drawn.get())


def say(text: str) -> None:
    """A line of a result."""
    print_text(_writable(text, sys.stdout) + "\n")


def note(text: str) -> None:
    """A line on standard error. If that is closed or full, the work goes on."""
    try:
        print(_writable(text, sys.stderr), file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def print_text(text: str, encoding: str | None = None) -> None:
    """Write to standard output. Give an encoding for a file's text that must be in that one."""
    try:
        if encoding and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding=encoding)
        print(text, end="", flush=True)
    except OSError as error:
        _discard(sys.stdout)
        # Windows gives EINVAL for a pipe whose reader has gone.
        if isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL:
            raise typer.Exit(_CLOSED_PIPE) from None
        _fail(f"cannot write the output: {error.strerror}")


def known(value: float | None, form: str) -> str:
    """A figure, or a dash if there is none."""
    return "-" if value is None else format(value, form)


def _writable(text: str, stream: TextIO) -> str:
    """Text that cannot steer the terminal, in the characters that the stream's encoding has."""
    text = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = "".join(
        c if c.isascii() or c.encode(encoding, "ignore") else c.translate(_IN_ASCII) for c in text
    )
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _discard(stream: TextIO) -> None:
    """Send what a broken stream still holds nowhere, so that Python does not fail on it at exit."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
