"""Progress on standard error: a bar in a terminal, and a few lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import Protocol

from rich import progress
from rich.console import Console

from duopoly_env.solvers import duration, solver_progress

_QUICK_SOLVE = 1.0  # seconds, within which a solve needs no bar
_BEAT = 1.0  # seconds: a log's first estimate comes after three of these
_LONGEST_PAUSE = 600.0
_FREE_REMARKS = 12  # later ones wait for the next estimate

_bars: list[progress.Progress] = []  # a terminal has one live display, which nested bars share
_listener = ContextVar[Callable[[float], None] | None]("listener", default=None)


class Report(Protocol):
    """Takes how much is done, and a few words on how it is going."""

    def __call__(self, done: float, remark: str = "", /) -> None: ...


def progress_bar(
    title: str, total: float, shown: bool, start: float = 0
) -> AbstractContextManager[Report]:
    """Show how far some work is, and how long the rest will take.

    Args:
        title: What is being done.
        total: The amount of work, in any unit.
        shown: If false, nothing is shown.
        start: The amount that was done earlier, which says nothing about the speed.
    """
    if not shown or total <= 0:
        listener = _listener.get() if total > 0 else None
        return nullcontext(lambda done, remark="": listener(done / total) if listener else None)
    console = Console(stderr=True)
    return _bar(console, title, total, start) if console.is_terminal else _log(title, total, start)


@contextmanager
def progress_to(listener: Callable[[float], None]) -> Iterator[None]:
    """Have the bars that are not shown tell a function what share of their work is done."""
    told = 0.0

    def now_and_then(share: float) -> None:
        nonlocal told
        if time.monotonic() - told > _BEAT / 4:
            told = time.monotonic()
            listener(share)

    token = _listener.set(now_and_then)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def solver_bars() -> Iterator[None]:
    """Show the progress of each solve in this thread that is not over at once."""
    began, bars = dict[str, float](), dict[str, tuple[ExitStack, Report]]()
    delay = _QUICK_SOLVE if Console(stderr=True).is_terminal else 0  # a log waits by itself

    def watcher(what: str, share: float) -> None:
        if share >= 1:
            began.pop(what, None)
            if what in bars:
                bars.pop(what)[0].close()
        elif what in bars:
            bars[what][1](share)
        elif began.setdefault(what, time.monotonic()) + delay <= time.monotonic():
            bar, stack = progress_bar(f"Solving {what}", 1, True, start=share), ExitStack()
            bars[what] = stack, stack.enter_context(bar)

    try:
        with solver_progress(watcher):
            yield
    finally:
        for stack, _ in reversed(bars.values()):
            stack.close()


@contextmanager
def _bar(console: Console, title: str, total: float, start: float) -> Iterator[Report]:
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[remark]}", markup=False),
    )
    nested = bool(_bars)
    bar = _bars[0] if nested else progress.Progress(*columns, console=console, transient=True)
    task = bar.add_task(title, total=total, completed=int(start), remark="")
    _bars.append(bar)
    try:
        with nullcontext() if nested else bar:
            yield lambda done, remark="": bar.update(task, completed=done, remark=remark)
    finally:
        bar.remove_task(task)
        _bars.pop()


@contextmanager
def _log(title: str, total: float, start: float) -> Iterator[Report]:
    log, ended = _Log(title, total, start), threading.Event()
    threading.Thread(target=log.keep_writing, args=(ended,), daemon=True).start()
    try:
        yield log.report
    finally:
        ended.set()


class _Log:
    """The state of some work, and the lines that say it."""

    def __init__(self, title: str, total: float, start: float) -> None:
        self._title, self._total = title, total
        self._began = self._latest = time.monotonic(), start  # a time, and what was done by then
        self._first: tuple[float, float] | None = None
        self._remark, self._remarks = "", 0

    def report(self, done: float, remark: str = "") -> None:
        self._latest = time.monotonic(), done
        if self._first is None and done > self._began[1]:
            self._first = self._latest
        new_remark = remark not in ("", self._remark)
        self._remark, self._remarks = remark, self._remarks + new_remark
        if new_remark and self._remarks <= _FREE_REMARKS:
            self._write("")

    def keep_writing(self, ended: threading.Event) -> None:
        """Write estimates, more and more seldom. The first waits until the speed is known."""
        if not ended.wait(2 * _BEAT) and self._first is None:
            self._write("under way")
        while self._first is None and not ended.wait(_BEAT):
            pass
        pause = _BEAT
        while not ended.wait(pause):
            self.write_estimate()
            pause = min(max(3 * pause, 10 * _BEAT), _LONGEST_PAUSE)

    def write_estimate(self) -> None:
        """Say how long the rest will take."""
        now, done = self._latest
        if self._first and done < self._total:
            # The first step includes starting up, so it counts only if there is no other.
            then, before = self._first if done > self._first[1] else self._began
            left = (self._total - done) * (now - then) / max(done - before, 1e-9 * self._total)
            self._write(f"about {duration(left)} left")

    def _write(self, estimate: str) -> None:
        share = f"{self._title} {min(self._latest[1] / self._total, 1):4.0%}"
        with suppress(OSError, ValueError):  # a closed log must not end the work
            line = "  ".join(filter(None, (share, estimate, self._remark)))
            print(line, file=sys.stderr, flush=True)
