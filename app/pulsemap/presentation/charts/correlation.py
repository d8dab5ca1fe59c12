"""Nauleau's Fig. 3: the correlation map of the line at the position cursor, and what every reference line gives."""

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
    pooled = region_in_view(result, view).estimates["correlation"]
    beats = {
        n: beat
        for n, beat in enumerate(pooled.beats)
        if beat and isinstance(beat.detail, CorrelationDetail)
    }
    if not beats:
        nothing(pooled)
    number = beat_in_view(result, view, beats)
    estimate, detail = beats[number], beats[number].detail
    assert isinstance(detail, CorrelationDetail)
    correlations, x = detail.correlations, 1e3 * detail.correlations.x
    line = x.size // 2 if view.x is None else int(np.abs(correlations.x - view.x).argmin())
    values, lags = correlations.with_reference(line), 1e3 * detail.tracked[line]
    image = line_image(
        values.T / values.max(),
        1e3 * correlations.lags,
        correlations.x,
        (-1, 1),
        DIVERGING,
        "Correlation (relative)",
    )
    fitted = lags.mean() + 1e3 * detail.slowness[line] * (
        correlations.distance - correlations.distance.mean()
    )
    speeds = 1 / np.maximum(np.abs(detail.slowness), 1e-3)
    found = f": {speeds[line]:.2f} m/s, r² {detail.r_squared[line]:.2f}" if estimate.valid else ""
    peaks = (
        Series("Tracked peak", lags, x, style="dots"),
        Series("Fit", fitted, x, series_colour(0)),
    )
    series, title = [Series("Reference lines", x, speeds, style="dots")], "No valid PWV"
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
