"""Make a class's folder, and read its feedback."""

import html
from pathlib import Path


def hand_in(files):
    for name, text in files.items():
        (path := Path("class", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


def page(results, label, out="cup"):
    return html.unescape(Path(out, results.feedback[label]).read_text("utf-8"))
