"""Logs as people save them."""

import datetime
import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from duopoly_env.errors import InputError
from training.fitting.reading import LogOptions, read_log, values
from training.fitting.reading.cells import read_number
from training.fitting.reading.number_column import NumberColumn
from training.fitting.remarks import Remarks

pytestmark = pytest.mark.usefixtures("folder")

CLEAN = "period,price,rival_price,sales\n1,1250.5,990,1200\n2,980.25,,7\n3,1100,0.125,0\n"
GERMAN = (
    "Period;Price;Rival Price;Sales\n1;1.250,50 €;990 €;1.200\n2;980,25 €;;7\n3;1.100,- €;0,125;0\n"
)
COLUMNS = {"period": [1, 2, 3], "price": [1250.5, 980.25, 1100], "rival_price": [990, None, 0.125]}
COLUMNS["sales"] = [1200, 7, 0]


def read(log, columns=None, **options):
    if isinstance(log, str | bytes):
        Path("log.csv").write_bytes(log.encode() if isinstance(log, str) else log)
        log = "log.csv"
    remarks = Remarks()
    return read_log(log, LogOptions(columns, **options), remarks).rows, remarks


def is_clean(log):
    expected = [[1250.5, 980.25, 1100], [990, 0, 0.125], [1200, 7, 0], [0, 1, 2]]
    return np.array_equal([log.price, log.rival_price, log.sales, log.start], expected)


class Frame(dict):
    """What `fit` uses of a pandas frame whose index is the period."""

    columns = property(dict.keys)
    names = ("period",)
    index = property(lambda self: self)

    def get_level_values(self, name):
        return np.array(["2024-01-01", "2024-01-08", "2024-01-15"], "datetime64[ns]")


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "german": GERMAN,
    "cp1252": GERMAN.encode("cp1252"),
    "cp1250": GERMAN.replace("€", "zł").replace("1.2", "1\xa02").encode("cp1250"),
    "dollars": CLEAN.replace("1250.5", '"US$ 1,250.50"').replace("1200", '"1,200"'),
    "swiss": CLEAN.replace("1250.5", "Fr. 1'250.50"),
    "titles": "sep=,\nPrice, sales, and more\n\n" + CLEAN,
    "header": CLEAN.replace("price,rival_price", ' PRICE (€) ,"Rival\nprice"'),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n").replace("sales,", "sales"),
    "exponents": CLEAN.replace("1250.5", "1.2505E+03"),
    "columns": COLUMNS,
    "rows": [dict(zip(COLUMNS, row, strict=True)) for row in zip(*COLUMNS.values(), strict=True)],
    "frame": Frame({name: np.array(COLUMNS[name], float) for name in list(COLUMNS)[1:]}),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_reads_as_the_clean_one(form):
    log, remarks = read(SAME[form])
    assert is_clean(log)
    assert remarks.warnings == []


def test_names_are_mapped_in_any_code_page():
    text = CLEAN.replace("period,price", "price,Цена")
    assert is_clean(read(text.encode("cp1251"), {"Price": "цена", "period": "price"})[0])
    assert "'rival_prices' is not used" in read(CLEAN.replace("l_price", "l_prices"))[1].warnings[0]
    assert not read(CLEAN, {"rival_price": ""})[0].rival_price.any()


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["About this report"])
    sheet = book.create_sheet("Log")
    dated = COLUMNS | {"period": [datetime.date(2024, 1, day) for day in (1, 2, 3)]}
    for row in [], ["Sales"], list(dated), *zip(*dated.values(), strict=True):
        sheet.append([None, *row])
    book.save("log.xlsx")
    assert is_clean(read(Path("log.xlsx"))[0])

    book.copy_worksheet(sheet)["C5"] = "ask"
    book.save("log.xlsx")
    assert is_clean(read(Path("log.xlsx"), sheet="Log")[0])
    with pytest.raises(InputError, match="choose with --sheet"):
        read(Path("log.xlsx"))
    with pytest.raises(InputError, match="row 5: price 'ask'"):
        read(Path("log.xlsx"), sheet="Log Copy")
    with pytest.raises(InputError, match="cannot open the workbook"):
        read(Path("log.xlsx").read_bytes()[:500])


