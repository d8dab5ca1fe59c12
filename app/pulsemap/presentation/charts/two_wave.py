"""The two-wave fit: its separated waves, its residual, and how sharply it fixes the speed."""

import numpy as np

from pulsemap.analysis.result import Result
from pulsemap.core.progress import Progress
from pulsemap.core.units import percent
from pulsemap.presentation.charts.chart import (
    DIVERGING,
    FAINT,
    Chart,
    Series,
    Span,
    line_image,
    series_colour,
)
from pulsemap.presentation.charts.choice import beat_in_view, nothing
from pulsemap.presentation.colours import REGION_COLOUR
from pulsemap.presentation.view import View, region_in_view
from pulsemap.pwv.two_wave.separation import TwoWaveDetail


def two_wave_charts(result: Result, view: View, progress: Progress) -> list[Chart]:
    """Chart the two-wave fit for the region and the beat at the cursors.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    view : View
        The frame, position and method that are shown.
    progress : Progress
        Follows the computation of the cost curve.

    Returns
    -------
    list[Chart]
        The forward and backward waves, the residual, and the cost against the speed.

    Raises
    ------
    NothingToShow
        If there is no fit.
    """
    estimate = region_in_view(result, view).two_wave
    detail = estimate.detail
    if not isinstance(detail, TwoWaveDetail):
        nothing(estimate)
    number = beat_in_view(result, view, detail.beats)
    window = detail.beats.index(number)
    apart = detail.separated(window)
    # The two waves swap roles when the pulse travels from right to left.
    direction = estimate.direction or apart.direction
    forward, backward = (1e3 * wave for wave in apart[1:][::direction])
    waves = (
        Series("Sum", apart.time, forward + backward, FAINT, "dashed", listed=True),
        Series("Forward", apart.time, forward, series_colour(0), listed=True),
        Series("Backward", apart.time, backward, series_colour(1), listed=True),
    )
    residual = 1e3 * detail.residual(window)
    limit = 3 * float(residual.std()) or 1.0
    image = line_image(
        residual, apart.time, detail.x, (-limit, limit), DIVERGING, "Residual (mm/s)"
    )
    spans = (
        (Span("95 %", estimate.ci95[0], estimate.ci95[1], REGION_COLOUR),) if estimate.ci95 else ()
    )
    share = residual.std() / np.abs(forward + backward).max()
    return [
        Chart(
            f"Beat {number + 1}, middle of the region",
            "Time (s)",
            "Velocity (mm/s)",
            waves,
            x_is="time",
        ),
        Chart(
            f"Residual: {percent(share, 1)} of the peak",
            "Time (s)",
            "Position (mm)",
            image=image,
            x_is="time",
            y_is="position",
        ),
        Chart(
            "Cost",
            "PWV (m/s)",
            "Rise of χ²",
            (Series("Cost", *detail.cost_curve(progress)),),
            spans=spans,
        ),
    ]
