"""The demand models. To add one, write its file and import its class here."""

from collections.abc import Mapping
from typing import Any

from duopoly_env.errors import InputError, unknown
from duopoly_env.markets.checked import tidy_choice
from duopoly_env.markets.demand.bertrand import BertrandDemand as BertrandDemand
from duopoly_env.markets.demand.exponential import ExponentialDemand as ExponentialDemand
from duopoly_env.markets.demand.linear import LinearDemand as LinearDemand
from duopoly_env.markets.demand.logit import LogitDemand as LogitDemand
from duopoly_env.markets.demand.model import Demand as Demand
from duopoly_env.markets.demand.power import PowerDemand as PowerDemand
from duopoly_env.markets.demand.table import TableDemand as TableDemand
from duopoly_env.markets.demand.tabulated import FunctionInFile
from duopoly_env.markets.demand.tabulated import TabulatedDemand as TabulatedDemand

KINDS: dict[str, type[Demand]] = {
    model.model_fields["kind"].default: model for model in Demand.__subclasses__()
}
"""The models above, by the `kind` that names each in a market file."""


def make_demand(given: Any, times: list[float], prices: tuple[float, ...]) -> Demand:
    """A demand model from itself, from a function, or from a table of its keys."""
    if isinstance(given, TabulatedDemand) and (list(given.times), given.prices) != (times, prices):
        raise InputError("the function was tabulated for other times or prices: pass it again")
    if isinstance(given, Demand):
        return given
    if callable(given) and not isinstance(given, type):
        return TabulatedDemand.of(given, times, prices)
    if not isinstance(given, Mapping):
        raise InputError(
            "should be a demand model such as PowerDemand(), a function of time, price and rival "
            f'price, or a [demand] table with kind = "power", not {given!r:.60}'
        )
    keys = dict(given)
    kind = tidy_choice(keys.pop("kind", "power"))
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    if kind == "function" and "rates" not in keys:
        function = keys.pop("function", None)
        if not (callable(function) or isinstance(function, FunctionInFile)):
            raise InputError('kind "function" needs function = "file.py:name" in a market file')
        return TabulatedDemand.of(function, times, prices, **keys)
    return make_demand(KINDS[kind](**keys), times, prices)
