"""The commands in which given agents meet: play, evaluate, score and punish."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import training
from training.cli import options
from training.cli.terminal import known, print_json, print_table, say, working


def play(
    agents: options.Agents,
    market: options.Market = "default",
    seed: options.Seed = 0,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Play one season, move by move.

    Example: duopoly play fk uk --seed 1 --plot season.png
    """
    with working():
        season = training.play(*agents, market=market, seed=seed)
        if plot:
            training.plot_season(season, plot, labels=agents, overwrite=overwrite)
    moves = season.moves()
    leftover = [left or 0 for left in moves[-1]["stock"]]  # unlimited stock leaves none
    if json:
        print_json({"agents": agents, "profit": season.profit}, leftover=leftover, moves=moves)
        return
    seats = range(len(agents))
    header = [f"{name} {seat}" for seat in seats for name in ("price", "sold", "stock")]
    print_table(["time", "mover", *header], map(_move_row, moves), names=0)
    for seat, agent in enumerate(agents):
        say(f"seat {seat}, {agent}: profit {season.profit[seat]:,.2f}, leftover {leftover[seat]}")


def _move_row(move: dict[str, Any]) -> list[Any]:
    row = [f"{move['time']:g}", "all" if move["seat"] is None else move["seat"]]
    for price, sold, stock in zip(move["prices"], move["sales"], move["stock"], strict=True):
        row += [known(price or None, "g"), known(sold, ".4g") if sold else "", known(stock, "d")]
    return row


def evaluate(
    agents: options.Agents,
    market: options.Market = "default",
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    incentives: Annotated[
        bool, Option("--incentives", help="Also solve for NashConv and the collusion index.")
    ] = False,
    json: options.Json = False,
) -> None:
    """Expected profits: exact if possible, or else simulated.

    Example: duopoly evaluate fk uk
    """
    with working():
        found = training.evaluate(
            *agents, market=market, episodes=episodes, seed=seed, progress=True
        )
        more = _incentives(agents, market, found.profit) if incentives else {}
    if json:
        print_json(found, agents=agents, **more)
        return
    columns = zip(agents, found.profit, found.stderr, found.std, found.leftover, strict=True)
    rows = [
        (seat, agent, _with_error(profit, error), f"{std:,.2f}", f"{leftover:.3f}")
        for seat, (agent, profit, error, std, leftover) in enumerate(columns)
    ]
    print_table(["seat", "agent", "profit", "std", "leftover"], rows, names=2)
    say(f"Method: {_method(found.episodes)}{_because(found, episodes)}.")
    _print_note(found, episodes)
    if more:
        gain = more["nash_conv"]
        say(
            "NashConv: "
            + ("none for agents with memory" if gain is None else f"{gain:,.2f} (exact)")
        )
        say(f"Collusion index: {known(more['collusion_index'], 'z.3f')} ({found.method})")
        say(f"Its zero is the joint profit of {more['competition']}.")
        say(f"The cartel's joint profit: {more['cartel_profit']:,.2f} (exact)")


def _incentives(agents: list[str], market: str, profit: tuple[float, ...]) -> dict[str, Any]:
    from duopoly_env import UnsolvableError, load_market
    from duopoly_env.solvers import competition

    found = {
        "cartel_profit": training.cartel_profit(market),
        "collusion_index": training.collusion_index(profit, market),
        "competition": competition(load_market(market)).name,
    }
    try:
        return found | {"nash_conv": training.nash_conv(*agents, market=market)}
    except UnsolvableError:
        return found | {"nash_conv": None}


