"""From rows of cells to a header and columns of numbers."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.core.errors import ScanError
from pulsemap.core.files import readable
from pulsemap.formats.tables.cells import (
    CLOCK,
    MISSING,
    NUMBER,
    Row,
    is_data,
    is_missing,
    is_number,
)
from pulsemap.formats.tables.instruments import exports
from pulsemap.formats.tables.text import SAMPLE_LINES, text_rows
from pulsemap.formats.tables.workbook import is_workbook, sheet_rows

GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}' ]\d{{3}})+") for mark in ",."}
BRACKETED = re.compile(r"[(\[].*[)\]]")
DAY = 86400.0  # s


def grids(path: Path) -> "dict[str, Grid]":
    """Finds the tables of numbers in a file.

    Parameters
    ----------
    path : Path
        Text, or a workbook.

    Returns
    -------
    dict of str to Grid
        At least one: each sheet that has numbers, or each block of a recorder, by its name.
    """
    with readable(path):
        with path.open("rb") as file:
            head = file.read(4096)
        if is_workbook(head):
            sheets, separator, kind = sheet_rows(path), "", "Excel workbook"
        else:
            rows, separator = text_rows(path)
            sheets, kind = {"": rows}, "table"
    found = {}
    for sheet, rows in sheets.items():
        recordings = exports(rows, path.name)
        for number, each in enumerate(recordings, 1):
            key = f"{sheet} block {number}".strip() if len(recordings) > 1 else sheet
            found[key] = Grid(
                path.name, f"{each.program} export", each.header, each.rows, each.interval
            )
        first = None if recordings else _first_data_row(rows)
        if first is not None:
            above = [_joined(row.cells) if separator == " " else row.cells for row in rows[:first]]
            data = [row for row in rows[first:] if _is_no_comment(row)]
            repeats = [row.cells for row in rows[max(first - 2, 0) : first]]
            found[sheet] = Grid(
                path.name, kind, _header(above) if above else [], data, repeats=repeats
            )
    if not found:
        raise ScanError(f"{path.name} holds no rows of numbers: it needs a header, then the data.")
    return found


def _is_no_comment(row: Row) -> bool:
    return not row.cells[0].startswith("#") or is_data(row) or is_missing(row.cells[0])


def _starts_with_number(row: Row) -> bool:
    return is_number(next(filter(None, row.cells)))


def _first_data_row(rows: list[Row]) -> int | None:
    first, numbered = None, 0
    for number, row in enumerate(rows[:SAMPLE_LINES]):
        if first is None and is_data(row):
            first, numbered = number, 0
        if first is None:
            continue
        numbered += _starts_with_number(row)
        if numbered > 1:
            break
        # What went before a new header, such as 'Cuff,120,80', was part of the title.
        is_header = (
            not any(map(is_number, row.cells))
            and sum(not is_missing(cell) for cell in row.cells) >= 2
        )
        if is_header and row.cells != rows[first - 1].cells and number + 1 < len(rows):
            first = None
    if first is None:  # a single column
        alone = (
            number
            for number, row in enumerate(rows[:SAMPLE_LINES])
            if is_number("".join(row.cells))
        )
        return next(alone, None)
    # A row with a missing or mistyped value is no title, and must not pass for the header.
    while first > 0 and _is_flawed_data(
        rows[first - 1], len(rows[first].cells), under_header=first > 1
    ):
        first -= 1
    return first


def _is_flawed_data(row: Row, width: int, under_header: bool) -> bool:
    has_number = any(map(is_number, row.cells))
    if (
        has_number
        and all(is_number(cell) or is_missing(cell) for cell in row.cells)
        and len(row.cells) == width
    ):
        return True
    return under_header and (_starts_with_number(row) or (has_number and len(row.cells) == width))


class Grid:
    """A table's cells. Titles above it, comments and empty rows have been left out.

    Parameters
    ----------
    name, kind : str
        The file's name, and its format in words.
    header : list of str
        A heading for each column. It is empty if the file has none.
    rows : list of Row
        The data.
    interval : float, optional
        The seconds between rows, if the file states them.
    repeats : sequence of list of str
        The header's own rows, which must not come again.
    """

    def __init__(
        self,
        name: str,
        kind: str,
        header: list[str],
        rows: list[Row],
        interval: float | None = None,
        repeats: Sequence[list[str]] = (),
    ) -> None:
        self.name, self.kind, self.header, self.rows, self.interval = (
            name,
            kind,
            header,
            rows,
            interval,
        )
        self._repeats, self._comma = repeats, False
        self.width = max(len(header), *(_filled_width(row) for row in rows))

    def name_columns(self, header: Sequence[str]) -> None:
        """Takes the `header` for its own, and fits each row to it."""
        self.header, width = list(header), len(header)
        for row in self.rows:
            if row.cells in self._repeats:
                raise ScanError(
                    f"{self.name} repeats its header on line {row.line}: keep one recording in a file."
                )
            if any(map(is_number, row.cells[width:])):
                raise ScanError(
                    f"Line {row.line} of {self.name} has more cells than the header has names: "
                    "if commas are decimal marks here, separate the columns with semicolons."
                )
            row.cells.extend([""] * (width - len(row.cells)))

    def first_cells(self, column: int) -> list[str]:
        """A few, to tell a column by."""
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows[:3]]

    def settle_decimal_mark(self, columns: list[int]) -> None:
        """From the given columns together: '6,148' alone could be six or six thousand."""
        cells = {row.cells[column] for row in self.rows for column in columns}
        numbers = sorted(cell for cell in cells if NUMBER.fullmatch(cell.lower()))
        proofs = {
            mark: next(
                (
                    cell
                    for cell in numbers
                    if _last_mark(cell) == mark and not GROUPED[mark].fullmatch(cell)
                ),
                None,
            )
            for mark in ",."
        }
        if proofs[","] and proofs["."]:
            raise ScanError(
                f"{self.name} has both '{proofs[',']}' and '{proofs['.']}': use one decimal mark throughout."
            )
        unclear = next((cell for cell in numbers if "," in cell), None)
        if unclear and not any(proofs.values()):
            raise ScanError(
                f"'{unclear}' in {self.name} may have a decimal comma or a thousands mark: use a point."
            )
        self._comma = proofs[","] is not None

    def numbers(self, column: int) -> Floats:
        """NaN where a value is missing."""
        decimal, thousands = ",." if self._comma else ".,"
        values = np.empty(len(self.rows))
        for number, row in enumerate(self.rows):
            cell = row.cells[column].lower()
            whole, mark, fraction = cell.partition(decimal)
            if GROUPED[thousands].fullmatch(whole):
                whole = re.sub(r"[.,' ]", "", whole)
            try:
                values[number] = (
                    float(whole + "." * bool(mark) + fraction)
                    if NUMBER.fullmatch(cell)
                    else float("")
                )
            except ValueError:
                values[number] = np.nan if cell in MISSING else np.inf
            if np.isinf(values[number]):
                raise self._no_number(row, column)
        return values

    def is_clock(self, column: int) -> bool:
        """Whether a column holds times such as 12:03:07.125."""
        filled = (row.cells[column] for row in self.rows if not is_missing(row.cells[column]))
        return CLOCK.fullmatch(next(filled, "").lower()) is not None

    def clock_times(self, column: int) -> Floats:
        """The readings of a clock in seconds, running on past midnight. NaN where one is missing."""
        values = np.full(len(self.rows), np.nan)
        for number, row in enumerate(self.rows):
            parts = CLOCK.fullmatch(row.cells[column].lower())
            if parts:
                values[number] = (
                    3600 * int(parts[1] or 0)
                    + 60 * int(parts[2])
                    + float(parts[3].replace(",", "."))
                )
            elif not is_missing(row.cells[column]):
                raise self._no_number(row, column)
        known = np.isfinite(values)
        values[known] = np.unwrap(values[known], period=DAY)
        return values

    def _no_number(self, row: Row, column: int) -> ScanError:
        return ScanError(
            f"Line {row.line} of {self.name} has '{row.cells[column][:30]}' under '{self.header[column]}', "
            "which is not a number: correct or remove that line."
        )

    def is_empty(self, column: int) -> bool:
        return all(row.cells[column].lower() in MISSING for row in self.rows)

    def last_digit(self, column: int) -> float:
        """The size of the finest decimal place that a column shows."""
        fractions = (
            re.split(r"[.,]", row.cells[column] + ".")[1] for row in self.rows[:SAMPLE_LINES]
        )
        return 10.0 ** -max(len(fraction.rstrip("0")) for fraction in fractions)


def _filled_width(row: Row) -> int:
    return max((column + 1 for column, cell in enumerate(row.cells) if cell), default=0)


def _last_mark(cell: str) -> str | None:
    marks = re.findall(r"[.,]", cell)
    return marks[-1] if marks else None


def _joined(words: list[str]) -> list[str]:
    """Where blanks separate the columns, a unit in brackets belongs to the word before it."""
    cells: list[str] = []
    for word in words:
        if cells and BRACKETED.fullmatch(word) and not BRACKETED.fullmatch(cells[0]):
            cells[-1] += f" {word}"
        elif word != "#":
            cells.append(word)
    return cells


def _header(above: list[list[str]]) -> list[str]:
    """The last row above the data, or the last two if the units have a row of their own."""
    rows = [cells for cells in above if re.search(r"\w", "".join(cells))] or above
    last = [" ".join(cell.lstrip("#% ").split()) for cell in rows[-1]]
    units = [cell.strip("()[] ") for cell in last]
    if (
        len(rows) > 1
        and len(rows[-2]) >= len(last)
        and all(len(unit) <= 7 for unit in units)
        and {"s", "sec", "ms", "mm", "mv", "mmhg"} & {unit.lower() for unit in units}
    ):
        units += [""] * (len(rows[-2]) - len(units))
        return [
            f"{name} ({unit})" if unit and not BRACKETED.search(name) else name
            for name, unit in zip(rows[-2], units, strict=True)
        ]
    return last
