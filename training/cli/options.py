"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

SPECS = (
    "fk, pk:z=0.8, uk, fixed:price=200, undercut, random, best-response:against=uk, "
    "bayes:against=uk, hidden-response:against=uk, equilibrium, ppo:against=uk, generalist, "
    "a saved run's folder, file.py or file.py:name"
)
MARKETS = "A preset (default, published, airline, simultaneous, klein, calvano) or a TOML file."

Agent = Annotated[str, Argument(help=f"An agent: {SPECS}.")]
Agents = Annotated[list[str], Argument(help=f"One agent for each firm: {SPECS}.")]
Market = Annotated[str, Option(help=MARKETS)]
Seat = Annotated[int, Option(help="The agent's seat. Seat 0 moves first.")]
Seed = Annotated[int, Option(help="The same seed gives the same seasons.")]
Episodes = Annotated[
    int | None, Option(help="Simulate this many seasons, even if there is an exact answer.")
]
Plot = Annotated[Path | None, Option(help="Draw a picture in this file (.png, .svg or .pdf).")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace results that are there.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document, and nothing else.")]
Workers = Annotated[int | None, Option(help="Local processes. The default is one for each core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
