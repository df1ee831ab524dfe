import csv
import html
import json
import os
import re
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from training.cli import app

LABELS = ["<b>", "=1+1", "[red]$x^$ 価格", "<script>document.body.remove()</script>"]
PROBE = """<script>addEventListener("load", () => document.title = JSON.stringify({
  names: [...document.querySelectorAll("#ranking tbody th")].map(cell => cell.textContent),
  widths: [...document.images].map(image => image.naturalWidth),
  cells: document.querySelectorAll(".heat td").length,
  injected: document.querySelectorAll("body b, body script").length,
  overflows: [document.documentElement, document.querySelector("#ranking").parentNode]
    .some(box => box.scrollWidth > box.clientWidth),
}))</script></head>"""
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --user-data-dir=profile
--dump-dom --window-size=500,900"""


@pytest.mark.slow
def test_labels_stay_text_and_the_page_draws(folder, run, one_worker):
    specs = "uk", "pk", "undercut", "random"
    entrants = [f"{label}={spec}" for label, spec in zip(LABELS, specs, strict=True)]
    options = ["--market", "small.toml", "--episodes", "50", "--out", "cup"]
    printed = CliRunner().invoke(app, ["tournament", *entrants, *options])
    assert all(label in printed.stdout for label in LABELS)
    assert "Warning" not in printed.stderr
    rows = csv.DictReader(Path("cup/matches.csv").read_text().splitlines())
    assert {row["agent_0"] for row in rows} == {*LABELS, "'=1+1"} - {"=1+1"}
    *feedback, page = (path.read_text() for path in sorted(Path("cup").rglob("*.html")))
    assert len(feedback) == len(LABELS)
    for text in *feedback, page:
        assert {link[:5] for link in re.findall(r'(?:src|href)="([^"]*)', text)} == {"data:"}
        assert "<script" not in text

    browser = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if browser is None and not os.environ.get("CI"):
        pytest.skip("drawing the page needs Chromium")
    Path("probe.html").write_text(page.replace("</head>", PROBE))
    flags = FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0)
    drawn = run(browser, *flags, (folder / "probe.html").as_uri()).stdout
    found = json.loads(html.unescape(re.search("<title>(.*?)</title>", drawn)[1]))
    assert sorted(found["names"]) == sorted(LABELS)
    assert (found["cells"], found["injected"], found["overflows"]) == (16, 0, False)
    assert len(found["widths"]) == 6
    assert min(found["widths"]) > 300
