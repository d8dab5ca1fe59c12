"""A table as a scan, as signals to go with one, or as a static test. docs/formats.md describes all three."""

import os
import re
from pathlib import Path
from typing import cast

import numpy as np

from pulsemap.arrays import Floats
from pulsemap.errors import ScanError, StaticTable
from pulsemap.formats.ledger import Ledger
from pulsemap.formats.tables.columns import Column, Role, column
from pulsemap.formats.tables.grid import Grid, encoding_of
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import SIGNALS, MapContent, Quantity, Scan, Signal, SignalTable
from pulsemap.scan.source import FramesInMemory

MOTION: tuple[Role, ...] = ("diameter", "displacement", "velocity", "acceleration")  # the most telling first
DIAMETERS = (0.2e-3, 80e-3)  # m
LONGEST_STEP = 0.25  # s
SIMULTANEOUS = "The table's columns are taken to be sampled at the same instants, with any line sweep already removed."


def recognises(head: bytes) -> bool:
    """Text with digits or brackets in it. Being so vague, this reader is asked last."""
    encoding = encoding_of(head)
    text = "" if encoding is None or head.startswith(b"%PDF") else head.decode(encoding, "ignore")
    return re.search(r"[\d(\[]", text) is not None


class Table:
    def __init__(self, path: Path) -> None:
        self.name, self._grid = path.name, Grid(path)
        found = [column(number, heading, self.name) for number, heading in enumerate(self._grid.header)]
        self.columns = [
            each for each in found if each and not (each.role in SIGNALS and self._grid.is_empty(each.number))
        ]
        self.ignored = [name for name, each in zip(self._grid.header, found, strict=True) if name and each is None]
        self._grid.settle_decimal_mark([each.number for each in self.columns])

    def having(self, role: str) -> list[Column]:
        return [each for each in self.columns if each.role == role]

    def only(self, role: str) -> Column | None:
        first, second, *_ = [*self.having(role), None, None]
        if first and second:
            raise ScanError(
                f"{self.name} has both '{first.heading}' and '{second.heading}': "
                "keep one, or add each one's position, as in 'at 12.5 mm'."
            )
        return first

    def values(self, source: Column, open_ended: bool = False) -> Floats:
        """In SI. A column that is `open_ended` may start late or end early, and is NaN there."""
        values = self._grid.numbers(source.number) * source.factor
        missing = np.isnan(values)
        if open_ended and np.count_nonzero(~missing) > 1:
            missing &= np.maximum.accumulate(~missing) & np.maximum.accumulate(~missing[::-1])[::-1]
        if missing.any():
            line = self._grid.rows[int(missing.argmax())].line
            raise ScanError(
                f"Line {line} of {self.name} has no value for '{source.heading}': fill it or remove the line."
            )
        return values

    def diameters(self, sources: list[Column]) -> Floats:
        """(row, column), refused if they cannot be a vessel's."""
        values = np.column_stack([self.values(each) for each in sources])
        for extreme in (values.min(), values.max()):
            if not DIAMETERS[0] <= extreme <= DIAMETERS[1]:
                raise ScanError(
                    f"A diameter of {1e3 * extreme:.3g} mm in {self.name} is no artery's: "
                    f"check the unit of '{sources[0].heading}', and remove any dropouts."
                )
        return values

    def clock(self) -> tuple[Floats, np.ndarray]:
        """The times in order, and the rows in that order."""
        source = self.only("time")
        if source is None:
            raise ScanError(f"{self.name} has no column of time: head one 'time (s)' or 'time (ms)'.")
        stated = self.values(source)
        order = np.argsort(stated, kind="stable")
        time = stated[order]
        if time.size < 2:
            raise ScanError(f"{self.name} has only one row: a waveform needs at least a whole beat.")
        if np.any(same := np.diff(time) == 0):
            lines = " and ".join(str(self._grid.rows[row].line) for row in order[same.argmax() :][:2])
            raise ScanError(f"Lines {lines} of {self.name} have the same time: remove one, or save more digits.")
        if (step := float(np.median(np.diff(time)))) > LONGEST_STEP:
            raise ScanError(
                f"The rows of {self.name} are {step:g} s apart, too far for a pulse: check the unit of time."
            )
        # Times that are even but for their rounding would otherwise read as a jittering frame rate.
        even = np.polyval(np.polyfit(np.arange(time.size), time, 1), np.arange(time.size))
        rounding = min(0.6 * self._grid.last_digit(source.number) * source.factor, 0.3 * step)
        return (even if 1e-6 * step < np.abs(time - even).max() <= rounding else time), order

    def signals(self, time: Floats, order: np.ndarray) -> dict[str, Signal]:
        signals = {}
        for key in SIGNALS:
            if source := self.only(key):
                values = self.values(source, open_ended=True)[order]
                known = time[np.isfinite(values)]
                step = max(float(np.median(np.diff(known))), float(np.ptp(known)) / (4 * known.size))
                even = known[0] + step * np.arange(round(np.ptp(known) / step) + 1)
                signals[key] = Signal(np.interp(even, known, values[np.isfinite(values)]), 1 / step, float(known[0]))
        return signals


