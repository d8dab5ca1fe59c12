"""CSV of the results, the stiffness, the waveform, the maps, the walls and the views."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import get_args

import numpy as np

from pulsemap.analysis.imt import Imt
from pulsemap.analysis.result import Result
from pulsemap.core.arrays import Floats
from pulsemap.core.errors import ExportError
from pulsemap.core.units import MMHG, mm
from pulsemap.export.csv_file import Target, short, write_csv
from pulsemap.export.document import Json, headline_document, per_minute
from pulsemap.presentation.cells import Cell
from pulsemap.presentation.charts.chart import Chart
from pulsemap.presentation.imt import imt_cells, imt_document
from pulsemap.presentation.stiffness import INDICES, MODULI, kilopascals
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.methods import WHOLE_BEAT
from pulsemap.stiffness.indices import Indices
from pulsemap.walls.wall import OUTWARD
from pulsemap.waves.wave_map import UNITS, Quantity

EXCLUDED = "This beat is excluded."
QUICKEST_SIGNALS = 200.0  # Hz; a slower clock would garble an ECG or heart sounds


def write_results_csv(result: Result, path: Target) -> None:
    """A row for each region and method, pooled and then beat by beat."""
    rows = list(result_rows(result))
    write_csv(path, result.scan.path, list(rows[0]), (list(row.values()) for row in rows))


def write_map_csv(result: Result, path: Target, quantity: Quantity = "velocity") -> None:
    """A row for each instant and a column for each line, named by its distance along the wall."""
    wave_map = result.wave_map
    if quantity not in get_args(Quantity):
        raise ExportError(
            f"A map has no {quantity!r}: choose one of {', '.join(get_args(Quantity))}."
        )
    if wave_map is None:
        raise ExportError("There is no map to export: it needs both walls, and a cine.")
    unit = UNITS[quantity].replace("²", "^2")
    header = [
        "time (s)",
        *(
            f"{wave_map.source} {quantity} ({unit}) at {1e3 * at:.4f} mm"
            for at in wave_map.distance
        ),
    ]
    rows = zip(wave_map.time, 1e3 * wave_map.values(quantity), strict=True)
    write_csv(
        path,
        result.scan.path,
        header,
        ([round(float(time), 9), *map(short, values)] for time, values in rows),
    )


def write_waveform_csv(result: Result, path: Target) -> None:
    """The diameter at each instant, with the signals and the model's speed. It opens again as a scan."""
    trace = result.vessel.trace
    if trace is None:
        raise ExportError(
            "There is no diameter waveform to export: it needs both walls, and a cine."
        )
    name = "change of diameter (mm)" if trace.at_first is None else "diameter (mm)"
    columns = {name: 1e3 * (trace.base + trace.unsmoothed)}
    quick = trace.time[1] - trace.time[0] <= trace.time_scale / QUICKEST_SIGNALS
    for key, label, factor in (
        ("pressure", "pressure (mmHg)", 1 / MMHG),
        ("ecg", "ECG (mV)", 1e3),
        ("pcg", "PCG", 1),
    ):
        signal = result.signals.get(key)
        if signal is not None and (quick or key == "pressure"):
            covered = (trace.time > signal.time[0] - 1e-6) & (trace.time < signal.time[-1] + 1e-6)
            if covered.sum() > 1:
                columns[label] = np.where(covered, factor * signal.at(trace.time), np.nan)
    for beat in result.stiffness.beats if result.stiffness.valid else ():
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


def write_stiffness_csv(result: Result, path: Target) -> None:
    """For each region: the mean, the standard deviation, and then each beat."""
    rows, imt = [], imt_cells(imt_document(result))
    for region in result.regions:
        stiffness = region.stiffness
        named: list[tuple[str | int, Indices, str]] = [
            ("mean", stiffness.mean, " ".join(stiffness.reasons)),
            ("SD", stiffness.sd, ""),
        ]
        for number, beat in enumerate(stiffness.beats, 1):
            named.append(
                (number, beat.indices, beat.reason or "")
                if beat
                else (number, Indices(), _excluded(result, number - 1))
            )
        for name, indices, reasons in named:
            moduli = kilopascals(
                result.moduli(region.vessel, None if name == "SD" else indices.pwv_diastolic)
            )
            row: dict[str, Cell] = {
                **_whose(result),
                "region start (mm)": mm(region.start),
                "region end (mm)": mm(region.end),
                "beat": name,
                "pressure source": stiffness.pressure_source,
                **{index.label: index.of(indices) for index in INDICES},
                **{f"Young's modulus, {MODULI[key]} (kPa)": value for key, value in moduli.items()},
                "reasons": reasons,
                "cautions": " ".join(stiffness.cautions) if name == "mean" else None,
                "wall thickness (mm)": mm(result.wall_thickness),
                **(imt if name == "mean" else dict.fromkeys(imt)),
            }
            rows.append(row)
    write_csv(path, result.scan.path, list(rows[0]), (list(row.values()) for row in rows))


