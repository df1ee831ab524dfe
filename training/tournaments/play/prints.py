"""What entrants print: a bounded amount for the terminal, and for each one's page."""

import sys
from collections import Counter

_MOST_SHOWN = 2_000  # characters of each entrant's


def shortened(text: str, most: int) -> str:
    """The start and the end of a text that is too long."""
    if len(text) <= most:
        return text
    return f"{text[: most // 2]}\n[…]\n{text[-most // 2 :]}"


def tell(line: str) -> None:
    """A line on standard error. Users' text in it cannot steer the terminal."""
    safe = "".join(c if c.isprintable() or c == "\t" else repr(c)[1:-1] for c in line)
    print(safe, file=sys.stderr, flush=True)


class Echo:
    """Passes the first of each entrant's prints to standard error, under its label."""

    def __init__(self) -> None:
        self._shown = Counter[str | None]()

    def show(self, label: str | None, text: str) -> None:
        """Show a job's prints, which have no label if they are no entrant's."""
        for line in text.splitlines():
            if self._shown[label] >= _MOST_SHOWN:
                return
            start = f"[{label}] " if label else ""
            tell(start + line[: _MOST_SHOWN - self._shown[label]])
            self._shown[label] += max(len(line), 100)  # so that there are at most 20 lines
            if self._shown[label] >= _MOST_SHOWN:
                tell(f"{start}(no more of its prints are shown here)")
