"""The `duopoly` command. Each subcommand is a thin call to a function of `training`.

The modules here import nothing heavy at the top, so that `--help` answers at once.
"""

from typing import Annotated

import typer

from training.cli import (
    benchmark,
    comparing,
    cotraining,
    fitting,
    learning,
    markets,
    sweeps,
    tournaments,
)

app = typer.Typer(
    help="Train, score and compare agents that price a perishable stock against each other.",
    epilog="Example: duopoly evaluate fk uk",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for _command in (
    comparing.play,
    comparing.evaluate,
    comparing.score,
    learning.train,
    benchmark.benchmark,
    benchmark.compare,
    cotraining.cotrain,
    tournaments.tournament,
    comparing.punish,
    markets.solve,
    sweeps.sweep,
    fitting.advise,
    fitting.fit,
    markets.reproduce,
    markets.market,
):
    app.command(context_settings=getattr(_command, "context_settings", None))(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("duopoly-env"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line."""
    app(prog_name="duopoly")
