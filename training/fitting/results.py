"""What a fit returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from duopoly_env.markets import Market
from training.fitting.comparison import HeldOutScore


@dataclass(frozen=True)
class Fit:
    """A market whose demand was fitted to a log of sales.

    Attributes:
        kind: The kind of demand.
        parameters: The fitted values, by the demand's keys. `cycle` and `seasonality` are lists.
        stderr: Their standard errors, which allow for the dispersion. One that the log does not
            identify is None.
        dispersion: The variance of the sales over what Poisson sales would have.
        observations: The number of rows that were fitted.
        censored: How many of them sold out.
        comparison: The score of each kind, best first. It is empty if the kind was given.
        held_out: What the comparison held out: "seasons", "periods" or "rows".
        warnings: The reasons to doubt the fit.
        notes: How the log was taken, which rows were left out, and where the market's other
            settings come from.
        market: The market, ready to play.
        out: The market file that was written, if any.
        plot: The picture that was drawn, if any.
        distribution: What the fit took the sales to be: "poisson" or "negative binomial". The
            market's sales are Poisson in either case.
    """

    kind: str
    parameters: dict[str, Any]
    stderr: dict[str, Any]
    dispersion: float
    observations: int
    censored: int
    comparison: list[HeldOutScore]
    held_out: str | None
    warnings: list[str]
    notes: list[str]
    market: Market = field(repr=False)
    out: Path | None = None
    plot: Path | None = None
    distribution: str = "poisson"

    def rows(self) -> list[dict[str, Any]]:
        """One row for each parameter. A list's entries are `cycle[0]`, `cycle[1]`, and so on."""
        rows = []
        for key, value in self.parameters.items():
            entries = [(key, value, self.stderr[key])]
            if isinstance(value, list):
                entries = [(f"{key}[{at}]", v, self.stderr[key][at]) for at, v in enumerate(value)]
            rows += [
                {"kind": self.kind, "parameter": name, "value": entry, "stderr": stderr}
                for name, entry, stderr in entries
            ]
        return rows
