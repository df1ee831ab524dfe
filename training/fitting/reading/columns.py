"""Which column of a log holds what."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from duopoly_env.errors import InputError, unknown
from training.fitting.reading.code_pages import quoted, readings

REQUIRED = "price", "sales"
COLUMNS = *REQUIRED, "rival_price", "period", "season", "stock", "duration", "rival_has_stock"
SEASON_LABELS = "season", "competition", "competitor"  # together they name a season

_COMPETITION = {
    "sales": "demand",
    "rival_price": "price_competitor",
    "period": "selling_period",
    "season": "selling_season",
    "rival_has_stock": "competitor_has_capacity",
    "competition": "competition_id",
    "competitor": "competitor_id",
}
_DETAIL = "(id|no|nr|num|number|nummer|code|key|name|title|description|type)?"
_PRODUCT = re.compile(
    "(product|produkt|produit|producto|produto|prodotto|item|article|artikel|art[ií]culo|articolo"
    f"|sku|upc|ean|gtin|isbn|asin|plu|barcode|stockcode|roomtype|товар|артикул|商品){_DETAIL}"
)
_MAYBE_PRODUCT = re.compile(
    f"(brand|model|variant|size|flavou?r|category|description|store|shop|branch|outlet){_DETAIL}"
)
_TIME = re.compile(
    ".*(date|datum|fecha)|(day|weekday|week|month|quarter|year|time|tag|woche|monat|jahr)(no|number)?"
)
_ITEMS = re.compile("(quantity|qty|units|items|pieces|volume|menge|anzahl|stück)(sold)?")


class Columns:
    """Finds the columns in a header, whatever its letter case, spacing and units in brackets.

    Args:
        given: The log's own name for some of `COLUMNS`. An empty name means that it has none.
            An empty "product" means that no column tells products apart.

    Attributes:
        one_product: Whether that was said.
    """

    def __init__(self, given: Mapping[str, Any] | None) -> None:
        if not isinstance(given, Mapping | None):
            raise InputError(f'columns must be like {{"price": "ADR"}}, not {given!r:.60}')
        self._given = {}
        known = {_plain(column): column for column in (*COLUMNS, "product")}
        for column, name in (given or {}).items():
            if _plain(str(column)) not in known:
                raise unknown("column", column, COLUMNS)
            self._given[known[_plain(str(column))]] = "" if name is None else str(name).strip()
        self.one_product = "product" in self._given
        if name := self._given.pop("product", ""):
            raise InputError(f"a fit is of one product: choose it with --where {name}=LABEL")

    def matches(self, header: Sequence[Any]) -> dict[str, list[int]]:
        """For each column that the header has, the positions of the cells that name it."""
        find = _finder(header)
        found = {column: find(column) for column in COLUMNS}
        if find("price_competitor") or find("selling_period"):
            found |= {column: at for column, name in _COMPETITION.items() if (at := find(name))}
        chosen = {column: find(name) for column, name in self._given.items()}
        found = {column: at for column, at in found.items() if at not in chosen.values()}
        return {column: at for column, at in (found | chosen).items() if at}

    def positions(self, header: Sequence[Any]) -> dict[str, int]:
        """Where each column is. Refuses a header that lacks one, or has one twice."""
        found = self.matches(header)
        for column in (*REQUIRED, *(column for column, name in self._given.items() if name)):
            if column not in found:
                raise InputError(
                    f"there is no column {self._given.get(column) or column!r}, only "
                    f"{_listed(header)}. Say which one it is with --column {column}=NAME"
                )
        owners: dict[int, str] = {}
        for column, (first, *others) in found.items():
            if others:
                raise InputError(
                    f"columns {first + 1} ({quoted(header[first])}) and {others[0] + 1} "
                    f"({quoted(header[others[0]])}) could both be {column}: rename one"
                )
            if owners.setdefault(first, column) != column:
                raise InputError(f"{quoted(header[first])} is both {owners[first]} and {column}")
        return {column: position for position, column in owners.items()}

    def near_misses(self, header: Sequence[Any], used: Mapping[str, int]) -> list[str]:
        """A warning for each unused column named nearly like a missing one, or like items."""
        missing = {_plain(c): c for c in COLUMNS if c not in used and c not in self._given}
        unused = [cell for position, cell in enumerate(header) if position not in used.values()]
        return [
            f"the column {quoted(cell)} is not used. If it is {missing[near]}, say so with "
            f"--column {missing[near]}=NAME"
            for cell in unused
            for near in get_close_matches(_without_unit(str(cell)), missing, n=1, cutoff=0.8)
        ] + [
            f"the column {quoted(cell)} is not used, and {quoted(header[used['sales']])} may be "
            "money. Name the column of the items sold with --column sales=NAME"
            for cell in unused
            if "sales" not in self._given and _is_named(cell, _ITEMS)
        ]


def position_of(name: str, header: Sequence[Any]) -> int:
    """Where the one column with this name is."""
    if len(found := _finder(header)(name)) != 1:
        count = "more than one" if found else "no"
        raise InputError(f"there is {count} column {name!r} among {_listed(header)}")
    return found[0]


def names_product(name: Any) -> bool:
    """Whether a column with this name tells products apart."""
    return _is_named(name, _PRODUCT)


def may_name_product(name: Any) -> bool:
    """Whether it may: several shops or sizes can have one demand, but need not."""
    return names_product(name) or _is_named(name, _MAYBE_PRODUCT)


def names_time(name: Any) -> bool:
    """Whether a column with this name says when a row happened."""
    return _is_named(name, _TIME)


def _is_named(name: Any, pattern: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(_without_unit(text)) for text in readings(str(name)))


def _finder(header: Sequence[Any]) -> Callable[[str], list[int]]:
    """A function from a name to the positions of the cells that have it."""
    texts = [list(readings(str(cell))) for cell in header]
    forms = [[set(map(form, cell)) for cell in texts] for form in (_plain, _without_unit)]

    def find(name: str) -> list[int]:
        found = ([at for at, cell in enumerate(f) if _plain(name) in cell] for f in forms)
        return next(filter(None, found), []) if name else []

    return find


def _listed(header: Sequence[Any]) -> str:
    return ", ".join([quoted(cell) for cell in header if str(cell).strip()][:30])


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold()) or name.strip()


def _without_unit(name: str) -> str:
    return _plain(re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", name))
