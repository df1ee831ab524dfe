import linecache
import os
from pathlib import Path

import pytest

from training.agent_files import AgentFiles, file_hash, files_used

pytestmark = pytest.mark.usefixtures("folder")


def test_what_code_reads_is_told_from_what_it_writes_or_only_quotes():
    for name in "prior.txt", "script.py", "old.pt":
        Path(name).write_text("1")
        os.utime(name, (0, 0))
    with files_used(AgentFiles(None), named=["old.pt"]) as use:
        Path("prior.txt").read_text()
        linecache.getline(str(Path("script.py").absolute()), 1)
        Path("draft").write_text("2")
        Path("draft").rename("model.npy")
        Path("model.npy").read_text()
        with pytest.raises(FileNotFoundError):
            Path("absent.txt").read_text()
    assert use.read == {("prior.txt", file_hash(Path("prior.txt"))), ("absent.txt", None)}
    assert (use.written, use.renewed) == ({"draft", "model.npy"}, set())
