"""What MkDocs adds to the pages in this folder: the README, the API reference and the examples."""

import re
from importlib import import_module
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
PACKAGES = "duopoly_env", "agents", "training"


def on_files(files, config):
    readme = re.sub(r"\]\(docs/", "](", (ROOT / "README.md").read_text("utf-8"))
    files.append(File.generated(config, "index.md", content=readme))
    files.append(File.generated(config, "api.md", content=api_reference()))
    for path in ROOT / "LICENSE", *ROOT.glob("examples/*.py"), *ROOT.glob("benchmarks/*.py"):
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, **_):
    return markdown.replace("](../README.md", "](index.md").replace("](../", "](")


def api_reference():
    lines = ["# API reference", "These are all the public names. Later releases keep them."]
    for package in map(import_module, PACKAGES):
        lines.append(f"## {package.__name__}")
        for name in sorted(package.__all__, key=str.lower):
            found = getattr(package, name)
            lines.append(f"### {package.__name__}.{name}")
            lines.append(f"::: {found.__module__}.{found.__name__}")
    return "\n\n".join(lines)
