"""Progress on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

Report = Callable[[float, str], None]
"""Takes how much is done, and a few words on how it is going."""


@contextmanager
def progress_bar(title: str, total: float, shown: bool) -> Iterator[Report]:
    """A bar in a terminal. In a log, a line for each new remark."""
    console = Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[remark]}", markup=False),
    )
    live = shown and console.is_terminal
    bar = progress.Progress(*columns, console=console, transient=True, disable=not live)
    task = bar.add_task(title, total=total, remark="")

    def report(done: float, remark: str) -> None:
        if shown and not live and remark and remark != bar.tasks[0].fields["remark"]:
            console.out(f"{title} {min(done / total, 1):4.0%}  {remark}", highlight=False)
        bar.update(task, completed=done, remark=remark)

    if not live:
        yield report
        return
    with bar:
        yield report