def workbook(column, cell, stale=False):
    """A log whose row 3 has this XML for a cell, after the tag's name. Style 1 is a duration."""
    book = openpyxl.Workbook()
    book.calculation.fullCalcOnLoad = stale
    for row in (
        ("price", "rival_price", "sales", "note"),
        (9, 8, 1, datetime.timedelta(2)),
        (7, 6, 2, 5),
    ):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile("log.xlsx", "w") as copy:
        for name in source.namelist():
            text = source.read(name).decode()
            copy.writestr(name, re.sub(f'(<c r="{column}3").*?</c>', rf"\1{cell}</c>", text))
    return Path("log.xlsx")


@pytest.mark.parametrize(
    ("cell", "stale", "message"),
    [
        ("><f>A3+1</f><v/>", False, "a formula without a value"),
        (' t="str"><f t="shared" si="0"/>', False, "a formula without a value"),
        ("><f>A3+1</f><v>0</v>", True, "a formula without a value"),
        (' t="e"><f>1/0</f><v>#DIV/0!</v>', False, "an error"),
        (' s="1"><v>-1e13</v>', False, "negative"),
    ],
)
def test_a_cell_that_cannot_be_given_is_refused_unless_it_is_unused(cell, stale, message):
    with pytest.raises(InputError, match=f"row 3: rival_price is {message}"):
        read(workbook("B", cell, stale))
    assert read(workbook("D", cell, stale))[0].rival_price.tolist() == [8, 6]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("><f>A3+1</f><v>8</v>", 8),
        ("><f>A3*0</f><v>0</v>", 0),
        (' t="str"><f>""</f><v></v>', 0),
        (' t="str"><f>""</f><v/>', 0),
        (' s="1"><v>2000000000</v>', 2e9),
    ],
)
def test_a_formula_with_a_value_is_read(cell, value):
    assert read(workbook("B", cell))[0].rival_price[1] == value


def test_the_competitions_format():
    log, remarks = read(
        "competition_id,selling_season,selling_period,competitor_id,price_competitor,price,demand,"
        "competitor_has_capacity,calculation_duration,errors\n"
        "a,1,1,x,50,40,2,True,0.1,\na,1,2,x,55,41,1,False,3.5,\nb,1,1,y,60,42,0,True,0.1,slow\n"
    )
    found = log.price, log.rival_price, log.sales, log.start, log.season_index, log.duration
    expected = [[40, 41, 42], [50, 0, 60], [2, 1, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]]
    assert np.array_equal(found, expected)
    assert remarks.warnings == []


