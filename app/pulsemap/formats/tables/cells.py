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
# The errors of a spreadsheet's formulas.
MISSING |= {"#n/a", "#div/0!", "#value!", "#num!", "#null!", "#ref!", "#nv", "#wert!"}
INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a\x00]")


class Row(NamedTuple):
    """One row of a table.

    Attributes
    ----------
    line : int
        Its line in the file, counted from 1.
    cells : list of str
        Without surrounding blanks.
    """

    line: int
    cells: list[str]


def plain(text: str) -> str:
    """Give minus signs, apostrophes and the like one spelling, and drop invisible characters.

    Parameters
    ----------
    text : str
        A cell or a whole file.

    Returns
    -------
    str
        In Unicode's NFKC form.
    """
    normal = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    return INVISIBLE.sub("", normal)


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number or the reading of a clock.

    Parameters
    ----------
    cell : str
        With either decimal mark, and any thousands marks.

    Returns
    -------
    bool
    """
    lower = cell.lower()
    return bool(NUMBER.fullmatch(lower) or CLOCK.fullmatch(lower))


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or says that it has no value.

    Parameters
    ----------
    cell : str
        In upper or lower case.

    Returns
    -------
    bool
    """
    return cell.lower() in MISSING


def is_data(row: Row) -> bool:
    """Tell a row of data from a title or a header.

    Parameters
    ----------
    row : Row
        Any row of a file.

    Returns
    -------
    bool
        Whether it has at least two numbers, or one followed by missing values alone.
    """
    if sum(map(is_number, row.cells)) >= 2:
        return True
    return len(row.cells) > 1 and is_number(row.cells[0]) and all(map(is_missing, row.cells[1:]))
