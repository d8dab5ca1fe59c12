"""The diameter through time, Nabeel's Fig. 2, and the pressure-diameter loop. Also a phantom's static test."""

import numpy as np

from pulsemap.analysis.result import Region, Result
from pulsemap.arrays import Floats
from pulsemap.export.charts.chart import FAINT, INK, Chart, NothingToShow, Series, padded, series_colour
from pulsemap.export.charts.choice import beat_in_view
from pulsemap.export.view import View, region_in_view
from pulsemap.progress import Progress
from pulsemap.stiffness.pressure import PASCALS
from pulsemap.stiffness.static import StaticTest
from pulsemap.waves.diameter import DiameterTrace

DIAMETER = "Diameter (mm)"
TRANSITS = {"two_wave_foot": "Transit speed, foot", "two_wave_notch": "Transit speed, notch"}


def stiffness_charts(result: Result, view: View, progress: Progress) -> list[Chart]:
    region = region_in_view(result, view)
    trace = region.vessel.trace
    if trace is None:
        raise NothingToShow(" ".join(region.stiffness.reasons))
    charts = [_diameter(result, region, trace)]
    if region.stiffness.valid:
        charts.append(_locus(result, region, trace))
        loops = {number: beat.loop for number, beat in enumerate(region.stiffness.beats) if beat and beat.loop}
        if loops and region.stiffness.mean.viscosity is not None:
            number, unit = beat_in_view(result, view, loops), result.settings.pressure_unit
            loop, size = loops[number], PASCALS[unit]
            series = (
                Series("Measured", 1e3 * loop.diameter, loop.pressure / size, series_colour(1), listed=True),
                Series("Less viscosity", 1e3 * loop.diameter, loop.elastic / size, series_colour(0), listed=True),
            )
            charts.append(Chart(f"Loop of beat {number + 1}", DIAMETER, f"Pressure ({unit})", series, legend_left=True))
    return charts


def _diameter(result: Result, region: Region, trace: DiameterTrace) -> Chart:
    values = 1e3 * (trace.base + trace.change)
    series = [Series("Diameter", trace.time, values)]
    counted = [size for size, beat in zip(region.vessel.beats, result.beats, strict=True) if beat.included]
    ends = {"Diastole": [size.diastole_at for size in counted], "Systole": [size.systole_at for size in counted]}
    for colour, (name, instants) in enumerate(ends.items()):
        times = np.array([at for at in instants if at is not None])
        series.append(Series(name, times, np.interp(times, trace.time, values), series_colour(colour), "rings"))
    label = "Change of diameter (mm)" if trace.at_first is None else DIAMETER
    title = "Diastole (blue) and systole (orange)"
    return Chart(title, "Time (s)", label, tuple(series), x_is="time", whole_scan=True)


def _locus(result: Result, region: Region, trace: DiameterTrace) -> Chart:
    def joined(parts: list[Floats]) -> Floats:
        return np.concatenate([np.append(part, np.nan) for part in parts])

    loci = [beat.locus for beat in region.stiffness.beats if beat and beat.locus]
    diameters, model = joined([1e3 * each.diameter for each in loci]), joined([each.pwv for each in loci])
    series = [Series("Model, from pressure", diameters, model, INK, listed=True)]
    if region.stiffness.mean.reference_pwv_diastolic is not None:
        reference = joined(
            [np.full(each.time.size, np.nan) if each.reference is None else each.reference for each in loci]
        )
        series.append(Series("Reference, from pressure", diameters, reference, series_colour(0), listed=True))
    for colour, (key, name) in enumerate(TRANSITS.items(), 1):
        estimate = region.estimates[key]
        instants = [beat.instant for beat in estimate.beats if beat and beat.instant is not None]
        if estimate.pwv is not None and estimate.ci95 is not None and instants:
            diameter = 1e3 * (trace.base + np.interp(instants, trace.time, trace.change).mean(keepdims=True))
            error = np.array([np.ptp(estimate.ci95) / 2])
            series.append(Series(name, diameter, np.array([estimate.pwv]), series_colour(colour), "rings", error, True))
    low, high = padded(np.concatenate([each.y for each in series]), 0.1)
    title = f"{len(loci)} beats overlaid" if len(loci) > 1 else "One beat"
    y_range = low, high + 0.15 * len(series) * (high - low)
    return Chart(title, DIAMETER, "PWV (m/s)", tuple(series), y_range=y_range, legend_left=True)


def static_chart(test: StaticTest) -> Chart:
    pressure, ends = np.repeat(test.pressure, test.diameter.shape[1]), np.quantile(test.pressure, [0, 1])
    line = test.radius_at_zero + test.radius_per_pressure * ends
    series = (
        Series("Fit", 1e-3 * ends, 1e3 * line, FAINT),
        Series("Measured", 1e-3 * pressure, 1e3 * test.diameter.ravel() / 2, series_colour(0), "dots"),
    )
    return Chart(f"Static test: {test.pwv:.2f} m/s, r² {test.r_squared:.3f}", "Pressure (kPa)", "Radius (mm)", series)
