"""From the sheets of an Excel workbook to rows of cells, as a text table has them."""

import datetime
import re
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

from pulsemap.core.errors import ScanError
from pulsemap.formats.limits import DEFLATE_RATIO, LARGEST_TABLE, damaged, intact
from pulsemap.formats.tables.cells import Row, plain

ZIP = b"PK\x03\x04"
OLD_OFFICE = b"\xd0\xcf\x11\xe0"
PARTS = re.compile(rb"\[Content_Types\]\.xml|_rels/|docProps/|xl/|opendocument\.spreadsheet")
MOST_CELLS = 20_000_000
LIBRARY_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    OSError,
    EOFError,
    SyntaxError,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    ArithmeticError,
    RuntimeError,
)


def is_workbook(head: bytes) -> bool:
    """Tell whether a file is an office document, even one that `sheet_rows` will refuse.

    Parameters
    ----------
    head : bytes
        The start of the file.

    Returns
    -------
    bool
    """
    return head.startswith(OLD_OFFICE) or (head.startswith(ZIP) and PARTS.search(head) is not None)


def sheet_rows(path: Path) -> dict[str, list[Row]]:
    """Reads a workbook. Formulas are not run: their values are those that were saved with them.

    Parameters
    ----------
    path : Path
        An .xlsx file.

    Returns
    -------
    dict of str to list of Row
        The rows that are not empty, of each visible sheet by its name.
    """
    import openpyxl  # here, as it is slow to load

    # openpyxl gets the open file, or it would go by the extension. Its warnings are about styles.
    with (
        path.open("rb") as file,
        intact(path, LIBRARY_ERRORS),
        warnings.catch_warnings(action="ignore"),
    ):
        parts = [] if file.read(4) == OLD_OFFICE else zipfile.ZipFile(file).infolist()
        if not any(
            part.filename.startswith("xl/") and part.filename.endswith("workbook.xml")
            for part in parts
        ):
            raise ScanError(
                f"{path.name} is no .xlsx workbook, or has a password: "
                "save it as plain XLSX or CSV."
            )
        size = path.stat().st_size
        if any(
            part.compress_size > size or part.file_size > DEFLATE_RATIO * size for part in parts
        ):
            raise damaged(path)
        if sum(part.file_size for part in parts) > LARGEST_TABLE:
            raise _too_large(path)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        return {
            sheet.title: _rows(sheet, path)
            for sheet in book.worksheets
            if sheet.sheet_state == "visible"
        }


def _too_large(path: Path) -> ScanError:
    return ScanError(f"{path.name} is too large for a workbook: save the one sheet as CSV.")


def _rows(sheet: Any, path: Path) -> list[Row]:
    sheet.reset_dimensions()  # which some programs state wrongly
    rows, count = [], 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(values) + 1
        if count > MOST_CELLS:
            raise _too_large(path)
        cells = [_as_text(value) for value in values]
        if any(cells):
            rows.append(Row(line, cells))
    # A table need not start in column A.
    margin = min((_leading_blanks(row) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows]


def _leading_blanks(row: Row) -> int:
    return next(column for column, cell in enumerate(row.cells) if cell)


def _as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = f"{value:.15g}"
        if re.search(r"\.\d{3}$", text):
            text += "0"  # or 6.125 could be six thousand
        return text
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes:.0f}:{seconds:06.3f}"
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="milliseconds")
    return plain(str(value)).strip()
