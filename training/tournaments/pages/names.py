"""What the feedback's files are called, and what they call the other entrants."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from duopoly_env.agent import FileSpec
from duopoly_env.user_code import PythonFile
from training.tournaments.entries.course_sites import short_label
from training.tournaments.entries.entrants import Entrant
from training.tournaments.file_names import FEEDBACK
from training.tournaments.play.journal import fingerprint
from training.tournaments.results import TournamentResults

_MOST_NAME_BYTES = 120
_UNSAFE = re.compile(r'[<>:"/\\|?*#%]|^[. ]|[. ]$')
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # on Windows


def page_names(labels: Sequence[str]) -> dict[str, str]:
    """By label, the path of its page."""
    return safe_paths({label: label for label in labels}, ".html")


def safe_paths(stems: Mapping[str, str], ending: str) -> dict[str, str]:
    """For each stem, a path in the tournament's folder that is valid and distinct on any system."""
    cut = (_UNSAFE.sub("_", stem).encode()[:_MOST_NAME_BYTES] for stem in stems.values())
    names = [stem.decode(errors="ignore") for stem in cut]
    folded = [name.casefold() for name in names]
    paths = {}
    for key, name in zip(stems, names, strict=True):
        if folded.count(name.casefold()) > 1 or _DEVICES.fullmatch(name):
            name = f"{name.replace('.', '_')}-{fingerprint(key)[:8]}"
        paths[key] = f"{FEEDBACK}/{name}{ending}"
    return paths


class Others:
    """The other entrants, as one entrant's page shows them.

    On an anonymous page, only a baseline that has no label keeps its name.
    """

    def __init__(self, own: Entrant, field: Sequence[Entrant], results: TournamentResults) -> None:
        others = (e for e in field if e is not own and not (e.is_baseline and e.label == e.spec))
        self._hidden = {other.label: other for other in others if results.anonymous}
        self._ranks = {row.agent: row.rank for row in results.ranking}
        self._kept = {own.label, Path(own.spec).name}
        names = {
            name
            for other in self._hidden.values()
            for name in (other.label, short_label(other.label), other.spec * bool(other.at_home))
        }
        # A classmate called Max must not take `max(` out of the line that failed.
        code = PythonFile(own.agent.path).text if names and isinstance(own.agent, FileSpec) else ""
        names -= {"agent", "agent.py", own.at_home, *re.findall(r"\w+(?=[(.\[])", code)}
        listed = sorted((n for n in names | self._kept if len(n) > 2), key=len, reverse=True)
        either = "|".join(map(re.escape, listed))
        self._names = (
            re.compile(rf"(?<![^\W_])({either})(?![^\W_])([\w.-]*\w)?") if listed else None
        )

    def name(self, label: str) -> str:
        """What to call an entrant."""
        if label not in self._hidden:
            return short_label(label)
        return f"rank {self._ranks[label]}" if label in self._ranks else "an unranked entrant"

    def hidden_in(self, message: str) -> str:
        """A message without their names."""
        if not self._names:
            return message
        return self._names.sub(lambda n: n[0] if n[1] in self._kept else "[another entry]", message)

    def checked(self, printed: str) -> str:
        """A print, unless it names one of them, as a listing of the class's folder does.

        None of it is then shown, since a long print is cut, and so may hold a part of a name.
        """
        is_clean = self.hidden_in(printed) == printed
        return printed if is_clean else "[This is left out, since it names other entries.]"