def score(
    agent: options.Agent,
    opponent: Annotated[str, Option(help="The agent in the other seat.")],
    seat: options.Seat = 0,
    market: options.Market = "default",
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    attainable: Annotated[
        bool, Option("--attainable", help="Also show what can be earned without the rival's stock.")
    ] = False,
    explain: Annotated[
        Path | None, Option(metavar="FILE", help="Write a page on where the profit went (.html).")
    ] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """An agent's share of the best response's profit.

    Example: duopoly score uk --opponent fk
    """
    with working():
        explanation = explain and training.explain(
            agent, opponent, market=market, seat=seat, out=explain, overwrite=overwrite
        )
        found = training.score(
            agent, opponent, market=market, seat=seat, episodes=episodes, seed=seed,
            attainable=attainable, progress=True,
        )  # fmt: skip
    if json:
        more = {"explanation": explanation} if explanation else {}
        print_json(found, agent=agent, opponent=opponent, seat=seat, **more)
        return
    say(f"{agent} in seat {seat}, against {opponent}")
    method = _method(found.episodes) + _because(found, episodes)
    say(f"Profit:  {_with_error(found.profit, found.stderr)}, {method}")
    _print_note(found, episodes)
    _print_ceiling(found) if found.ceiling is not None else _print_baselines(found)
    if explanation:
        say(f"Where the profit went is in {explain}")


def _print_ceiling(found: "training.Score") -> None:
    say(f"Ceiling: {found.ceiling:,.2f}, exact")
    say(f"Share:   {known(found.share, '.2%')}")
    if not found.sees_rival_stock:
        say("The ceiling sees both stocks, so for this agent it is an upper bound.")
    if found.attainable is not None:
        part = f" ({found.attainable / found.ceiling:.2%} of the ceiling)" if found.ceiling else ""
        say(f"Attainable without the rival's stock: at least {found.attainable:,.2f}{part}.")
        say("That is the exact profit of the best such table found, so it is a lower bound.")


def _print_baselines(found: "training.Score") -> None:
    say("No exact ceiling exists against this opponent. In the same seat, the baselines earn:")
    for name, own in found.baselines.items():
        say(f"  {name}: {_with_error(own.profit, own.stderr)}, {_method(own.episodes)}")


def punish(
    first: options.Agent,
    second: options.Agent,
    seat: Annotated[int, Option(help="The seat that is made to cut its price.")] = 0,
    period: Annotated[int | None, Option(help="When. As a rule, in mid-season.")] = None,
    cut: Annotated[float, Option(help="The part of its price that it gives up.")] = 0.3,
    rise: Annotated[
        float | None, Option(help="Force its price up by this part, in place of the cut.")
    ] = None,
    market: options.Market = "default",
    episodes: Annotated[int, Option(help="The number of simulated seasons.")] = 2_000,
    seed: options.Seed = 0,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Force one price cut, and see whether the rival punishes it.

    Example: duopoly punish fk fk --plot punishment.png
    """
    with working():
        found = training.punish(
            first, second, market=market, seat=seat, period=period, cut=cut, rise=rise,
            episodes=episodes, seed=seed, plot=plot, overwrite=overwrite,
        )  # fmt: skip
    if json:
        print_json(found)
        return
    paths = [run[own] for own in range(2) for run in (found.undisturbed, found.disturbed)]
    periods = range(len(paths[0]))[max(found.period - 1, 0) : found.period + 9]
    form = ",.1f" if max(price or 0 for path in paths for price in path) >= 10 else ".3f"
    rows = [[t, *(known(path[t], form) for path in paths)] for t in periods]
    forced = f"with the {found.direction}"
    header = ["period", "mean price 0", forced, "mean price 1", forced]
    print_table(header, rows, names=0)
    for own, name in enumerate((first, second)):
        change = _with_error(found.profit_change[own], found.stderr[own])
        say(f"Seat {seat}'s {found.direction} changes seat {own}'s profit ({name}) by {change}")
    say(f"Method: {_method(found.episodes)}.")
    _print_note(found, episodes)


def _with_error(profit: float, stderr: float) -> str:
    if 0 < max(abs(profit), stderr) < 0.005:  # such as a late change, discounted
        return f"{profit:.2g}" + (f" ± {stderr:.1g}" if stderr > 1e-9 * abs(profit) else "")
    return f"{profit:,.2f}" + (f" ± {stderr:.2f}" if stderr else "")


def _because(found: Any, episodes: int | None) -> str:
    """Why a result was simulated unasked."""
    return f", because {found.note}" if found.episodes and episodes is None else ""


def _print_note(found: Any, episodes: int | None) -> None:
    if found.note and episodes is not None:
        say(f"Note: {found.note}.")


def _method(episodes: int | None) -> str:
    return "exact" if episodes is None else f"simulated ({episodes:,} seasons, ± a standard error)"
