"""A table's cells as text, and what each one looks like."""

import re
import unicodedata
from typing import NamedTuple

NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)(e[+-]?\d+)?")
# Minutes and seconds, with any hours and any date before them.
CLOCK = re.compile(
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ t])?(?:(\d{1,3}):)?(\d{1,4}):(\d\d(?:[.,]\d+)?)"
)
MISSING = {
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "null",
    "none",
    "-",
    "--",
    "–",
    "—",
    "1.#qnan",
    "-1.#ind",
}
MISSING |= {
    "#n/a",
    "#div/0!",
    "#value!",
    "#num!",
    "#null!",
    "#ref!",
    "#nv",
    "#wert!",
}  # of a spreadsheet's formulas
INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a\x00]")


class Row(NamedTuple):
    """The `cells` on one `line` of a file, counted from 1."""

    line: int
    cells: list[str]


def plain(text: str) -> str:
    """The text with one spelling for minus signs, apostrophes and the like, and nothing invisible."""
    normal = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    return INVISIBLE.sub("", normal)


def is_number(cell: str) -> bool:
    """Whether a cell holds a number or the reading of a clock."""
    lower = cell.lower()
    return bool(NUMBER.fullmatch(lower) or CLOCK.fullmatch(lower))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return cell.lower() in MISSING


def is_data(row: Row) -> bool:
    """Whether a row has two numbers, or one followed by missing values alone."""
    if sum(map(is_number, row.cells)) >= 2:
        return True
    return len(row.cells) > 1 and is_number(row.cells[0]) and all(map(is_missing, row.cells[1:]))
