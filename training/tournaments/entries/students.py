"""Which entries in a class's folder look like one student's. None is dropped on a guess."""

import re
from collections import defaultdict
from collections.abc import Sequence

_SITES = [
    re.compile(r".+_(\d+)_assign(?:submission|feedback)_.*"),  # Moodle
    re.compile(r"(.+)_attempt_\d{4}(?:-\d\d){5}.*"),  # Blackboard
    re.compile(r"(\d+-\d+ - .+?) ?- (?:\w+\.? \d+|\d+ \w+\.?),? \d{4}.*"),  # Brightspace
    re.compile(r"([a-z][^_]*)(?:_LATE|_late)?(_\d+)_(?:\d{4,}_.+|text\.html|link\.html)"),  # Canvas
]
_ENDING = re.compile(r"(\.(py|ipynb|zip|rar|7z|tar|t?gz|pdf|docx?|txt|md|html))+$")
_AGAIN = re.compile(
    r"( ?\(\d+\)| (v|version ?|attempt ?)\d+"
    r"| (copy|final|new|old|late|fixed|report|resubmi\w+)\d?)+$"
)


def namesakes(names: Sequence[str]) -> list[list[int]]:
    """For each entry's name, the places of the others that seem to be the same student's."""
    students, places = list(map(_student, names)), defaultdict(list)
    for place, student in enumerate(students):
        places[student].append(place)
    return [[p for p in places[student] if p != own] for own, student in enumerate(students)]


def _student(name: str) -> str:
    """What a name has in common with that of another attempt, or of another file."""
    if found := next(filter(None, (site.fullmatch(name) for site in _SITES)), None):
        return "".join(found.groups())
    return _AGAIN.sub("", re.sub(r"[ _-]+", " ", _ENDING.sub("", name.casefold())))