@pytest.mark.parametrize(
    ("cells", "decimal", "price"),
    [
        ("1.234;1\n2.5;1", None, 1.234),
        ("1.234;1\n0.914;1", None, 1.234),
        ("1.234;1\n2,5;1", None, 1234),
        ("1,234;1\n1,000,000;1", None, 1234),
        ("1,234;1\n980;1", "comma", 1.234),
        ("1,234;1\n980;1", "point", 1234),
    ],
)
def test_the_column_or_the_option_settles_a_mark(cells, decimal, price):
    assert read("price;sales\n" + cells, decimal=decimal)[0].price[0] == price


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("price;sales\n980;1\n1.234;1", "row 3: price '1.234' is ambiguous.*--decimal"),
        ("price;sales\n9.5;1.234", "row 2: sales '1.234' is ambiguous"),
        ("price;sales\n9.5;1\n9,5;1", "row 2.*decimal point, but row 3.*decimal comma"),
        ("price;sales\n$9;1\n€9;1", "row 2.*row 3.*currency"),
        ("price;sales\n9k;1", "row 2: price '9k' is not a number"),
        ("price;sales\n9;1\n9%;1", "row 3: price '9%' is not a number"),
        ("price;sales\n1.2.3;1", "row 2: price '1.2.3' is not a number"),
        ("price,sales\n9,1\n9,5,1", "row 3 has 3 cells"),
        ("price,sales\n9,1\n9", "row 3 has 1 cells"),
        ('price,sales,note\n9,1,"big\n8,1,\n7,1,', "row 2.*quote"),
        ("note,price,sales\n,9,1\nTotal,9,1", "row 3 is a total"),
        ("price,sales\n9,1\n9,", "row 3: sales is empty"),
        ("price,sales\n9,1\n,1", "row 3: there are sales, but the price"),
        ("price,sales\n9,-1", "row 2: sales is negative"),
        ("price,sales,stock\n9,2,1", "row 2: sales exceed the stock"),
        ("price,sales,duration\n9,2,3", "row 2: duration is over 1"),
        ("price,sales,period\n9,2,1\n9,2,", "row 3: period is empty"),
        ("price,sales,period\n9,2,spring", "row 2: period.*nor a date"),
        ("price,sales,period\n9,2,2024-01-01 10:00", "row 2: period.*time of day"),
        ("price,sales,period\n9,2,2024-01-01\n9,2,2024-01-03\n9,2,2024-01-06", "2 days apart"),
        ("price,sales,Price\n9,1,9", "columns 1.*and 3.*could both be price"),
        ("ADR,sales\n9,1", "no column 'price', only 'ADR', 'sales'.*--column price=NAME"),
        ("price,sales\n9,0", "nothing was sold"),
        ("price,sales,stock\n9,1,1", "every row sold out"),
        ("price,sales\n", "no rows"),
        ("", "empty"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(InputError, match=f"^log.csv: .*{message}"):
        read(text)


def test_the_limit(monkeypatch):
    monkeypatch.setattr(values, "MOST_ROWS", 2)
    with pytest.raises(InputError, match="the limit is 2 rows"):
        read(CLEAN)


def test_rows_that_are_not_fitted_are_named():
    log, remarks = read("price,sales\n$,items\n9,1\n,0\nprice,sales\n8,1\nEnd of report\n")
    assert log.start.tolist() == [0, 2]
    assert "Left out row 4 with no price." in remarks.notes
    assert remarks.warnings[0].startswith("skipped 3 rows (2, 5, 7)")
    assert "look like data" in read("7,1\nprice,sales\n9,1")[1].warnings[0]


@pytest.mark.parametrize(
    ("columns", "horizon", "start", "season"),
    [
        ({"period": [0, 1, 3, 4]}, None, [0, 1, 3, 4], [0] * 4),
        ({"period": [4, 3, 2, 1]}, None, [3, 2, 1, 0], [0] * 4),
        ({"period": [3, 4, 5, 6]}, 10, [2, 3, 4, 5], [0] * 4),
        ({"period": [2001, 2002, 2003, 2005]}, 10, [0, 1, 2, 4], [0] * 4),
        ({"period": [1, 2, 1, 2]}, None, [0, 1, 0, 1], [0, 0, 1, 1]),
        ({"period": [1, 2, 3, 4], "season": list("aabb")}, None, [0, 1, 0, 1], [0, 0, 1, 1]),
        ({"season": list("abab")}, None, [0, 0, 1, 1], [0, 1, 0, 1]),
        ({"period": [1, 1, 2, 2], "duration": [0.3, 0.7] * 2}, None, [0, 0.3, 1, 1.3], [0] * 4),
        ({"period": [0.5, 1, 1.5, 2], "duration": [0.5] * 4}, None, [0.5, 1, 1.5, 2], [0] * 4),
    ],
)
def test_when_rows_start(columns, horizon, start, season):
    log, remarks = read({"price": [9] * 4, "sales": [1] * 4} | columns, horizon=horizon)
    assert (log.start.tolist(), log.season_index.tolist(), remarks.warnings) == (start, season, [])


def test_a_period_that_is_there_twice_is_warned_of():
    assert "again in row 3" in read("season,period,price,sales\n1,1,9,1\n1,1,9,1")[1].warnings[0]


@given(
    st.sampled_from(["{:.2f}", "{:,.1f} €", "${:,.2f}", "{:.0f}", "Fr. {:.4f}", "{:.4e}", "{!r}"]),
    st.sampled_from([{}, str.maketrans(".,", ",.")]),
    st.integers(0, 100),
)
def test_many_cells_at_once_are_read_like_each_alone(form, marks, seed):
    numbers = np.random.default_rng(seed).normal(0, 10.0 ** (np.arange(300) % 8 - 1)).tolist()
    block = ["", "0", *(form.format(n).translate(marks).replace("Fr,", "Fr.") for n in numbers)]
    column = NumberColumn("price")
    column.add(range(len(block)), block)
    alone = [read_number(cell)[0] for cell in block]
    assert column.values("," if marks else ".", None) == pytest.approx(alone, 1e-14, nan_ok=True)
