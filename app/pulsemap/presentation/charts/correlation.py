"""Nauleau's Fig. 3: one reference line's correlation map, and the speed from every line."""

import numpy as np

from pulsemap.analysis.result import Result
from pulsemap.core.progress import Progress
from pulsemap.presentation.charts.chart import (
    DIVERGING,
    FAINT,
    Chart,
    Series,
    line_image,
    padded,
    series_colour,
)
from pulsemap.presentation.charts.choice import beat_in_view, nothing
from pulsemap.presentation.view import View, region_in_view
from pulsemap.pwv.correlation import CorrelationDetail


def correlation_charts(result: Result, view: View, progress: Progress) -> list[Chart]:
    """Chart the correlation method for the region and the beat at the cursors.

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
        The correlation map with the line at the position cursor as its reference, and the speed
        that each reference line gives.

    Raises
    ------
    NothingToShow
        If no beat was correlated.
    """
    pooled = region_in_view(result, view).estimates["correlation"]
    beats = {
        n: beat
        for n, beat in enumerate(pooled.beats)
        if beat and isinstance(beat.detail, CorrelationDetail)
    }
    if not beats:
        nothing(pooled)
    number = beat_in_view(result, view, beats)
    estimate = beats[number]
    detail = estimate.detail
    assert isinstance(detail, CorrelationDetail)
    correlations = detail.correlations
    x = 1e3 * correlations.x
    line = x.size // 2 if view.x is None else int(np.abs(correlations.x - view.x).argmin())
    values = correlations.with_reference(line)
    lags = 1e3 * detail.tracked[line]
    image = line_image(
        values.T / values.max(),
        1e3 * correlations.lags,
        correlations.x,
        (-1, 1),
        DIVERGING,
        "Correlation (relative)",
    )
    from_middle = correlations.distance - correlations.distance.mean()
    fitted = lags.mean() + 1e3 * detail.slowness[line] * from_middle
    speeds = 1 / np.maximum(np.abs(detail.slowness), 1e-3)
    found = f": {speeds[line]:.2f} m/s, r² {detail.r_squared[line]:.2f}" if estimate.valid else ""
    peaks = (
        Series("Tracked peak", lags, x, style="dots"),
        Series("Fit", fitted, x, series_colour(0)),
    )
    series = [Series("Reference lines", x, speeds, style="dots")]
    title = "No valid PWV"
    if estimate.pwv is not None:
        series.append(Series("Mean", x[[0, -1]], np.full(2, estimate.pwv), FAINT, "dashed"))
        title = (
            f"Mean {estimate.pwv:.2f} ± {estimate.extras['sd_over_references_m_s']:.2f} m/s (SD)"
        )
    return [
        Chart(
            f"Beat {number + 1}, reference {x[line]:.1f} mm{found}",
            "Lag (ms)",
            "Position (mm)",
            peaks,
            image,
            y_is="position",
        ),
        Chart(
            title,
            "Reference line (mm)",
            "PWV (m/s)",
            tuple(series),
            y_range=padded(speeds, 0.1, 0.2),
            x_is="position",
        ),
    ]
