import json

import pytest
from pydantic import BaseModel

from agents.trained import documents
from agents.trained.documents import migration, read_document
from duopoly_env import InputError


class Shop(BaseModel):
    format_version: int = 3
    prices: list[float]
    notes: list = []


@migration(Shop, from_version=1)
def _from_cents(keys):
    return {"price": keys["cents"] / 100}


@migration(Shop, from_version=2)
def _to_a_list(keys):
    return {"prices": [keys["price"]]}


@pytest.fixture
def read(tmp_path):
    def read(text, kind=Shop):
        (path := tmp_path / "shop.json").write_text(text)
        try:
            return read_document(path, kind)
        finally:
            assert path.read_text() == text

    return read


@pytest.mark.parametrize(
    ("version", "keys"), [(1, {"cents": 250}), (2, {"price": 2.5}), (3, {"prices": [2.5]})]
)
def test_each_version_is_read_in_todays_form(read, version, keys):
    assert read(json.dumps({"format_version": version} | keys)) == Shop(prices=[2.5])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format_version": 4}', "reads up to 3: upgrade"),
        ('{"format_version": 0}', "no release has"),
        ('{"format_version": "1"}', "no release has"),
        ('{"format_version": [1]}', "no release has"),
        ('{"format_version": 1}', "does not hold what format_version 1 does .*cents"),
        ('{"format_version": 1, "cents": "many"}', "damaged"),
        ('{"format_version": 2, "price": "high"}', "damaged: prices.0"),
        ('{"prices": []}', "no format_version"),
        ("[1]", "no format_version"),
        ("", "not valid JSON"),
        pytest.param("[" * 100_000, "nested more than 32", id="deep"),
    ],
)
def test_a_bad_document_is_refused_with_the_cause(read, text, words):
    with pytest.raises(InputError, match=f"shop.json .*{words}"):
        read(text)


def test_a_version_without_a_migration_is_refused(read):
    class Note(BaseModel):
        format_version: int = 2

    with pytest.raises(InputError, match="format_version 1, which this release cannot read"):
        read('{"format_version": 1}', Note)


def test_nesting_is_allowed_up_to_the_limit(read):
    def nested(depth):
        return '{"format_version": 3, "prices": [], "notes": ' + "[" * depth + "]" * depth + "}"

    assert read(nested(documents.MOST_NESTING - 1)).notes
    with pytest.raises(InputError, match="nested more than"):
        read(nested(documents.MOST_NESTING))


@pytest.mark.parametrize(("limit", "words"), [("MOST_BYTES", "larger"), ("MOST_VALUES", "values")])
def test_a_huge_document_is_refused(read, monkeypatch, limit, words):
    monkeypatch.setattr(documents, limit, 100)
    assert read('{"format_version": 3, "prices": [1]}').prices == [1]
    with pytest.raises(InputError, match=words):
        read(json.dumps({"format_version": 3, "prices": [1] * 200}))
