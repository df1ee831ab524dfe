"""What a student needs to repeat a fault at home: the command, and the market's file."""

import json
import re
import shlex
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from duopoly_env.agent import FileSpec, Spec
from duopoly_env.errors import InputError
from duopoly_env.markets import Market, load_market, market_to_toml
from training.tournaments.entries.entrants import Entrant
from training.tournaments.pages.names import safe_paths
from training.tournaments.play.stages import Stages
from training.tournaments.results import TournamentResults
from training.workers import WHILE_LOADING

_FUNCTION = re.compile(r'(?m)^function = "your_file\.py:.*')


class Command(NamedTuple):
    """A call of `duopoly score`.

    Attributes:
        market: The name of the market in which it plays.
        is_sure: Whether it plays what the tournament did, or is known to end in the same way.
    """

    text: str
    market: str
    is_sure: bool = True


def market_files(markets: Mapping[str, Market]) -> dict[str, str]:
    """By market, the path of its file within the tournament's folder. A preset needs none."""
    names = [name for name, market in markets.items() if not _is_preset(name, market)]
    stems = [Path(name).stem if name.endswith(".toml") else name for name in names]
    return safe_paths(dict(zip(names, (s.replace(" ", "-") for s in stems), strict=True)), ".toml")


def market_text(market: Market) -> str:
    """A market file that needs no other. A user's demand function is in it as its table."""
    demands = market.demand if isinstance(market.demand, tuple) else [market.demand]
    tables = (dict(demand) for demand in demands if demand.kind == "function")

    def as_table(line: re.Match[str]) -> str:
        keys = next(tables)
        wanted = "function", "times", "prices", "rates"
        return "\n".join(f"{key} = {json.dumps(keys[key])}" for key in wanted)

    return _FUNCTION.sub(as_table, market_to_toml(market))


def command_for(entrant: Entrant, market: str, results: TournamentResults) -> Command | None:
    """The command that scores an entrant against UK, unless the entrant was passed in Python."""
    if not (agent := _as_spec(entrant)):
        return None
    return Command(_score(agent, "uk", market, results), market)


def command_for_fault(
    entrant: Entrant, results: TournamentResults, stages: Stages
) -> Command | None:
    """The command that repeats an entrant's failure, in the same market and seat."""
    unit = stages.repeated_in.get(entrant.label) or stages.failed_in.get(entrant.label)
    if unit is None or not (agent := _as_spec(entrant)):
        return command_for(entrant, next(iter(results.markets)), results)
    fault, opponent, is_sure = stages.result(unit), "random", True
    more = f" --seat {fault.seat}" * bool(fault.seat)
    more += f" --seed {results.seed}" * bool(results.seed)
    if len(unit.entrants) == 2 and fault.situation != WHILE_LOADING:
        rival = unit.entrants[1 - fault.seat]
        if is_sure := rival is entrant or rival.is_baseline:
            opponent = agent if rival is entrant else str(rival.agent)
            more += f" --episodes {results.episodes}"
    return Command(_score(agent, opponent, unit.market, results) + more, unit.market, is_sure)


def _score(agent: str, opponent: str, market: str, results: TournamentResults) -> str:
    file = Path(results.market_files[market]).name if market in results.market_files else market
    return f"duopoly score {_quoted(agent)} --opponent {_quoted(opponent)} --market {_quoted(file)}"


def _as_spec(entrant: Entrant) -> str | None:
    if entrant.at_home:
        return entrant.at_home
    if isinstance(entrant.agent, FileSpec):
        return str(entrant.agent.at(Path(entrant.agent.path.name)))
    return str(entrant.agent) if isinstance(entrant.agent, Spec) else None


def _is_preset(name: str, market: Market) -> bool:
    with suppress(InputError, OSError):
        return name.isalpha() and not Path(name).exists() and load_market(name) == market
    return False


def _quoted(word: str) -> str:
    """One word of a command. Double quotes work in Windows' shells too, so they come first."""
    word = "./" * word.startswith("-") + word
    if re.fullmatch(r"[\w./:=+-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'
