"""From rows of cells to a header and columns of numbers."""

import re
from collections.abc import Sequence
from contextlib import suppress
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
            sheets = sheet_rows(path)
            separator = ""
            kind = "Excel workbook"
        else:
            rows, separator = text_rows(path)
            sheets = {"": rows}
            kind = "table"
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
            header = _header(above) if above else []
            found[sheet] = Grid(path.name, kind, header, data, repeats=repeats)
    if not found:
        raise ScanError(f"{path.name} holds no rows of numbers: it needs a header, then the data.")
    return found


def _is_no_comment(row: Row) -> bool:
    return not row.cells[0].startswith("#") or is_data(row) or is_missing(row.cells[0])


def _starts_with_number(row: Row) -> bool:
    return is_number(next(filter(None, row.cells)))


def _first_data_row(rows: list[Row]) -> int | None:
    """The index of the row at which the numbers start, or None if there are none."""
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
        self.name = name
        self.kind = kind
        self.header = header
        self.rows = rows
        self.interval = interval
        self._repeats = repeats
        self._decimal_comma = False
        self.width = max(len(header), *(_filled_width(row) for row in rows))

    def name_columns(self, header: Sequence[str]) -> None:
        """Set the header, and pad each row to its width.

        Parameters
        ----------
        header : sequence of str
            A heading for each column.

        Raises
        ------
        ScanError
            If a row repeats the file's header, or has numbers beyond the last heading.
        """
        self.header = list(header)
        width = len(header)
        for row in self.rows:
            if row.cells in self._repeats:
                raise ScanError(
                    f"{self.name} repeats its header on line {row.line}: "
                    "keep one recording in a file."
                )
            if any(map(is_number, row.cells[width:])):
                raise ScanError(
                    f"Line {row.line} of {self.name} has more cells than the header has names: "
                    "if commas are decimal marks here, separate the columns with semicolons."
                )
            row.cells.extend([""] * (width - len(row.cells)))

    def first_cells(self, column: int) -> list[str]:
        """Give the first three cells of a column, by which a user can recognise it.

        Parameters
        ----------
        column : int
            Counted from 0.

        Returns
        -------
        list of str
            With "" where a row is too short.
        """
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows[:3]]

    def settle_decimal_mark(self, columns: list[int]) -> None:
        """Decide between a decimal point and a decimal comma.

        Parameters
        ----------
        columns : list of int
            They are judged together, as '6,148' alone could be six or six thousand.

        Raises
        ------
        ScanError
            If both marks are used, or if no cell shows what a comma means.
        """
        cells = {row.cells[column] for row in self.rows for column in columns}
        numbers = sorted(cell for cell in cells if NUMBER.fullmatch(cell.lower()))
        proofs = {mark: _first_with_decimal_mark(numbers, mark) for mark in ",."}
        if proofs[","] and proofs["."]:
            raise ScanError(
                f"{self.name} has both '{proofs[',']}' and '{proofs['.']}': "
                "use one decimal mark throughout."
            )
        unclear = next((cell for cell in numbers if "," in cell), None)
        if unclear and not any(proofs.values()):
            raise ScanError(
                f"'{unclear}' in {self.name} may have a decimal comma or a thousands mark: "
                "use a point."
            )
        self._decimal_comma = proofs[","] is not None

    def numbers(self, column: int) -> Floats:
        """Read a column as numbers, once the decimal mark is settled.

        Parameters
        ----------
        column : int
            Counted from 0.

        Returns
        -------
        ndarray
            (row,), in the file's unit. NaN where a value is missing.

        Raises
        ------
        ScanError
            If a cell is neither a number nor missing.
        """
        decimal, thousands = (",", ".") if self._decimal_comma else (".", ",")
        values = np.empty(len(self.rows))
        for number, row in enumerate(self.rows):
            values[number] = _parse(row.cells[column].lower(), decimal, thousands)
            if np.isinf(values[number]):
                raise self._no_number(row, column)
        return values

    def is_clock(self, column: int) -> bool:
        """Tell whether a column holds times such as 12:03:07.125, going by its first value.

        Parameters
        ----------
        column : int
            Counted from 0.

        Returns
        -------
        bool
        """
        filled = (row.cells[column] for row in self.rows if not is_missing(row.cells[column]))
        return CLOCK.fullmatch(next(filled, "").lower()) is not None

    def clock_times(self, column: int) -> Floats:
        """Read a column as the readings of a clock.

        Parameters
        ----------
        column : int
            Counted from 0.

        Returns
        -------
        ndarray
            (row,), in seconds, running on past midnight. NaN where a reading is missing.

        Raises
        ------
        ScanError
            If a cell is neither a time nor missing.
        """
        values = np.full(len(self.rows), np.nan)
        for number, row in enumerate(self.rows):
            parts = CLOCK.fullmatch(row.cells[column].lower())
            if parts:
                hours = int(parts[1] or 0)
                minutes = int(parts[2])
                seconds = float(parts[3].replace(",", "."))
                values[number] = 3600 * hours + 60 * minutes + seconds
            elif not is_missing(row.cells[column]):
                raise self._no_number(row, column)
        known = np.isfinite(values)
        values[known] = np.unwrap(values[known], period=DAY)
        return values

    def _no_number(self, row: Row, column: int) -> ScanError:
        return ScanError(
            f"Line {row.line} of {self.name} has '{row.cells[column][:30]}' under "
            f"'{self.header[column]}', "
            "which is not a number: correct or remove that line."
        )

    def is_empty(self, column: int) -> bool:
        """Tell whether every value of a column is missing.

        Parameters
        ----------
        column : int
            Counted from 0.

        Returns
        -------
        bool
        """
        return all(row.cells[column].lower() in MISSING for row in self.rows)

    def last_digit(self, column: int) -> float:
        """Find the size of the finest decimal place that the first rows of a column show.

        Parameters
        ----------
        column : int
            Counted from 0.

        Returns
        -------
        float
            In the file's unit, such as 0.001 for '1.125'.
        """
        places = []
        for row in self.rows[:SAMPLE_LINES]:
            mantissa, _, exponent = row.cells[column].lower().partition("e")
            fraction = re.split(r"[.,]", mantissa + ".")[1].rstrip("0")
            shift = int(exponent) if re.fullmatch(r"[+-]?\d{1,2}", exponent) else 0
            places.append(len(fraction) - shift)
        return 10.0 ** -max(*places, 0)


def _filled_width(row: Row) -> int:
    return max((column + 1 for column, cell in enumerate(row.cells) if cell), default=0)


def _first_with_decimal_mark(numbers: list[str], mark: str) -> str | None:
    """The first number in which `mark` cannot be a thousands mark."""
    for cell in numbers:
        if _last_mark(cell) == mark and not GROUPED[mark].fullmatch(cell):
            return cell
    return None


def _parse(cell: str, decimal: str, thousands: str) -> float:
    """The value of a lower-case cell: NaN if it is missing, and infinite if it is unreadable."""
    if NUMBER.fullmatch(cell):
        whole, mark, fraction = cell.partition(decimal)
        if GROUPED[thousands].fullmatch(whole):
            whole = re.sub(r"[.,' ]", "", whole)
        with suppress(ValueError):
            return float(f"{whole}.{fraction}" if mark else whole)
    return np.nan if cell in MISSING else np.inf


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
