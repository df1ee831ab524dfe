"""The scenarios of a one-firm environment: checked, and stacked for the compiled rules."""

from collections.abc import Iterable, Mapping, Set
from itertools import islice
from numbers import Integral
from typing import Any, NamedTuple

from duopoly_env.agent import rules_table
from duopoly_env.engine import Stack
from duopoly_env.errors import InputError, whole_number
from duopoly_env.memory import memory_limit
from duopoly_env.scenarios import Scenario, scenario, seat_scenario

_MOST_SCENARIOS = 1_000_000
_SAMPLE = 32  # scenarios, after which their mean size stands for that of the others
_COPIES = 5  # of the stack, at the peak: its parts, the markets and rivals they come from, and it


class ScenarioPool(NamedTuple):
    """Scenarios that can share a batch."""

    scenarios: tuple[int | Scenario, ...]  # a user's own have their markets and rivals loaded
    first: Scenario
    stack: Stack


def load_pool(given: Any, seat: int, keep: int) -> ScenarioPool:
    """The pool of an environment's arguments `scenarios`, `seat` and `keep`."""
    entries, seat = _listed(given), whole_number("seat", seat, 0, 1)
    stack = Stack(whole_number("keep", keep, 1, 2**32 - 1))
    distinct, limit = len(set(map(_identity, entries))), memory_limit()
    loaded: dict[Any, tuple[Scenario, list[Any]]] = {}
    for position, entry in enumerate(entries):
        if (key := _identity(entry)) not in loaded:
            try:
                loaded[key] = _load(entry, seat)
            except InputError as error:
                raise InputError(f"scenarios[{position}]: {error}") from error
            _check_alike(loaded[_identity(entries[0])][0], loaded[key][0], position)
        one, tables = loaded[key]
        stack.add(one.market, tables)  # type: ignore[arg-type]
        _check_fits(stack, len(loaded), distinct, limit)
    kept = (loaded[_identity(one)][0] if isinstance(one, Scenario) else int(one) for one in entries)
    return ScenarioPool(tuple(kept), loaded[_identity(entries[0])][0], stack)


def _listed(given: Any) -> list[Any]:
    if isinstance(given, Scenario | str | Mapping | Set) or not isinstance(given, Iterable):
        raise InputError(
            "scenarios must be a list of numbers or of Scenarios, such as range(256) or [17], "
            f"not {given!r:.60}"
        )
    entries = list(islice(given, _MOST_SCENARIOS + 1))
    if not entries:
        raise InputError("scenarios is empty: give at least one number or Scenario")
    if len(entries) > _MOST_SCENARIOS:
        raise InputError(f"more than {_MOST_SCENARIOS:,} scenarios do not fit in memory")
    return entries


def _identity(entry: Any) -> Any:
    return (type(entry), entry) if isinstance(entry, Integral) else id(entry)


def _load(entry: Any, seat: int) -> tuple[Scenario, list[Any]]:
    """The scenario with its market and rival loaded, and its tables by seat."""
    if not isinstance(entry, Scenario | Integral):
        raise InputError(
            f"give a whole number or duopoly_env.Scenario(market, opponent), not {entry!r:.60}"
        )
    one = seat_scenario(entry if isinstance(entry, Scenario) else scenario(entry, seat))  # type: ignore[arg-type]
    if seat and not one.seat:
        raise InputError("its seat is 0, but the environment has seat=1: give the Scenario seat=1")
    table = rules_table(one.opponent)
    return one, [table, None] if one.seat else [None, table]


def _check_alike(first: Scenario, other: Scenario, position: int) -> None:
    ours, theirs = _shared(first), _shared(other)
    for key in ours:
        if ours[key] != theirs[key]:
            raise InputError(
                f"the scenarios of a batch must have the same {key}, but scenarios[0] has "
                f"{ours[key]!r:.200} and scenarios[{position}] has {theirs[key]!r:.200}"
            )


def _shared(one: Scenario) -> dict[str, Any]:
    market: Any = one.market
    shared = {key: getattr(market, key) for key in ("horizon", "prices", "stock", "moves")}
    luck = "expected" if market.sales == "expected" else "poisson or bernoulli"
    return shared | {"seat": one.seat, "sales": luck}


def _check_fits(stack: Stack, loaded: int, distinct: int, limit: float) -> None:
    each = _COPIES * stack.nbytes / loaded
    if each * (distinct if loaded >= _SAMPLE else loaded) > limit:
        raise InputError(
            f"{distinct:,} scenarios would take about {each * distinct / 1e9:,.1f} GB of memory, "
            f"and there are {limit / 1e9:,.1f} GB: give well under {int(limit // each):,}"
        )
