"""What a row is: the items of one product, sold in one period."""

from pathlib import Path

import numpy as np
import pytest

from duopoly_env.errors import InputError
from training.fitting import fit
from training.fitting.reading import LogOptions, read_log
from training.fitting.remarks import Remarks

RNG = np.random.default_rng(0)
PRICE = RNG.integers(10, 21, 60)
SALES = RNG.poisson(np.exp(5 - 0.1 * PRICE))
LOG = {"price": PRICE, "sales": SALES}
PAIRS = {"period": np.arange(60) // 2, **LOG}
TWO = ["tea", "coffee"] * 30


def read(log, **options):
    remarks = Remarks()
    return read_log(log, LogOptions(**options), remarks).rows, " ".join(remarks.warnings)


@pytest.mark.parametrize("name", ["product", "SKU", "Item no.", "Artikelnummer", "room_type"])
@pytest.mark.parametrize("log", [LOG, PAIRS], ids=["rows", "periods"])
def test_several_products_are_refused(name, log):
    with pytest.raises(InputError, match=r"2 products \('tea', 'coffee'\).*--where"):
        read(log | {name: TWO})


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (PAIRS | {"drink": TWO}, "'drink'"),
        (PAIRS | {"drink": TWO, "season": [1] * 60}, "'drink'"),
        (LOG | {"week": PAIRS["period"], "drink": TWO}, "'drink'"),
        (LOG | {"store": TWO}, "'store'"),
        (PAIRS, "several products"),
        (LOG | {"period": [f"2024-01-{day % 30 + 1}" for day in range(60)]}, "single receipts"),
    ],
)
def test_what_may_be_several_products_is_warned_of(log, words):
    assert words in read(log)[1]
    assert "fitted as one" not in read(log, columns={"product": ""})[1]


@pytest.mark.parametrize(
    "more",
    [
        {"product": ["Green tea", "GREEN  TEA ", "greentea"] * 20},
        {"product": ["Total Care"] * 60},
        {"weather": ["low", "average", "high"] * 20},
        {"period": range(60), "note": ["total eclipse"] + [""] * 59},
        {"period": np.arange(60) % 20, "year": np.arange(60) // 20, "guests": range(60)},
        {"period": np.arange(60) // 2, "duration": [0.5] * 60, "shift": ["early", "late"] * 30},
        {"period": np.arange(60) % 20, "season": ["Total Eclipse"] * 20 + ["Fair"] * 20 + [1] * 20},
        {"sales": [f"{sales} PCS" for sales in SALES]},
        {"price": PRICE % 3 + 2, "sales": 12 * SALES},
    ],
)
def test_harmless_columns_raise_no_doubt(more):
    rows, warnings = read(LOG | more)
    assert (len(rows.sales), warnings) == (60, "")


def test_where_chooses_a_product(folder):
    lines = [f"Café,1,{price} €,{sales}\nTea,1,${price},1" for price, sales in np.c_[PRICE, SALES]]
    text = "\n".join(["Product,Shop,price,sales", *lines, "Tea,2,$9,1"])
    Path("log.csv").write_bytes(text.replace("Café", "CAFÉ ", 9).encode("cp1252"))
    assert read("log.csv", where={"product": "café"})[0].sales.tolist() == SALES.tolist()
    assert read("log.csv", where={"product": "tea", "shop": 2})[0].price.tolist() == [9]
    with pytest.raises(InputError, match="never 'milk', only 'CAFÉ', 'Tea'"):
        read("log.csv", where={"product": "milk"})
    with pytest.raises(InputError, match="no column 'sku' among 'Product'"):
        read("log.csv", where={"sku": "tea"})
    with pytest.raises(InputError, match="row 2: 'product' is empty"):
        read(LOG | {"product": ["tea", ""] * 30}, where={"product": "tea"})


def test_a_season_is_one_however_it_is_spelt():
    seasons = ["Spring 24", "spring24", "SPRING  24"] * 10 + ["Fall 24", " fall\xa024\0"] * 15
    result = fit(LOG | {"season": seasons}, kind="exponential")
    assert result.market.horizon == 30
    assert "Labels such as 'Spring 24' and 'spring24' are taken as one season." in result.notes


@pytest.mark.parametrize(
    ("name", "cells", "price"),
    [
        ("sales", [f"${sales}" for sales in SALES], PRICE),
        ("sales", [f"{sales} SEK" for sales in SALES], PRICE),
        ("Sales (€)", SALES, PRICE),
        ("Sales [USD]", SALES, PRICE),
        ("sales", SALES * PRICE, PRICE),
        ("sales", (SALES * (PRICE - 0.01)).round(2), PRICE - 0.01),
    ],
)
def test_money_is_refused(name, cells, price):
    with pytest.raises(InputError, match=r"money.*--column sales=NAME"):
        read({"price": price, name: cells})


def test_what_may_be_money_is_warned_of():
    rounded = {"price": PRICE - 0.37, "sales": (SALES * (PRICE - 0.37)).round(), "Qty": SALES}
    assert "'Qty' is not used" in read(rounded)[1]
    assert read(rounded, columns={"sales": "qty"})[1] == ""
    assert "not whole in 60 rows" in read(LOG | {"sales": SALES + 0.5})[1]
    assert "like money" in read({"price": PRICE, "Revenue": SALES}, columns={"sales": "revenue"})[1]


def with_totals(label, *totals):
    """Each total is its place among the rows, and the rows that it sums."""
    rows = [{"week": at, "price": PRICE[at], "sales": SALES[at]} for at in range(60)]
    for place, part in reversed(totals):
        rows.insert(place, {"week": label, "price": 15, "sales": SALES[part].sum()})
    return rows


@pytest.mark.parametrize("label", ["Total 2024", "Zwischensumme", "Yhteensä", "", 99])
@pytest.mark.parametrize(
    ("totals", "named"),
    [
        ([(0, slice(60))], "row 1"),
        ([(60, slice(60))], "row 61"),
        ([(30, slice(30))], "row 31"),
        ([(at + 4, slice(at, at + 4)) for at in range(0, 60, 4)], r"15 rows \(5, 10, 15"),
        ([(at, slice(at, at + 20)) for at in (0, 20, 40)], r"3 rows \(1, 22, 43"),
    ],
)
def test_totals_are_refused_wherever_they_stand(label, totals, named):
    with pytest.raises(InputError, match=f"the log: {named}\\b.*total"):
        read(with_totals(label, *totals))


def test_totals_that_only_a_label_or_their_size_shows():
    with pytest.raises(InputError, match="row 21 is a total"):
        read(with_totals("Average, spring", (20, slice(1))))
    assert "in row 41, sales is far above" in read(with_totals("May", (40, slice(30, 40))))[1]


@pytest.mark.parametrize("mean", [0.3, 1, 5, 100])
def test_sales_that_add_up_by_chance_are_not_refused(mean):
    rng = np.random.default_rng(1)
    for rows in [12, 30, 200] * 25:
        sales = np.append(1, rng.negative_binomial(1, 1 / (1 + mean), rows))
        assert len(read({"price": rng.uniform(1, 9, rows + 1), "sales": sales})[0].sales) > rows