def write_walls_csv(result: Result, path: Target) -> None:
    """A row for each line: the walls in the first frame, how well each was tracked, and the far wall's IMT."""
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
    write_csv(
        path,
        result.scan.path,
        list(columns),
        ([*map(short, row)] for row in zip(*columns.values(), strict=True)),
    )


def _thickness_at(x: Floats, imt: Imt | None) -> Floats:
    """NaN where the double line does not show."""
    if imt is None or not imt.x.size:
        return np.full(x.size, np.nan)
    step = np.diff(imt.x).min(initial=np.inf)
    shows = np.abs(x[:, None] - imt.x).min(axis=1) <= 0.51 * step
    return np.where(shows, np.interp(x, imt.x, imt.thickness), np.nan)


def write_charts_csv(result: Result, path: Target, charts: Sequence[Chart]) -> None:
    """A pair of columns for each series, and a column for each row of an image. Shorter columns end in empty cells."""
    columns: list[tuple[str, Floats]] = []
    for chart in charts:
        for each in chart.series:
            columns += [
                (f"{each.name}: {chart.x_label}", each.x - chart.x_origin),
                (f"{each.name}: {chart.y_label}", each.y),
            ]
            if each.error is not None:
                columns.append((f"{each.name}: error of {chart.y_label}", each.error))
        if (image := chart.image) is not None:
            rows, count = image.values.shape
            columns.append(
                (
                    chart.x_label,
                    np.linspace(*image.extent[:2], 2 * count + 1)[1::2] - chart.x_origin,
                )
            )
            places = np.linspace(*image.extent[2:], 2 * rows + 1)[1::2]
            columns += [
                (f"{image.label} at {at:.3f} mm", row)
                for at, row in zip(places, image.values, strict=True)
            ]
    cells = ([short(value) for value in values] for _, values in columns)
    write_csv(path, result.scan.path, [name for name, _ in columns], zip_longest(*cells))


def result_rows(result: Result) -> Iterator[dict[str, Cell]]:
    imt = imt_cells(imt_document(result))
    for region in result.regions:
        headline = headline_cells(headline_document(region.headline), per_minute(result.heart_rate))
        for method, pooled in region.estimates.items():
            for index in (None, *range(len(result.beats))):
                beat = None if index is None else result.beats[index]
                estimate = pooled if index is None else _of_beat(result, pooled, index)
                diameter = region.diameter if index is None else region.vessel.beats[index]
                moduli = kilopascals(result.moduli(region.vessel, estimate.pwv))
                verdict = region.verdict if (method, index) == (WHOLE_BEAT, None) else None
                low, high = estimate.ci95 or (None, None)
                yield {
                    **_whose(result),
                    "region start (mm)": mm(region.start),
                    "region end (mm)": mm(region.end),
                    "method": method,
                    "beat": "pooled" if index is None else index + 1,
                    "beat start (s)": beat and beat.start,
                    "beat end (s)": beat and beat.end,
                    "R wave (s)": beat and beat.r_wave,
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
                    "reflection coefficient": estimate.reflection
                    and estimate.reflection.coefficient,
                    "reflector distance (mm)": estimate.reflection
                    and mm(estimate.reflection.distance),
                    "diastolic diameter (mm)": mm(diameter.diastolic),
                    "distension (mm)": mm(diameter.distension),
                    "mean diameter (mm)": mm(diameter.mean),
                    **{
                        f"Young's modulus, {MODULI[key]} (kPa)": value
                        for key, value in moduli.items()
                    },
                    "verdict": verdict and verdict.level,
                    "reasons": " ".join(estimate.reasons),
                    "cautions": " ".join(
                        region.cautions_on(method) if index is None else estimate.cautions
                    ),
                    "notes": " ".join(result.notes) if index is None else None,
                    **(headline if index is None else dict.fromkeys(headline)),
                    **(imt if index is None else dict.fromkeys(imt)),
                }


def headline_cells(headline: Json | None, heart_rate: float | None) -> dict[str, Cell]:
    """The columns that end each table of speeds, from a result document's headline, which an old one lacks."""
    known = headline or {
        "pwv_m_s": None,
        "ci95_m_s": None,
        "basis": None,
        "verdict": {"level": None, "reasons": []},
    }
    low, high = known["ci95_m_s"] or (None, None)
    return {
        "headline PWV (m/s)": known["pwv_m_s"],
        "headline CI95 low (m/s)": low,
        "headline CI95 high (m/s)": high,
        "headline basis": known["basis"],
        "headline verdict": known["verdict"]["level"],
        "headline reasons": " ".join(known["verdict"]["reasons"]),
        "heart rate (1/min)": heart_rate,
    }


def _whose(result: Result) -> dict[str, Cell]:
    record = result.record
    return {
        "scan": result.scan.name,
        "subject": record.subject,
        "site": record.site,
        "side": record.side,
    }


def _of_beat(result: Result, pooled: Estimate, index: int) -> Estimate:
    if not pooled.beats:
        return Estimate(reasons=pooled.reasons)
    return pooled.beats[index] or Estimate(reasons=(_excluded(result, index),))


def _excluded(result: Result, index: int) -> str:
    fault = result.beats[index].fault
    return EXCLUDED if fault is None else f"This beat is excluded because {fault}."
