"""The diastolic speed: what the wavefront's slope and curvature say, and how well each fits."""

import numpy as np

from pulsemap.analysis.result import Result
from pulsemap.core.progress import Progress
from pulsemap.core.units import percent
from pulsemap.presentation.charts.chart import FAINT, INK, Chart, Series, Span, series_colour
from pulsemap.presentation.charts.choice import beat_in_view, nothing
from pulsemap.presentation.colours import REGION_COLOUR
from pulsemap.presentation.view import View, region_in_view
from pulsemap.pwv.diastolic.estimator import DiastolicDetail
from pulsemap.pwv.diastolic.posterior import SPEEDS, SpeedDistribution
from pulsemap.pwv.estimate import Estimate

SLOPE_COLOUR, CURVATURE_COLOUR = series_colour(1), series_colour(0)
SHOWN = (-0.04, 0.42)  # s from the foot, for an adult


def diastolic_charts(result: Result, view: View, progress: Progress) -> list[Chart]:
    """Chart the diastolic fit for the region and the beat at the cursors.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    view : View
        The frame, position and method that are shown.
    progress : Progress
        Unused: these charts are quick to make.

    Returns
    -------
    list[Chart]
        The probability of each speed, then the measured and the fitted waveform of the slope, and
        those of the curvature.

    Raises
    ------
    NothingToShow
        If there is no fit.
    """
    estimate = region_in_view(result, view).transit
    detail = estimate.detail
    if not isinstance(detail, DiastolicDetail):
        nothing(estimate)
    number = beat_in_view(result, view, detail.beats)
    time = detail.fit.terms.time
    beat = result.beats[number]
    start, end = beat.foot + result.scale.time * np.array(SHOWN)
    rows = (time >= start) & (time <= min(end, beat.end))
    charts = [_evidence(estimate, detail)]
    for name, colour, (measured, expected) in zip(
        ("Slope", "Curvature"),
        (SLOPE_COLOUR, CURVATURE_COLOUR),
        detail.fit.waveforms(detail.posterior),
        strict=True,
    ):
        series = (
            Series("Measured", time[rows], 1e3 * measured[rows], colour, listed=True),
            Series("From the speed", time[rows], 1e3 * expected[rows], INK, "dashed", listed=True),
        )
        label = "End less middle (mm/s)" if name == "Slope" else "Ends less middle (mm/s)"
        charts.append(Chart(f"{name}, beat {number + 1}", "Time (s)", label, series, x_is="time"))
    return charts


def _evidence(estimate: Estimate, detail: DiastolicDetail) -> Chart:
    posterior = detail.posterior

    def curve(name: str, belief: SpeedDistribution, colour: str) -> Series:
        likelihood = belief.probability / belief.probability.max()
        return Series(f"{name} {belief.median:.2f}", SPEEDS, likelihood, colour, listed=True)

    series = (
        curve("Slope", posterior.slope, SLOPE_COLOUR),
        curve("Curvature", posterior.curvature, CURVATURE_COLOUR),
        curve("Both", posterior.both, INK if estimate.valid else FAINT),
    )
    middles = [belief.median for belief in (posterior.slope, posterior.curvature)]
    low, high = posterior.both.interval
    left = max(0.8 * min(low, *middles), 0.5 * low)
    right = min(1.2 * max(high, *middles), 2 * high)
    spans = (Span("95 %", *estimate.ci95, REGION_COLOUR),) if estimate.ci95 else ()
    title = f"The slope has {percent(posterior.slope_weight)} of the weight"
    x_range = left, right + 0.45 * (right - left)  # with room for the legend
    return Chart(
        title, "Diastolic PWV (m/s)", "Relative probability", series, spans=spans, x_range=x_range
    )
