import shutil

import pytest

from tests.release.v0_4.cases import STORED


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_users_project(tmp_path, monkeypatch, blank_pictures):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "project"))
