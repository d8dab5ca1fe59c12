"""Hoctor's Fig. 3 for every array method, and what each frequency says."""

import numpy as np

from pulsemap.analysis.result import Result
from pulsemap.core.progress import Progress
from pulsemap.presentation.charts.chart import Chart, Series, Span, series_colour
from pulsemap.presentation.charts.choice import nothing
from pulsemap.presentation.colours import WINDOW_COLOUR
from pulsemap.presentation.view import View, region_in_view
from pulsemap.pwv.array.estimator import ARRAY, BAND, TRIALS, ArrayDetail, combine


def array_charts(result: Result, view: View, progress: Progress) -> list[Chart]:
    """Chart the array methods for the region at the position cursor.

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
        Each method's spectrum over slowness, and the speed at each frequency.

    Raises
    ------
    NothingToShow
        If the methods could not be run.
    """
    estimate = region_in_view(result, view).estimates["least_squares"]
    detail = estimate.detail
    if not isinstance(detail, ArrayDetail):
        nothing(estimate)
    spectra, bins = [], []
    for number, (key, name) in enumerate(ARRAY.items()):
        colour = series_colour(number)
        if key in detail.spectra:
            spectra.append(Series(name, TRIALS, detail.spectra[key], colour))
        if key in detail.slowness:
            speeds = 1 / detail.slowness[key]
            bins.append(Series(name, detail.frequency, speeds, colour, "dots", listed=True))
    # A typical slowness in s/m, which sets the axes' ranges.
    typical = np.nan
    if detail.slowness:
        typical = combine(detail.slowness["least_squares"], detail.weights)[0]
    if not np.isfinite(typical):
        typical = 0.2
    return [
        Chart(
            "Spectra over the band",
            "Slowness (s/m)",
            "Below the peak (dB)",
            tuple(spectra),
            x_range=(float(TRIALS[0]), min(3 * typical, float(TRIALS[-1]))),
            y_range=(-45, 2),
        ),
        Chart(
            "At each frequency above the noise",
            "Frequency (Hz)",
            "PWV (m/s)",
            tuple(bins),
            spans=(Span("Band", *detail.band, WINDOW_COLOUR),),
            handles=detail.band,
            x_range=(0, 1.1 * max(BAND[1] / result.scale.time, detail.band[1])),
            y_range=(0, 2.5 / typical),
        ),
    ]
