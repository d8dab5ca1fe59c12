"""From the bytes of a text table, however it was saved, to rows of cells."""

import codecs
import csv
import io
import re
from pathlib import Path

from pulsemap.core.errors import ScanError
from pulsemap.formats.limits import LARGEST_TABLE, damaged
from pulsemap.formats.tables.cells import Row, is_data, plain

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
SEPARATORS = ("\t", ";", "|", ",", " ")
SAMPLE_LINES = 200
LABCHART_SEPARATOR = re.compile(r'^"?ChannelTitle="?([\t;,])', re.MULTILINE)


def encoding_of(head: bytes) -> str | None:
    """Guess the encoding of a text file.

    Text that turns out not to be Unicode is later read as Western, as only µ and ² matter in it.

    Parameters
    ----------
    head : bytes
        The start of the file.

    Returns
    -------
    str or None
        The name of a codec. None if the bytes are not text.
    """
    for mark, name in BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return name
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0:
            return name
    has_control_codes = re.search(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]", head.rstrip(b"\0"))
    return None if has_control_codes else "utf-8"


def text_rows(path: Path) -> tuple[list[Row], str]:
    """Splits a text file into cells.

    Parameters
    ----------
    path : Path
        A table in any usual encoding.

    Returns
    -------
    rows : list of Row
        Those that are not empty.
    separator : str
        What stood between the cells.
    """
    text = _text(path)
    try:
        separator = _separator(text)
        return _split(text, separator), separator
    except csv.Error as error:
        raise ScanError(
            f"{path.name} has an unclosed quotation mark, or is no table: save it as CSV."
        ) from error


def _text(path: Path) -> str:
    if path.stat().st_size > LARGEST_TABLE:
        raise ScanError(f"{path.name} is too large for a table: save it as a scan file.")
    data = path.read_bytes()
    encoding = encoding_of(data[:4096])
    if encoding is None:
        raise ScanError(f"{path.name} is not a table of text: save it as CSV or XLSX.")
    try:
        return plain(data.decode(encoding))
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise damaged(path) from None
        return plain(data.decode("cp1252", errors="replace"))


def _separator(text: str) -> str:
    """Choose the separator. A comma may be a decimal mark, so surer ones are tried first."""
    stated = LABCHART_SEPARATOR.search(text[:4096])
    if stated:
        return stated[1]
    counts = {each: sum(map(is_data, _split(text, each, SAMPLE_LINES))) for each in SEPARATORS}
    most_rows = max(counts.values())
    if most_rows < 2 and text.count("\n") > SAMPLE_LINES:
        return SEPARATORS[0]  # one column, under a title with numbers
    return next(each for each in SEPARATORS if counts[each] >= 0.6 * most_rows)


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
