"""From the bytes of a table, however it was saved, to a header and rows of cells."""

import codecs
import csv
import io
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pulsemap.arrays import Floats
from pulsemap.errors import ScanError
from pulsemap.files import readable

LARGEST = 500 * 2**20  # bytes
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
SEPARATORS = ("\t", ";", "|", ",", " ")
SAMPLE_LINES = 200
NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)(e[+-]?\d+)?")
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "—"}
GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}' ]\d{{3}})+") for mark in ",."}
BRACKETED = re.compile(r"[(\[].*[)\]]")


class Row(NamedTuple):
    line: int  # in the file, from 1
    cells: list[str]


def encoding_of(head: bytes) -> str | None:
    """None if the bytes are no text. Text that is not Unicode is read as Western: only µ and ² matter in it."""
    for mark, name in MARKS:
        if head.startswith(mark):
            return name
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0:
            return name
    return None if re.search(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]", head.rstrip(b"\0")) else "utf-8"


def _text(path: Path) -> str:
    with readable(path):
        if path.stat().st_size > LARGEST:
            raise ScanError(f"{path.name} is too large for a table: save it as a scan file.")
        data = path.read_bytes()
    encoding = encoding_of(data[:4096])
    if encoding is None:
        raise ScanError(f"{path.name} is not a table of text: save it as CSV.")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise ScanError(f"{path.name} is truncated or damaged: copy or export it again.") from None
        text = data.decode("cp1252", errors="replace")
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    return re.sub("[\ufeff\u200b\u200e\u200f\x1a\x00]", "", text)


def _split(text: str, separator: str, most: int | None = None) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows = []
    for cells in reader:
        stripped = [cell.strip().removeprefix("'") for cell in cells]
        if any(stripped):
            rows.append(Row(reader.line_num, stripped))
            if len(rows) == most:
                break
    return rows


def _numbers_in(row: Row) -> int:
    return sum(bool(NUMBER.fullmatch(cell.lower())) for cell in row.cells)


def _is_data(row: Row) -> bool:
    return _numbers_in(row) >= 2


def _first_data_row(rows: list[Row]) -> int | None:
    def starts_with_number(row: Row) -> bool:
        return bool(NUMBER.fullmatch(next(filter(None, row.cells)).lower()))

    first = None
    for number, row in enumerate(rows[:SAMPLE_LINES]):
        if first is None and _is_data(row):
            first = number
        if first is not None and starts_with_number(row):
            break
        # What went before a new header, such as 'Cuff,120,80', was part of the title.
        is_header = not _numbers_in(row) and sum(map(bool, row.cells)) >= 2
        if first is not None and is_header and row.cells != rows[first - 1].cells:
            first = None
    # A row with a missing or mistyped value is no title, and must not pass for the header.
    while first and first > 1 and starts_with_number(rows[first - 1]):
        first -= 1
    return first


class Grid:
    """`header` names the columns of the `rows`. Titles above it, comments and empty rows are left out."""

    def __init__(self, path: Path) -> None:
        self.name, text = path.name, _text(path)
        try:
            # A decimal comma also splits a line, so a comma separates only where no surer separator does.
            counts = {each: sum(map(_is_data, _split(text, each, SAMPLE_LINES))) for each in SEPARATORS}
            separator = next(each for each in SEPARATORS if counts[each] >= 0.6 * max(counts.values()))
            rows = _split(text, separator)
        except csv.Error as error:
            raise ScanError(f"{self.name} has an unclosed quotation mark, or is no table: save it as CSV.") from error
        first = _first_data_row(rows)
        if first is None:
            raise ScanError(f"{self.name} holds no rows of two or more numbers: it needs a header, then the data.")
        if first == 0:
            raise ScanError(f"{self.name} has no header: add one with names and units, as in 'time (s),diameter (mm)'.")
        above = [_joined(row.cells) if separator == " " else row.cells for row in rows[:first]]
        self.header = _header(above)
        repeats = [row.cells for row in rows[max(first - 2, 0) : first]]
        self.rows = [row for row in rows[first:] if not row.cells[0].startswith("#") or _is_data(row)]
        self._refuse_ragged(repeats)
        self._comma: bool | None = None

    def _refuse_ragged(self, headers: list[list[str]]) -> None:
        width = len(self.header)
        for row in self.rows:
            if row.cells in headers:
                raise ScanError(f"{self.name} repeats its header on line {row.line}: keep one recording in a file.")
            if any(row.cells[width:]):
                raise ScanError(
                    f"Line {row.line} of {self.name} has more cells than the header has names: "
                    "if commas are decimal marks here, separate the columns with semicolons."
                )
            row.cells.extend([""] * (width - len(row.cells)))

    def settle_decimal_mark(self, columns: list[int]) -> None:
        """From the given columns together: '6,148' alone could be six or six thousand."""
        cells = {row.cells[column] for row in self.rows for column in columns}
        numbers = sorted(cell for cell in cells if NUMBER.fullmatch(cell.lower()))
        proofs = {
            mark: next(
                (cell for cell in numbers if _last_mark(cell) == mark and not GROUPED[mark].fullmatch(cell)), None
            )
            for mark in ",."
        }
        if proofs[","] and proofs["."]:
            raise ScanError(
                f"{self.name} has both '{proofs[',']}' and '{proofs['.']}': use one decimal mark throughout."
            )
        if not any(proofs.values()) and (unclear := next((cell for cell in numbers if "," in cell), None)):
            raise ScanError(f"'{unclear}' in {self.name} may have a decimal comma or a thousands mark: use a point.")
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
                values[number] = float(whole + "." * bool(mark) + fraction) if NUMBER.fullmatch(cell) else float("")
            except ValueError:
                values[number] = np.nan if cell in MISSING else np.inf
            if np.isinf(values[number]):
                raise ScanError(
                    f"Line {row.line} of {self.name} has '{row.cells[column][:30]}' under '{self.header[column]}', "
                    "which is not a number: correct or remove that line."
                )
        return values

    def is_empty(self, column: int) -> bool:
        return all(row.cells[column].lower() in MISSING for row in self.rows)

    def last_digit(self, column: int) -> float:
        """The size of the finest decimal place that a column shows."""
        return 10.0 ** -max(len(re.split(r"[.,]", row.cells[column] + ".")[1]) for row in self.rows[:SAMPLE_LINES])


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
        and {"s", "ms", "mm"} & {unit.lower() for unit in units}
    ):
        units += [""] * (len(rows[-2]) - len(units))
        return [
            f"{name} ({unit})" if unit and not BRACKETED.search(name) else name
            for name, unit in zip(rows[-2], units, strict=True)
        ]
    return last
