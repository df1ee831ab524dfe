"""Web pages in one file, which need no other file and no network."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2


def render_page(template: Path, /, **values: Any) -> str:
    """A Jinja template's text, in which all values are escaped.

    A whole page extends `page.html`, and fills its blocks `title`, `body` and `style`. Every
    template can call `known(value, "{:.1f}")`, which gives a dash for None.
    """
    return _templates(template.parent).get_template(template.name).render(**values)


@cache
def _templates(folder: Path) -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, Path(__file__).parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.globals["known"] = lambda value, form: "–" if value is None else form.format(value)
    return templates
