"""The vessel along its length: the curves that show transitions, and the piecewise speed."""

import numpy as np

from pulsemap.analysis.result import Result
from pulsemap.core.arrays import Floats
from pulsemap.core.progress import Progress
from pulsemap.presentation.charts.chart import (
    Chart,
    NothingToShow,
    Series,
    Span,
    padded,
    series_colour,
)
from pulsemap.presentation.charts.choice import nothing
from pulsemap.presentation.colours import region_colour
from pulsemap.presentation.view import View
from pulsemap.pwv.steps import Step

POSITION = "Position (mm)"


def _regions(result: Result) -> tuple[Span, ...]:
    spans = [
        Span(f"Region {number + 1}", 1e3 * region.start, 1e3 * region.end, region_colour(number))
        for number, region in enumerate(result.regions)
    ]
    return tuple(spans) if len(spans) > 1 else ()


def transition_charts(result: Result, view: View, progress: Progress) -> list[Chart]:
    """Chart the curves along the vessel in which transitions are sought.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    view : View
        Unused: the charts cover all regions.
    progress : Progress
        Unused: these charts are quick to make.

    Returns
    -------
    list[Chart]
        The AUC index, its derivative and the amplitude, with the significant steps marked.

    Raises
    ------
    NothingToShow
        If the curves were not measured.
    """
    found = result.uniformity
    if found is None:
        nothing(result.regions[0].transit)
    x, auc, amplitude = 1e3 * found.x, 1e3 * found.auc, 1e6 * found.amplitude
    middles = (x[1:] + x[:-1]) / 2
    slope = np.diff(auc) / np.diff(x)
    steepest = np.abs(slope).argmax(axis=0, keepdims=True)

    def chart(title: str, label: str, values: Floats, steps: list[Step]) -> Chart:
        at = 1e3 * np.array([step.x for step in steps])
        series = (
            Series(title, x, values),
            Series("Significant step", at, np.interp(at, x, values), series_colour(4), "rings"),
        )
        count = {0: "no step", 1: "one step"}.get(len(steps), f"{len(steps)} steps")
        y_range = padded(values, 0.15, 0.2)
        return Chart(
            f"{title}: {count}",
            POSITION,
            label,
            series,
            spans=_regions(result),
            y_range=y_range,
            x_is="position",
        )

    derivative = (
        Series("Derivative", middles, slope),
        Series("Largest derivative", middles[steepest], slope[steepest], series_colour(0), "rings"),
    )
    return [
        chart("AUC index", f"Area, {result.settings.auc_area} (ms)", auc, found.auc_steps),
        Chart(
            "Its derivative",
            POSITION,
            "Slope (ms/mm)",
            derivative,
            spans=_regions(result),
            x_is="position",
        ),
        chart("Amplitude", "RMS motion (µm)", amplitude, found.amplitude_steps),
    ]


def piecewise_charts(result: Result, view: View, progress: Progress) -> list[Chart]:
    """Chart the speed in each kernel along the vessel.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    view : View
        Unused: the chart covers all regions.
    progress : Progress
        Unused: these charts are quick to make.

    Returns
    -------
    list[Chart]
        One chart, which also shows each region's diastolic speed.

    Raises
    ------
    NothingToShow
        If no kernel gives a speed.
    """
    along = result.piecewise
    if along is None:
        nothing(result.regions[0].transit)
    valid = np.isfinite(along.pwv)
    if not valid.any():
        raise NothingToShow(f"No kernel gives a speed. {along.estimates[0].reasons[0]}")
    error = np.array([np.ptp(each.ci95) / 2 if each.ci95 else np.nan for each in along.estimates])
    series = [
        Series(
            "50 % upstroke, 95 % interval",
            1e3 * along.x,
            along.pwv,
            style="dots",
            error=error,
            listed=True,
        )
    ]
    for number, region in enumerate(result.regions):
        speed = region.transit.pwv
        if speed is not None:
            name = "Diastolic speed" + (f", region {number + 1}" if result.transitions else "")
            ends = 1e3 * np.array([region.start, region.end])
            series.append(
                Series(name, ends, np.full(2, speed), region_colour(number), "dashed", listed=True)
            )
    kernel = 1e3 * (along.end - along.start)[0]
    shown = np.concatenate([along.pwv - error, along.pwv + error, *(each.y for each in series)])
    return [
        Chart(
            f"{valid.sum()} of {valid.size} kernels of {kernel:.1f} mm are valid",
            POSITION,
            "PWV (m/s)",
            tuple(series),
            x_range=padded(1e3 * np.array([along.start[0], along.end[-1]]), 0.02),
            y_range=padded(shown, 0.3, 0.3),
            x_is="position",
        )
    ]
