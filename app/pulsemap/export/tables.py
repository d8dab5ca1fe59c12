"""CSV of what varies in time or along the vessel: waveform, maps, walls and views."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import get_args

import numpy as np

from pulsemap.analysis.imt import Imt
from pulsemap.analysis.result import Result
from pulsemap.core.arrays import Floats
from pulsemap.core.errors import ExportError
from pulsemap.core.units import MMHG
from pulsemap.export.csv_file import Target, short, write_csv
from pulsemap.presentation.charts.chart import Chart
from pulsemap.walls.wall import OUTWARD
from pulsemap.waves.wave_map import UNITS, Quantity

LOWEST_SIGNAL_RATE = 200.0  # Hz; a slower clock would garble an ECG or heart sounds


def write_map_csv(result: Result, path: Target, quantity: Quantity = "velocity") -> None:
    """Write the map of wall motion as CSV.

    There is a row for each instant. The first column is the time in s, and each other is one line,
    named by its distance along the wall in mm.

    Parameters
    ----------
    result : Result
        From `analyze`.
    path : str or path-like
        The file to write. An existing one is replaced.
    quantity : {"velocity", "displacement", "acceleration"}
        What the cells hold, in mm/s, mm or mm/s².

    Raises
    ------
    PulseMapError
        If the quantity is unknown, there is no map (it needs both walls, and a cine), or the file
        cannot be written.
    """
    wave_map = result.wave_map
    if quantity not in get_args(Quantity):
        raise ExportError(
            f"A map has no {quantity!r}: choose one of {', '.join(get_args(Quantity))}."
        )
    if wave_map is None:
        raise ExportError("There is no map to export: it needs both walls, and a cine.")
    unit = UNITS[quantity].replace("²", "^2")
    name = f"{wave_map.source} {quantity} ({unit})"
    header = ["time (s)", *(f"{name} at {1e3 * at:.4f} mm" for at in wave_map.distance)]
    instants = zip(wave_map.time, 1e3 * wave_map.values(quantity), strict=True)
    rows = ([round(float(time), 9), *map(short, values)] for time, values in instants)
    write_csv(path, result.scan.path, header, rows)


def write_waveform_csv(result: Result, path: Target) -> None:
    """Write the diameter over time as CSV, which `open_scan` can open again.

    There is a row for each instant, with the time in s and the unsmoothed diameter in mm, or its
    change if the diameter itself is unknown. Further columns hold what there is of the pressure in
    mmHg, the ECG in mV, the heart sounds (PCG), and the model's and the reference speed in m/s. The
    ECG and heart sounds are left out if the scan is too slow for them: under 200 Hz for an adult.

    Parameters
    ----------
    result : Result
        From `analyze`.
    path : str or path-like
        The file to write. An existing one is replaced.

    Raises
    ------
    PulseMapError
        If there is no waveform (it needs both walls, and a cine), or the file cannot be written.
    """
    trace = result.vessel.trace
    if trace is None:
        raise ExportError(
            "There is no diameter waveform to export: it needs both walls, and a cine."
        )
    name = "change of diameter (mm)" if trace.first_diameter is None else "diameter (mm)"
    columns = {name: 1e3 * (trace.base + trace.unsmoothed)}
    fast_enough = trace.time[1] - trace.time[0] <= trace.time_scale / LOWEST_SIGNAL_RATE
    for key, label, factor in (
        ("pressure", "pressure (mmHg)", 1 / MMHG),
        ("ecg", "ECG (mV)", 1e3),
        ("pcg", "PCG", 1),
    ):
        signal = result.signals.get(key)
        if signal is not None and (fast_enough or key == "pressure"):
            covered = (trace.time > signal.time[0] - 1e-6) & (trace.time < signal.time[-1] + 1e-6)
            if covered.sum() > 1:
                columns[label] = np.where(covered, factor * signal.at(trace.time), np.nan)
    beats = result.stiffness.beats if result.stiffness.valid else ()
    for beat in beats:
        if beat and beat.locus:
            for label, values in (
                ("model PWV (m/s)", beat.locus.pwv),
                ("reference PWV (m/s)", beat.locus.reference),
            ):
                if values is not None:
                    column = columns.setdefault(label, np.full(trace.time.size, np.nan))
                    column[np.searchsorted(trace.time, beat.locus.time)] = values
    rows = (
        [round(float(time), 9), *map(short, rest)]
        for time, *rest in zip(trace.time, *columns.values(), strict=True)
    )
    write_csv(path, result.scan.path, ["time (s)", *columns], rows)


def write_walls_csv(result: Result, path: Target) -> None:
    """Write the walls' positions as CSV.

    There is a row for each line: its x, both walls' depths and the diameter in the first frame, and
    the far wall's intima-media thickness, all in mm. For a cine, each wall's mean tracking quality
    is added, from 0 to 1.

    Parameters
    ----------
    result : Result
        From `analyze`.
    path : str or path-like
        The file to write. An existing one is replaced.

    Raises
    ------
    PulseMapError
        If a wall is missing, or the file cannot be written.
    """
    motion = result.motion
    if motion is None:
        raise ExportError("There are no walls to export: find or draw both first.")
    columns = {
        "x (mm)": 1e3 * motion.x,
        **{f"{side} depth (mm)": 1e3 * motion.outline(side) for side in OUTWARD},
        "diameter (mm)": 1e3 * motion.diameter[0],
    }
    if result.scan.frames > 1:
        columns |= {
            f"{side} quality (0 to 1)": motion.quality(side).mean(axis=0) for side in OUTWARD
        }
    columns["IMT (mm)"] = 1e3 * _thickness_at(motion.x, result.imt)
    rows = ([short(value) for value in row] for row in zip(*columns.values(), strict=True))
    write_csv(path, result.scan.path, list(columns), rows)


def _thickness_at(x: Floats, imt: Imt | None) -> Floats:
    """The intima-media thickness at each `x`, both in m. NaN where its two lines do not show."""
    if imt is None or not imt.x.size:
        return np.full(x.size, np.nan)
    step = np.diff(imt.x).min(initial=np.inf)
    shows = np.abs(x[:, None] - imt.x).min(axis=1) <= 0.51 * step
    return np.where(shows, np.interp(x, imt.x, imt.thickness), np.nan)


def write_charts_csv(result: Result, path: Target, charts: Sequence[Chart]) -> None:
    """Write the data behind charts as CSV.

    Each series has a column of x, one of y, and one of any errors. An image has a column for each
    of its rows. Shorter columns end in empty cells.

    Parameters
    ----------
    result : Result
        Whose scan is never overwritten.
    path : str or path-like
        The file to write. An existing one is replaced.
    charts : Sequence[Chart]
        In display units.

    Raises
    ------
    ExportError
        If the file cannot be written.
    """
    columns: list[tuple[str, Floats]] = []
    appended: list[tuple[str, Floats]] = []
    for chart in charts:
        for each in chart.series:
            name = each.heading or each.name
            group = appended if each.appended else columns
            group.append((f"{name}: {chart.x_label}", each.x - chart.x_origin))
            group.append((f"{name}: {chart.y_label}", each.y))
            if each.error is not None:
                group.append((f"{name}: error of {chart.y_label}", each.error))
        image = chart.image
        if image is not None:
            rows, count = image.values.shape
            x = _pixel_centres(image.extent[0], image.extent[1], count)
            columns.append((chart.x_label, x - chart.x_origin))
            places = _pixel_centres(image.extent[2], image.extent[3], rows)
            columns += [
                (f"{image.label} at {at:.3f} mm", row)
                for at, row in zip(places, image.values, strict=True)
            ]
    columns += appended
    cells = ([short(value) for value in values] for _, values in columns)
    write_csv(path, result.scan.path, [name for name, _ in columns], zip_longest(*cells))


def _pixel_centres(start: float, end: float, count: int) -> Floats:
    """The middles of `count` equal pixels between two outer edges."""
    return np.linspace(start, end, 2 * count + 1)[1::2]
