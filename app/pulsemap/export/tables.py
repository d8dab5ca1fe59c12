"""CSV of the results, the maps and the walls."""

import csv
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import get_args

import numpy as np

from pulsemap.analysis.result import Result
from pulsemap.arrays import Floats
from pulsemap.errors import ExportError
from pulsemap.export.charts.chart import Chart
from pulsemap.export.document import mm
from pulsemap.files import replacing
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.methods import HEADLINE
from pulsemap.walls.wall import OUTWARD
from pulsemap.waves.wave_map import UNITS, Quantity

Cell = str | float | None
Target = str | os.PathLike[str]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_results_csv(result: Result, path: Target) -> None:
    """A row for each region and method, pooled and then beat by beat."""
    rows = list(_result_rows(result))
    _write(result, path, list(rows[0]), (list(row.values()) for row in rows))


def write_map_csv(result: Result, path: Target, quantity: Quantity = "velocity") -> None:
    """A row for each instant and a column for each line, named by its distance along the wall."""
    wave_map = result.wave_map
    if quantity not in get_args(Quantity):
        raise ExportError(f"A map has no {quantity!r}: choose one of {', '.join(get_args(Quantity))}.")
    if wave_map is None:
        raise ExportError("There is no map to export: it needs both walls, and a cine.")
    unit = UNITS[quantity].replace("²", "^2")
    header = ["time (s)", *(f"{wave_map.source} {quantity} ({unit}) at {1e3 * at:.4f} mm" for at in wave_map.distance)]
    rows = zip(wave_map.time, 1e3 * wave_map.values(quantity), strict=True)
    _write(result, path, header, ([round(float(time), 9), *map(_short, values)] for time, values in rows))


def write_walls_csv(result: Result, path: Target) -> None:
    """A row for each line: the walls in the first frame, and how well each was tracked."""
    motion = result.motion
    if motion is None:
        raise ExportError("There are no walls to export: find or draw both first.")
    columns = {
        "x (mm)": 1e3 * motion.x,
        **{f"{side} depth (mm)": 1e3 * motion.outline(side) for side in OUTWARD},
        "diameter (mm)": 1e3 * motion.diameter[0],
    }
    if result.scan.frames > 1:
        columns |= {f"{side} quality (0 to 1)": motion.quality(side).mean(axis=0) for side in OUTWARD}
    _write(result, path, list(columns), ([*map(_short, row)] for row in zip(*columns.values(), strict=True)))


def write_charts_csv(result: Result, path: Target, charts: Sequence[Chart]) -> None:
    """A pair of columns for each series, and a column for each row of an image. Shorter columns end in empty cells."""
    columns: list[tuple[str, Floats]] = []
    for chart in charts:
        for each in chart.series:
            columns += [(f"{each.name}: {chart.x_label}", each.x), (f"{each.name}: {chart.y_label}", each.y)]
            if each.error is not None:
                columns.append((f"{each.name}: error of {chart.y_label}", each.error))
        if (image := chart.image) is not None:
            rows, count = image.values.shape
            columns.append((chart.x_label, np.linspace(*image.extent[:2], 2 * count + 1)[1::2]))
            places = np.linspace(*image.extent[2:], 2 * rows + 1)[1::2]
            columns += [(f"{image.label} at {at:.3f} mm", row) for at, row in zip(places, image.values, strict=True)]
    cells = ([_short(value) if np.isfinite(value) else None for value in values] for _, values in columns)
    _write(result, path, [name for name, _ in columns], zip_longest(*cells))


def _result_rows(result: Result) -> Iterator[dict[str, Cell]]:
    for region in result.regions:
        for method, pooled in region.estimates.items():
            for index in (None, *range(len(result.beats))):
                beat = None if index is None else result.beats[index]
                estimate = pooled if index is None else _of_beat(pooled, index)
                diameter = result.diameter if index is None else result.beat_diameters[index]
                stiffness = result.stiffness if index is None else None
                verdict = region.verdict if (method, index) == (HEADLINE, None) else None
                low, high = estimate.ci95 or (None, None)
                yield {
                    "scan": result.scan.name,
                    "region start (mm)": mm(region.start),
                    "region end (mm)": mm(region.end),
                    "method": method,
                    "beat": "pooled" if index is None else index + 1,
                    "beat start (s)": beat and beat.start,
                    "beat end (s)": beat and beat.end,
                    "included": beat and beat.included,
                    "valid": estimate.valid,
                    "PWV (m/s)": estimate.pwv,
                    "direction": estimate.direction,
                    "CI95 low (m/s)": low,
                    "CI95 high (m/s)": high,
                    "r squared": estimate.r_squared,
                    "SD over beats (m/s)": estimate.sd,
                    "precision (dB)": estimate.precision_db,
                    "beats used": pooled.beats_used if index is None else None,
                    "upper limit (m/s)": estimate.limit,
                    "reflection coefficient": estimate.reflection and estimate.reflection.coefficient,
                    "reflector distance (mm)": estimate.reflection and mm(estimate.reflection.distance),
                    "diastolic diameter (mm)": mm(diameter.diastolic),
                    "distension (mm)": mm(diameter.distension),
                    "mean diameter (mm)": mm(diameter.mean),
                    "stiffness index beta": stiffness.beta if stiffness else None,
                    "pressure-derived diastolic PWV (m/s)": stiffness.pwv_diastolic if stiffness else None,
                    "pressure-derived systolic PWV (m/s)": stiffness.pwv_systolic if stiffness else None,
                    "verdict": verdict and verdict.level,
                    "reasons": " ".join(estimate.reasons),
                    "cautions": " ".join(verdict.reasons if verdict and estimate.valid else estimate.cautions),
                    "notes": " ".join(result.notes) if index is None else None,
                }


def _of_beat(pooled: Estimate, index: int) -> Estimate:
    if not pooled.beats:
        return Estimate(reasons=pooled.reasons)
    return pooled.beats[index] or Estimate(reasons=("This beat is excluded.",))


def _short(value: float) -> float:
    return float(f"{value:.7g}")


def _cell(value: Cell) -> Cell:
    """An apostrophe keeps a spreadsheet from running text, such as a file's name, as a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(FORMULA_STARTS) else value
    return f"{value:.12g}" if isinstance(value, float) else value


def _write(result: Result, path: Target, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    with (
        replacing(Path(path), result.scan.path) as scratch,
        scratch.open("w", newline="", encoding="utf-8-sig", errors="replace") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(map(_cell, row) for row in rows)
