"""What a fit has to tell its user, besides the figures."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike


@dataclass
class Remarks:
    """Notes say how the log was taken. Warnings say why the fit may mislead."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def name_rows(numbers: ArrayLike) -> str:
    """Such as "row 4", or "12 rows (4, 9, 11, ...)"."""
    rows = np.asarray(numbers)
    if len(rows) == 1:
        return f"row {rows[0]}"
    return f"{len(rows):,} rows ({', '.join(map(str, rows[:3]))}{', ...' * (len(rows) > 3)})"
