"""What a learner has taken from environments, for those who hold it to a budget and to rules."""

from collections import defaultdict
from typing import Any, Self


class Usage:
    """Every environment keeps one as `usage`. Assign the same one to several, to add them up.

    A deep copy of an environment counts into the same one.

    Attributes:
        steps: By seat, the actions that were played. One that was ignored, because the firm was
            done or its market was starting a season, does not count.
        extras: What was used beyond hidden information and a fixed opponent: any of "belief",
            "full", "privileged", "state", "render" and "set_opponent". It has "copy" once an
            environment has been copied, and "pickle" once one has been pickled, after which the
            steps of the unpickled one are not counted here.
    """

    def __init__(self) -> None:
        self.steps: dict[int, int] = defaultdict(int)
        self.extras: set[str] = set()

    def __deepcopy__(self, memo: Any) -> Self:
        self.extras.add("copy")
        return self

    def __getstate__(self) -> dict[str, Any]:
        self.extras.add("pickle")
        return vars(self)
