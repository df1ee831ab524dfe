"""Text from a file that does not say which code page it is in.

Digits and separators are the same in all of them. So the file is read as UTF-8, bytes that do not
fit are kept, and a cell is tried in each code page until it is a column's name or a number.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("gb18030", "cp932", "cp949", "cp950", "mac_roman", "cp850", "cp866"),
)


def readings(text: str) -> Iterator[str]:
    """The text itself, and then what its bytes spell in each legacy code page."""
    yield text
    if not text.isascii():
        for page in _CODE_PAGES:
            with suppress(UnicodeError):
                yield text.encode(errors="surrogateescape").decode(page)


def legible(text: str) -> str:
    """The first of those readings in which every byte is a character."""
    return next((each for each in readings(text) if not re.search("[\udc80-\udcff]", each)), text)


def quoted(cell: object) -> str:
    """A cell for a message: short, and with nothing that cannot be printed."""
    return repr(legible(str(cell)).strip()[:40])
