"""A table as a scan, as signals to go with one, or as a static test (see docs/formats.md)."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import cast

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import CalibrationNeeded, ScanError, StaticTable
from pulsemap.formats.frame_selection import choose_part
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.formats.tables import gaps
from pulsemap.formats.tables.columns import Column, column
from pulsemap.formats.tables.grid import Grid, grids
from pulsemap.formats.tables.table import MOTION, Table, UnclearHeading
from pulsemap.formats.tables.text import encoding_of
from pulsemap.formats.tables.workbook import is_workbook
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import SIGNALS, Gaps, MapContent, Quantity, Scan, SignalTable
from pulsemap.scan.source import FramesInMemory

SIMULTANEOUS = (
    "The table's columns are taken to be sampled at the same instants, with any line sweep already "
    "removed."
)
# The share of a map's lines that may be left out for their gaps, rather than losing beats.
DISPENSABLE = 0.25


def recognises(head: bytes) -> bool:
    """Tell whether a file may be a table. The test is vague, so this reader is asked last.

    Parameters
    ----------
    head : bytes
        The start of the file.

    Returns
    -------
    bool
        Whether it is a workbook, or text with digits or brackets in it.
    """
    encoding = encoding_of(head)
    text = "" if encoding is None or head.startswith(b"%PDF") else head.decode(encoding, "ignore")
    return is_workbook(head) or re.search(r"[\d(\[]", text) is not None


def read(provenance: Provenance) -> Scan:
    """Read a table of wall motion: a waveform, or a map with a column for each position.

    Parameters
    ----------
    provenance : Provenance
        Holds the path, and takes the facts, doubts and notes.

    Returns
    -------
    Scan
        Of the kind "map", with any signals that the table has.

    Raises
    ------
    CalibrationNeeded
        If the sheet, the headings or the frame rate must be given.
    StaticTable
        If it has pressures and diameters but no time.
    ScanError
        If it cannot be read.
    """
    provenance.format = "table"
    found = grids(provenance.path)
    likely = _holding(found, MOTION)
    if len(found) > 1:
        usual = Stated(likely[0], "the only one with wall motion") if len(likely) == 1 else ABSENT
        descriptions = {key: f"{key}: {len(each.rows)} rows" for key, each in found.items()}
        grid = found[provenance.choose(descriptions, usual)]
    else:
        [grid] = found.values()
    provenance.format = grid.kind
    try:
        return _scan(Table(grid, _headings(grid, provenance)), provenance)
    except UnclearHeading:
        _ask_for_headings(grid, provenance)  # so that the dialog lets them be corrected
        raise


def _holding(found: dict[str, Grid], roles: Sequence[str]) -> list[str]:
    """The names of the tables that have a column for any of the `roles`, or else of all."""
    return [key for key, grid in found.items() if _has_heading(grid, roles)] or list(found)


def _has_heading(grid: Grid, roles: Sequence[str]) -> bool:
    columns = (column(number, heading) for number, heading in enumerate(grid.header))
    return any(each and each.role in roles for each in columns)


def holds_motion(path: Path) -> bool:
    """Tell a table of wall motion from a list of subjects or the like.

    Parameters
    ----------
    path : Path
        Any file.

    Returns
    -------
    bool
        Whether it can be read as a table, with headings of both time and wall motion.
    """
    with suppress(ScanError):
        return any(
            _has_heading(grid, MOTION) and _has_heading(grid, ("time",))
            for grid in grids(path).values()
        )
    return False


def _ask_for_headings(grid: Grid, provenance: Provenance) -> tuple[str, ...] | None:
    padded = (*grid.header, *[""] * (grid.width - len(grid.header)))
    stated = Stated(padded, "from the header") if grid.header else ABSENT
    previews = {str(number): "  ".join(grid.first_cells(number)) for number in range(grid.width)}
    headings: tuple[str, ...] | None = provenance.need("columns", stated, previews)
    return headings


def _headings(grid: Grid, provenance: Provenance) -> Sequence[str]:
    if grid.header and provenance.given.columns is None:
        return grid.header
    headings = _ask_for_headings(grid, provenance)
    if headings is None:
        raise CalibrationNeeded(
            f"{grid.name} has no header: "
            f"add one, or name its {grid.width} columns with their units "
            '(--columns "time (s),diameter (mm)").'
        )
    if len(headings) != grid.width:
        raise CalibrationNeeded(
            f"{grid.name} has {grid.width} columns: "
            f"name that many, not {len(headings)} (--columns)."
        )
    return headings


def _scan(table: Table, provenance: Provenance) -> Scan:
    timed = table.has("time") or table.grid.interval or provenance.given.frame_rate
    if not timed and table.has("pressure") and table.has("diameter"):
        raise StaticTable(
            f"{table.name} has pressures and diameters but no time: "
            "for a static test, use 'pulsemap static'."
        )
    sources = table.motion()
    if not sources:
        has_signals = table.has(*SIGNALS)
        hint = "add it to an open scan as signals" if has_signals else "head one 'diameter (mm)'"
        message = f"{table.name} has no column of diameter or wall motion: {hint}."
        if has_signals and provenance.given.columns is None:
            raise ScanError(message)
        raise UnclearHeading(message)
    positions = {each.position for each in sources}
    walls = {each.wall for each in sources}
    if len(positions) < len(sources) or len(walls) > 1:
        raise UnclearHeading(
            f"{table.name} has two columns for one position, or for different walls: "
            "keep one map in a file."
        )
    time, order = _clock(table, provenance)
    sources, frame_time, data, long_gaps = _motion(table, sources, time, order)
    signals = table.signals(time, order)
    x = np.array([each.position or 0.0 for each in sources])
    part = choose_part(provenance, frame_time, 1 / gaps.usual_step(frame_time), x.size)
    notes = table.all_notes()
    if x.size > 1:
        notes = (SIMULTANEOUS, *notes)
    return Scan(
        name=table.name,
        kind="map",
        content=MapContent(cast(Quantity, sources[0].role), sources[0].wall or "distension"),
        source=part.of(FramesInMemory(data)),
        geometry=Geometry.of(x),
        frame_time=part.time,
        frame_rate=part.rate,
        line_delay=np.zeros(x.size),
        signals=signals,
        gaps=long_gaps,
        notes=notes,
    )


def _clock(table: Table, provenance: Provenance) -> tuple[Floats, Array]:
    """Rows that have no times are frames, whose rate is asked for."""
    needs_time = provenance.given.frame_rate is None and not table.grid.interval
    if table.having("time", needed=needs_time) or table.grid.interval:
        return table.clock()
    rate = provenance.need("frame_rate")
    if rate is None:
        _ask_for_headings(table.grid, provenance)
        raise CalibrationNeeded(
            f"{table.name} has no column of time: "
            "head one 'time (s)', or give the rows a second (--frame-rate)."
        )
    return table.clock(rate)


def _motion(
    table: Table, sources: list[Column], time: Floats, order: Array
) -> tuple[list[Column], Floats, Floats, Gaps]:
    """The columns that are kept, the frame times (s), the (frame, line) values and long gaps."""
    values = np.column_stack([table.values(each)[order] for each in sources])
    known = np.isfinite(values)
    if known.sum(axis=0).max() < 2:
        raise ScanError(
            f"'{sources[0].heading}' in {table.name} has only one value: "
            "a waveform needs a whole beat."
        )
    is_rate = sources[0].role in ("velocity", "acceleration")
    fullest = known.sum(axis=0).argmax()
    short = gaps.longest_short_gap(time, values[:, fullest], is_rate)
    frame_time = _frame_times(time, np.asarray(known.any(axis=1)), short)
    if len(sources) > 1:  # whose lines are timed against each other
        short = min(max(1.5 * gaps.usual_step(frame_time), gaps.SHARE_IN_A_MAP * short), gaps.SHORT)
    lines = {
        each: gaps.bridge(time, values[:, number], frame_time, short, is_rate)
        for number, each in enumerate(sources)
        if known[:, number].sum() > 1
    }
    fewest = min((line.gaps for line in lines.values()), key=_duration)
    poor = [
        each for each, line in lines.items() if _duration(line.gaps) > _duration(fewest) + short
    ]
    if len(poor) <= DISPENSABLE * len(lines):
        lines = {each: line for each, line in lines.items() if each not in poor}
    for each in set(sources) - set(lines):
        table.leave_out(each)
    if len(lines) < len(sources):
        table.notes.append(
            f"{len(sources) - len(lines)} of the map's lines were left out for their gaps."
        )
    long_gaps = gaps.merged(tuple(gap for line in lines.values() for gap in line.gaps))
    what = f"'{sources[0].heading}'" if len(sources) == 1 else "the map"
    table.notes += gaps.notes_on(what, sum(line.filled for line in lines.values()), long_gaps)
    return (
        list(lines),
        frame_time,
        np.column_stack([line.values for line in lines.values()]),
        long_gaps,
    )


def _duration(spans: Gaps) -> float:
    return sum(end - start for start, end in spans)


def _frame_times(time: Floats, known: Array, short: float) -> Floats:
    """The `known` times, with each long gap filled evenly so that no curve swings across it."""
    frames = time[known]
    spans = gaps.long_gaps(frames, short)
    step = max(gaps.usual_step(frames), _duration(spans) / (3 * frames.size))
    # Where the motion has far fewer values than there are rows, the rest are a faster signal's.
    if gaps.usual_step(frames) < 1.5 * gaps.usual_step(time):
        frames = time[(time >= frames[0]) & (time <= frames[-1]) & ~gaps.within(time, spans)]
    filling = [
        np.linspace(start, end, round((end - start) / step) + 1)[1:-1] for start, end in spans
    ]
    return np.unique(np.concatenate([frames, *filling]))


def _table_for(path: Path, roles: Sequence[str]) -> Table:
    """The one table in a file that has a column for any of the `roles`."""
    found = grids(path)
    likely = _holding(found, roles)
    if len(likely) > 1:
        listed = ", ".join(f"'{key}'" for key in likely[:5])
        raise ScanError(
            f"{path.name} holds several tables ({listed}): save the one that is wanted by itself."
        )
    grid = found[likely[0]]
    if not grid.header:
        raise ScanError(
            f"{path.name} has no header: "
            "add one with names and units, as in 'time (s),pressure (mmHg)'."
        )
    return Table(grid, grid.header)


def read_signals(path: str | os.PathLike[str]) -> SignalTable:
    """Read a table of ECG, heart sounds or pressure, to go with a scan.

    The table needs a header, with a column of time such as 'time (s)' or 'time (ms)', and at least
    one of 'ECG', 'PCG' and 'pressure (mmHg)'. Pressure needs a unit, which may also be kPa or Pa.
    An instrument's export that states its sampling interval needs no column of time.

    Each signal is resampled evenly. Short gaps in it are bridged, and long ones are marked. The
    times are taken to be on the scan's clock: shift them with `Settings.signal_offset`.

    Parameters
    ----------
    path : str or path-like
        A text table such as CSV, an XLSX workbook, or a text export of LabChart, AcqKnowledge or
        Finapres.

    Returns
    -------
    SignalTable
        For `Settings(signals=...)`, where they replace the scan's own of the same kinds. Its
        `signals` are in SI units under the keys "ecg", "pcg" and "pressure", and its `notes` say
        what was bridged or not used.

    Raises
    ------
    ScanError
        If the file cannot be read, has no header, time or usable signal, or holds several such
        tables.

    Examples
    --------
    >>> signals = pulsemap.read_signals("ecg.csv")
    >>> result = pulsemap.analyze(scan, pulsemap.Settings(signals=signals))
    """
    table = _table_for(Path(path), tuple(SIGNALS))
    time, order = table.clock()
    signals = table.signals(time, order, needed=True)
    if not signals:
        raise ScanError(
            f"{table.name} has no column of signals: head them 'ECG', 'PCG' or 'pressure (mmHg)'."
        )
    return SignalTable(table.name, signals, table.all_notes())


def read_static(path: Path) -> tuple[Floats, Floats]:
    """Read a static test: the diameters of a vessel at a series of pressures.

    Parameters
    ----------
    path : Path
        A table with headings such as 'pressure (kPa)' and 'diameter (mm)'.

    Returns
    -------
    pressures : ndarray
        (row,), in Pa.
    diameters : ndarray
        (row, column), in metres, with a column for each place or repeat.

    Raises
    ------
    ScanError
        If either quantity is absent, or a heading is unclear or a value missing.
    """
    table = _table_for(path, ("pressure",))
    pressure = table.only("pressure")
    diameters = table.having("diameter")
    if pressure is None or not diameters:
        raise ScanError(
            f"{path.name} is no static test: "
            "it needs columns such as 'pressure (kPa)' and 'diameter (mm)'."
        )
    table.refuse_unclear("diameter")  # as a static test has no notes to name it in
    return table.complete(pressure), np.column_stack([table.complete(each) for each in diameters])
