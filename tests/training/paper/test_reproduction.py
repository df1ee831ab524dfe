import pytest

import training
from duopoly_env import InputError
from tests.reference import FIGURES


def test_the_reproduction(tmp_path, blank_pictures):
    tables = training.reproduce(tmp_path, episodes=20)
    printed, paper = (
        [[cell.published for cell in table.cells] for table in tables],
        FIGURES["paper"],
    )
    assert printed[0] == [value for row in paper["table_1"]["rows"] for value in row]
    assert printed[1] == [260, *(price for row in paper["table_2"]["rows"] for price in row)]
    assert printed[2] == [value for row in paper["table_3"]["rows"] for value in row[1:]]
    assert printed[3] == [value for row in paper["table_4"].values() for value in row]

    assert max(abs(cell.difference) for cell in tables[0].cells) <= 1
    assert not any(cell.difference for cell in tables[1].cells)
    uk = next(cell for cell in tables[3].cells if cell.row == "UK")
    assert (uk.method, uk.difference) == ("exact", pytest.approx(1678.9163 - 1771, abs=1e-3))
    assert tables.rows()[0] == {"table": 1, **vars(tables[0].cells[0])}
    assert len(tables.rows()) == sum(map(len, printed))
    assert len(list(tmp_path.glob("table_?.csv"))) + len(list(tmp_path.glob("figure_?.png"))) == 7
    with pytest.raises(InputError, match="exists"):
        training.reproduce(tmp_path)
