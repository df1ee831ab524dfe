"""The command `train`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import training
from training.cli import options
from training.cli.terminal import print_json, say, working

_NOT_SETTINGS = "context", "weight", "json"
_OPPONENT = (
    "An agent spec, or 'self' for self-play. The default is uk. Repeat it for a mix that is drawn "
    "anew each season, or to fill the seats of an oligopoly."
)
_EQUILIBRIUM = (
    "Show self-play's NashConv beside that of the equilibrium under hidden stock. By default it is "
    "shown if it is quick to solve."
)
_ALGORITHM = (
    "The learner: ppo (the default), dqn, recurrent-ppo, q, pooled or model-based. Its own "
    "options may follow, as in q:sees=nothing."
)


def train(
    context: typer.Context,
    out: Annotated[Path, Option(help="The run's folder, which is then an agent spec.")],
    opponent: Annotated[list[str] | None, Option(help=_OPPONENT)] = None,
    weight: Annotated[list[float] | None, Option(help="One for each opponent of a mix.")] = None,
    seat: Annotated[str | None, Option(help="0 (the default), 1 or both.")] = None,
    market: Annotated[str | None, Option(help=options.MARKETS)] = None,
    information: Annotated[str | None, Option(help="hidden (the default), belief or full.")] = None,
    algorithm: Annotated[str | None, Option(help=_ALGORITHM)] = None,
    steps: Annotated[int | None, Option(help="The agent's moves, over all markets.")] = None,
    seed: Annotated[int | None, Option(help="The default is 0.")] = None,
    seeds: Annotated[int | None, Option(help="Run this many seeds, and report the spread.")] = None,
    warm_start: Annotated[str | None, Option(help="Imitate this agent first.")] = None,
    config: Annotated[Path | None, Option(help="A TOML file of settings. Flags win.")] = None,
    envs: Annotated[int | None, Option(help="Markets that are played at once.")] = None,
    rollout: Annotated[int | None, Option(help="Steps in each market between updates.")] = None,
    batch_size: Annotated[int | None, Option(help="Steps in one gradient.")] = None,
    learning_rate: Annotated[float | None, Option(help="At the start. It falls to 0.")] = None,
    epochs: Annotated[int | None, Option(help="PPO's passes over a rollout.")] = None,
    entropy: Annotated[
        float | None, Option(help="PPO's bonus at the start. It falls to 0.")
    ] = None,
    gae_lambda: Annotated[float | None, Option(help="PPO's weight on later rewards.")] = None,
    width: Annotated[int | None, Option(help="Units in each hidden layer.")] = None,
    equilibrium: Annotated[bool | None, Option(help=_EQUILIBRIUM)] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the folder's checkpoint.")] = False,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Train an agent, and save it. The defaults take a few minutes.

    Each option of a learner is also a flag, such as --sees nothing and --discount 0.9 for q, or
    --no-privileged for pooled.

    Example: duopoly train --opponent uk --out runs/first
    """
    given = {key: value for key, value in locals().items() if key not in _NOT_SETTINGS}
    given["opponent"], given["progress"] = _weighted(opponent, weight), True
    with working():
        found = training.train(**_other_flags(context.args) | given)
    if json:
        print_json(found)
        return
    from training.learning import money  # not at the top, so that --help is quick

    for folder, run in zip(found.folders, found.runs, strict=True):
        say(f"{folder}: {run.best}")
        say(f"  {run.origin}, seed {run.seed}, {run.steps:,} steps in {run.seconds:.0f} s")
    if baselines := found.runs[0].baselines:
        profits = ", ".join(f"{name} {money(profit)}" for name, profit in baselines.items())
        say(f"In its place, the baselines earn about: {profits}")
    if (least := found.runs[0].equilibrium_nash_conv) is not None:
        say(f"The equilibrium under hidden stock has NashConv {money(least)}")
    if found.interval:
        low, high = map(money, found.interval)
        median, mean = money(found.median), money(found.profit)
        say(f"Over {len(found.runs)} seeds: median {median}, mean {mean}")
        say(f"  standard deviation {money(found.std or 0)}, 95% interval {low} to {high}")


train.context_settings = {  # type: ignore[attr-defined]
    "allow_extra_args": True,
    "ignore_unknown_options": True,
}


def _other_flags(words: list[str]) -> dict[str, Any]:
    """The flags that only the learner knows: --name VALUE, --name=VALUE, --name or --no-name."""
    found: dict[str, Any] = {}
    words = list(words)
    while words:
        flag, equals, value = (word := words.pop(0)).partition("=")
        if not flag.startswith("--"):
            raise typer.BadParameter(f"{word!r} belongs to no flag. An opponent follows --opponent")
        name = flag.removeprefix("--").replace("-", "_")
        if equals or (words and not words[0].startswith("--")):
            found[name] = value if equals else words.pop(0)
        else:
            found[name.removeprefix("no_")] = not name.startswith("no_")
    return found


def _weighted(opponents: list[str] | None, weights: list[float] | None) -> Any:
    if not weights:
        return opponents or None
    if not opponents or not len(weights) == len(opponents) == len(set(opponents)):
        raise typer.BadParameter("give one --weight for each different --opponent")
    return dict(zip(opponents, weights, strict=True))
