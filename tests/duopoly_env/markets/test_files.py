from pathlib import Path

import pytest

from duopoly_env import (
    InputError,
    InputWarning,
    LinearDemand,
    LogitDemand,
    Market,
    load_market,
    market_to_toml,
)
from tests.reference import LOPSIDED

CLEAN = 'horizon = 50\nstock = [4, 4]\ncost = [5, 5]\nsales = "poisson"\n[demand]\nkind = "logit"\n'


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("# café\n" + CLEAN).encode("cp1252"),
        CLEAN.replace('"poisson"', '" Poisson "').replace("logit", "LOGIT").encode(),
        CLEAN.replace("50", "50.0").replace("[4, 4]", "4").replace("[5, 5]", "5").encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    (tmp_path / "m.toml").write_bytes(content)
    assert load_market(tmp_path / "m.toml") == Market(stock=4, cost=5, demand=LogitDemand())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("horizon = 5\ndelay = 0,5", "line 2.*decimal comma"),
        ("prices = [9,99, 19,99]", "line 1.*decimal comma"),
        ("horizon = 5\n\nsales = poisson", "line 3.*quotes"),
        ("stok = 5", "Did you mean 'stock'"),
        ("[demand]\nscael = 5", "Did you mean 'scale'"),
        ("[demand]\nhorizon = 5", "belongs above"),
        ("horizon = 1_000_000_000", "horizon"),
        ("format_version = 2", "upgrade"),
        ("prices = [" + "100, " * 2_000_000 + "]", "larger than 8 MB"),
        ("prices = " + "[" * 5000, "nested more than 32"),
        ("demand = " + "{a=" * 5000, "nested more than 32"),
        ("[" + '"a b".' * 50_000 + "a]", "nested more than 32"),
        ("a." * 50_000 + "a = 1", "nested more than 32"),
        ("horizon = " + "1" * 5000, "thousands of digits"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_file_gives_the_place_and_the_cause(tmp_path, text, words):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(InputError, match=f"m.toml.*{words}"):
        load_market(tmp_path / "m.toml")


def test_unknown_names():
    with pytest.raises(InputError, match="Did you mean 'airline'"):
        load_market("airlin")
    with pytest.raises(InputError, match="cannot read"):
        load_market("nowhere.toml")


@pytest.mark.parametrize(
    "market",
    [
        "default",
        "airline",
        "klein",
        Market(salvage=[-1, 2.5], demand={"kind": "exponential", "cycle": [1, 0.5]}),
        LOPSIDED,
        Market(stock=[1, 2, 3], prices=[9.99, 19.99], cost=1),
        Market(demand=(LinearDemand(seasonality=(1, 2)), LogitDemand())),
    ],
)
def test_the_printed_file_gives_the_same_market(tmp_path, market):
    (tmp_path / "m.toml").write_text(market_to_toml(market))
    assert load_market(tmp_path / "m.toml") == load_market(market)


def test_a_function_is_found_beside_its_market_file(folder):
    Path("inner").mkdir()
    Path("inner/mine.py").write_text("def rate(time, price, rival):\n    return 20 / price\n")
    Path("inner/m.toml").write_text('[demand]\nkind = "function"\nfunction = "mine.py:rate"')
    assert (
        load_market("inner/m.toml").demand.rates
        == Market(demand=lambda t, p, r: 20 / p).demand.rates
    )


@pytest.mark.parametrize("text", ["", " \n", "\ufeff# " + "[" * 99])
def test_an_empty_file_gives_the_default_market_and_a_warning(tmp_path, text):
    (tmp_path / "m.toml").write_text(text, "utf-8")
    with pytest.warns(InputWarning, match="m.toml is empty"):
        assert load_market(tmp_path / "m.toml") == Market()


def test_each_market_files_function_imports_its_own_helper(tmp_path):
    for rate in 1, 2:
        (home := tmp_path / str(rate)).mkdir()
        (home / "helper.py").write_text(f"RATE = {rate}")
        (home / "mine.py").write_text("def rate(*_):\n    import helper\n    return helper.RATE\n")
        (home / "m.toml").write_text(
            'horizon = 2\nprices = [5]\n[demand]\nkind = "function"\nfunction = "mine.py:rate"'
        )
        expected = Market(horizon=2, prices=[5], demand=lambda *_, rate=rate: rate)
        assert load_market(home / "m.toml").demand.rates == expected.demand.rates
