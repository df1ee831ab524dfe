"""Make and save figures. Matplotlib is loaded only when one is made."""

import base64
import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from duopoly_env.errors import InputError, unknown
from training.files import PathLike, claim, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".svg", ".pdf", ".jpg")


def new_figure(
    width: float, height: float, rows: int = 1, columns: int = 1, **sharing: Any
) -> tuple["Figure", Any]:
    """A figure of so many inches, and its axes by [row, column]."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, grid


def plain(label: str, most: int = 32) -> str:
    """A user's label as Matplotlib must be given it: short, not maths, and not hidden."""
    short = label if len(label) <= most else "…" + label[1 - most :]
    return (" " if short.startswith("_") else "") + short.replace("$", r"\$")


def wrapped(label: str, width: int) -> str:
    """`plain`, on up to four lines, for a place that has room for them."""
    return "\n".join(textwrap.wrap(label, width, max_lines=4, placeholder="…")).replace("$", r"\$")


def claim_picture(path: PathLike, overwrite: bool) -> Path:
    """`claim`, for a picture's file."""
    if (suffix := Path(path).suffix.lower()) not in _FORMATS:
        raise unknown("ending of a picture's name", suffix, _FORMATS)
    return claim(path, overwrite)


def claim_table_and_picture(
    table: PathLike | None, picture: PathLike | None, overwrite: bool
) -> tuple[Path | None, Path | None]:
    """`claim`, for those of the two that are wanted."""
    paths = (
        None if table is None else claim(table, overwrite),
        claim_picture(picture, overwrite) if picture else None,
    )
    if paths[0] and paths[1] and paths[0].resolve() == paths[1].resolve():
        raise InputError("the table and the picture need different names")
    return paths


def save(figure: "Figure", path: Path) -> None:
    """Write a figure atomically, in the format that the name's ending says."""
    with saving(figure, path):
        pass


@contextmanager
def saving(figure: "Figure", path: Path) -> Iterator[None]:
    """`save`, if the block ends well. A table that the block writes then matches the picture."""
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower())
        yield


def as_data_uri(figure: "Figure") -> str:
    """A figure for an `<img>`. The browser draws its text, and so has a font for any label."""
    import matplotlib

    svg = io.BytesIO()
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "duopoly"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(svg, format="svg", metadata={"Date": None}, facecolor="none")
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