def read(ledger: Ledger) -> Scan:
    ledger.format, path = "table", ledger.path
    table = Table(path)
    if not table.having("time") and table.having("pressure") and table.having("diameter"):
        raise StaticTable(
            f"{path.name} has pressures and diameters but no time: for a static test, use 'pulsemap static'."
        )
    time, order = table.clock()
    placed = [each for each in table.columns if each.role in MOTION and each.position is not None]
    role = next((role for role in MOTION if any(each.role == role for each in placed or table.columns)), None)
    if role is None:
        hint = "add it to an open scan as signals" if table.signals(time, order) else "head one 'diameter (mm)'"
        raise ScanError(f"{path.name} has no column of diameter or wall motion: {hint}.")
    sources = sorted((each for each in placed if each.role == role), key=lambda each: each.position or 0.0)
    sources = sources or [cast(Column, table.only(role))]
    x = np.array([each.position or 0.0 for each in sources])
    if np.any(np.diff(x) == 0) or len({each.wall for each in sources}) > 1:
        raise ScanError(
            f"{path.name} has two columns for one position, or for different walls: keep one map in a file."
        )
    data = table.diameters(sources) if role == "diameter" else np.column_stack([table.values(each) for each in sources])
    notes = [SIMULTANEOUS] if x.size > 1 else []
    if unused := [f"'{name}'" for name in table.ignored if "PWV" not in name]:  # PulseMap's own exports have speeds
        notes.append(f"Columns that were not used: {', '.join(unused[:5])}{' and more' * (len(unused) > 5)}.")
    return Scan(
        name=path.name,
        kind="map",
        content=MapContent(cast(Quantity, role), sources[0].wall or "distension"),
        source=FramesInMemory(data[order]),
        geometry=Geometry.of(x),
        frame_time=time,
        frame_rate=1 / float(np.median(np.diff(time))),
        line_delay=np.zeros(x.size),
        signals=table.signals(time, order),
        notes=tuple(notes),
    )


def read_signals(path: str | os.PathLike[str]) -> SignalTable:
    """Reads a table of time with ECG, heart sounds or pressure, to be given to an analysis as `Settings.signals`."""
    table = Table(Path(path))
    signals = table.signals(*table.clock())
    if not signals:
        raise ScanError(f"{table.name} has no column of signals: head them 'ECG', 'PCG' or 'pressure (mmHg)'.")
    return SignalTable(table.name, signals)


def read_static(path: Path) -> tuple[Floats, Floats]:
    """Pressures (row) and diameters (row, column), with a column for each place or repeat."""
    table = Table(path)
    pressure, diameters = table.only("pressure"), table.having("diameter")
    if pressure is None or not diameters:
        raise ScanError(
            f"{path.name} is no static test: it needs columns such as 'pressure (kPa)' and 'diameter (mm)'."
        )
    return table.values(pressure), table.diameters(diameters)
