"""The signals as they are drawn under the diameter."""

import numpy as np

from pulsemap.analysis.result import Result
from pulsemap.core.arrays import Floats
from pulsemap.presentation.charts.chart import Series
from pulsemap.scan.scan import SIGNALS

COLOURS = {"ecg": "#CC79A7", "pcg": "#E69F00", "pressure": "#56B4E9"}
MOST_POINTS = 6000


def stacked_signals(result: Result, trace: Floats) -> list[Series]:
    """Scale the ECG, heart sounds and pressure to share a plot with the diameter.

    They are timing references, and not to scale. The pressure spans the range of `trace`, and the
    others lie in bands below it.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    trace : ndarray
        (instant,): the diameter as it is plotted.

    Returns
    -------
    list[Series]
        One for each signal that varies during the scan, in s and the unit of `trace`.
    """
    first, last = result.scan.frame_time[[0, -1]]
    floor = float(trace.min())
    height = float(np.ptp(trace)) or 1.0
    series = []
    for key, signal in result.signals.items():
        shown = (signal.time >= first) & (signal.time <= last)
        time, values = _thinned(signal.time[shown], signal.values[shown])
        if values.size < 2 or not np.ptp(values):
            continue
        share = (values - values.min()) / np.ptp(values)
        if key == "pressure":
            drawn = trace.min() + height * share
        else:
            floor -= 0.45 * height
            drawn = floor + 0.45 * height * share
        series.append(Series(SIGNALS[key], time, drawn, COLOURS[key], listed=True))
    return series


def _thinned(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Keep each short stretch's lowest and highest value, so that a long trace keeps its spikes."""
    if values.size <= MOST_POINTS:
        return time, values
    starts = np.linspace(0, values.size, MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = np.column_stack(
        [np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
    )
    return time[starts].repeat(2), extremes.ravel()
