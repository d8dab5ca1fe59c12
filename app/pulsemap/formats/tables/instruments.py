"""The text exports of LabChart and AcqKnowledge, which describe their channels above the data.

Those of Finapres are ordinary tables under a title, and need only the names that `columns` knows.
"""

import re
from itertools import pairwise, takewhile, zip_longest
from typing import NamedTuple

from pulsemap.core.errors import ScanError
from pulsemap.formats.tables.cells import CLOCK, Row, is_missing, is_number

SECONDS = {
    "hr": 3600.0,
    "min": 60.0,
    "s": 1.0,
    "sec": 1.0,
    "ms": 1e-3,
    "msec": 1e-3,
    "millisec": 1e-3,
}
SECONDS |= {"us": 1e-6, "μs": 1e-6, "usec": 1e-6, "μsec": 1e-6, "microsec": 1e-6}
DURATION = re.compile(rf"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)[ ,]*({'|'.join(SECONDS)})\b")
LABCHART_FIELD = re.compile(r"[A-Za-z]+=")
TOP = 12  # rows within which an export shows what it is


class Export(NamedTuple):
    """One recording of an instrument.

    Attributes
    ----------
    program : str
        "LabChart" or "AcqKnowledge".
    header : list of str
        Each column's name and unit.
    rows : list of Row
        The data.
    interval : float or None
        The seconds between rows, if the file states them.
    """

    program: str
    header: list[str]
    rows: list[Row]
    interval: float | None


def exports(rows: list[Row], name: str) -> list[Export]:
    """Finds an instrument's recordings.

    Parameters
    ----------
    rows : list of Row
        All of a file or a sheet.
    name : str
        Of the file, for messages.

    Returns
    -------
    list of Export
        Empty if the rows are no such export.
    """
    if any(row.cells[0] == "ChannelTitle=" for row in rows[:TOP]):
        return _labchart_blocks(rows, name)
    for number, (row, following) in enumerate(pairwise(rows[:TOP])):
        channels = re.fullmatch(r"(\d{1,3})[ ,]channels?", _line_text(following))
        if channels and _line_text(row).endswith("/sample"):
            interval = _seconds(_line_text(row))
            return [_acqknowledge(rows[number + 1 :], int(channels[1]), interval, name)]
    return []


def _line_text(row: Row) -> str:
    """A line of text that its commas may have split."""
    return ",".join(filter(None, row.cells))


def _seconds(text: str) -> float | None:
    found = DURATION.match(text.lower())
    seconds = float(found[1].replace(",", ".")) * SECONDS[found[2]] if found else 0.0
    return seconds if 1e-7 < seconds < 1e4 else None


def _heading(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def _without_data(name: str, program: str) -> ScanError:
    return ScanError(f"{name} has a header of {program} that no data fits: export it again.")


def _labchart_blocks(rows: list[Row], name: str) -> list[Export]:
    """Each start of the recorder begins a block, with a header of its own."""
    in_header = [bool(LABCHART_FIELD.fullmatch(row.cells[0])) for row in rows]
    starts = [
        number
        for number, inside in enumerate(in_header)
        if inside and not (number and in_header[number - 1])
    ]
    return [_labchart(rows[start:stop], name) for start, stop in pairwise([*starts, len(rows)])]


def _labchart(rows: list[Row], name: str) -> Export:
    described = list(takewhile(lambda row: LABCHART_FIELD.fullmatch(row.cells[0]), rows))
    fields = {row.cells[0]: row.cells[1:] for row in described}
    titles = _without_trailing_blanks(fields.get("ChannelTitle=", []))
    data = [Row(row.line, _without_comment(row.cells)) for row in rows[len(described) :]]
    if not titles or not data:
        raise _without_data(name, "LabChart")
    header = []
    units, ranges = (fields.get(key, [])[: len(titles)] for key in ("UnitName=", "Range="))
    for title, unit, extent in zip_longest(titles, units, ranges, fillvalue=""):
        # A channel that was not converted has a star, and the unit of its range.
        header.append(_heading(title, extent.partition(" ")[2] if unit in ("", "*") else unit))
    # The time and the date come first, if they were exported, and have no titles.
    widest = max((_without_trailing_blanks(row.cells) for row in data), key=len)
    leading = ["date"] * max(len(widest) - len(titles), 0)
    times = [column for column, cell in enumerate(widest[: len(leading)]) if _is_time(cell)]
    if times:
        leading[times[0]] = "time (s)"
    interval = _seconds(",".join(fields.get("Interval=", [])))
    return Export("LabChart", leading + header, data, interval)


def _is_time(cell: str) -> bool:
    if CLOCK.fullmatch(cell):
        return True
    return is_number(cell) and cell.count(".") < 2  # 21.12.2026 is a date


def _without_trailing_blanks(cells: list[str]) -> list[str]:
    filled = [column for column, cell in enumerate(cells) if cell]
    return cells[: max(filled, default=-1) + 1]


def _without_comment(cells: list[str]) -> list[str]:
    """A comment follows the last channel, after a hash and its own channel's number or a star."""
    return list(takewhile(lambda cell: not re.match(r"#[*\d]", cell), cells)) or [""]


def _acqknowledge(rows: list[Row], channels: int, interval: float | None, name: str) -> Export:
    """Read AcqKnowledge's channels and their data.

    The first of the `rows` counts the channels. Each then has a line for its title and one for its
    unit.
    """
    first, last = rows[0].line + 1, rows[0].line + 2 * channels
    lines = {row.line: _line_text(row) for row in rows[1 : 2 * channels + 1]}
    header = [
        _heading(lines.get(line, ""), lines.get(line + 1, "")) for line in range(first, last, 2)
    ]
    data = [row for row in rows if row.line > last]
    labels: list[str] = []
    if data and any(re.fullmatch(r"CH\d+", cell) for cell in data[0].cells):
        labels = data.pop(0).cells
        if data and _counts_samples(data[0], len(data) - 1):
            data.pop(0)
    if not data:
        raise _without_data(name, "AcqKnowledge")
    if len(_without_trailing_blanks(labels or data[0].cells)) > channels:
        unit = labels[0].lower() if labels else "s"
        header.insert(0, f"time ({unit if unit in SECONDS else 's'})")
    return Export("AcqKnowledge", header, data, interval)


def _counts_samples(row: Row, following: int) -> bool:
    """Whether it is the row under the labels that gives each channel's length."""
    counts = [
        re.fullmatch(r"(\d{1,12})(?: samples)?", cell) for cell in row.cells if not is_missing(cell)
    ]
    lengths = [int(count[1]) for count in counts if count]
    return len(lengths) == len(counts) and max(lengths, default=0) >= following / 2
