"""What the map and the waveform show, in display units, for the window and for figures."""

from typing import NamedTuple

import numpy as np

from pulsemap.analysis.result import Result
from pulsemap.core.arrays import Floats
from pulsemap.presentation.charts.chart import DIVERGING, Image, line_image
from pulsemap.presentation.colours import FEATURE_COLOURS
from pulsemap.presentation.view import nearest_line
from pulsemap.pwv.support import after_upstroke
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import UNITS, Quantity, WaveMap


class Markers(NamedTuple):
    """What a method draws on the map. Each field is (time in s, x in mm).

    Attributes
    ----------
    used, rejected : tuple[ndarray, ndarray]
        The arrival times that count in the fit, and those that do not.
    lines : tuple[ndarray, ndarray]
        The fitted lines, with NaN between them.
    """

    used: tuple[Floats, Floats]
    rejected: tuple[Floats, Floats]
    lines: tuple[Floats, Floats]


class Waveform(NamedTuple):
    """The wall's motion at one position.

    Attributes
    ----------
    x : float
        In mm.
    time : ndarray
        (instant,), in s.
    values : ndarray
        (instant,), in mm, mm/s or mm/s².
    features : dict[str, tuple[ndarray, ndarray]]
        By method key, the time and value of that feature in every beat.
    """

    x: float
    time: Floats
    values: Floats
    features: dict[str, tuple[Floats, Floats]]


def quantity_label(wave_map: WaveMap, quantity: Quantity) -> str:
    """Return a label that is short enough for the axis of a low plot.

    Parameters
    ----------
    wave_map : WaveMap
        Wall motion over time and position.
    quantity : Quantity
        "displacement", "velocity" or "acceleration".

    Returns
    -------
    str
        The name, with the display unit.
    """
    if (wave_map.source, quantity) == ("distension", "displacement"):
        return f"Distension ({UNITS[quantity]})"
    return f"{quantity.capitalize()} ({UNITS[quantity]})"


def source_name(wave_map: WaveMap) -> str:
    """Say whose motion a map shows.

    Parameters
    ----------
    wave_map : WaveMap
        Wall motion over time and position.

    Returns
    -------
    str
        "Distension", or the wall with the direction that is positive.
    """
    if wave_map.source == "distension":
        return "Distension"
    return f"{wave_map.source.capitalize()} wall, outward"


def colour_limit(values: Floats) -> float:
    """Find a colour limit that is large enough for the pulse, and not set by a few lost lines.

    Parameters
    ----------
    values : ndarray
        (time, line), in any unit.

    Returns
    -------
    float
        The 80th percentile of the lines' largest magnitudes, or 1 if that is zero.
    """
    return float(np.quantile(np.abs(values).max(axis=0), 0.8)) or 1.0


def map_picture(wave_map: WaveMap, quantity: Quantity) -> Image:
    """Return the map as an image of time against position.

    Parameters
    ----------
    wave_map : WaveMap
        Wall motion over time and position.
    quantity : Quantity
        "displacement", "velocity" or "acceleration".

    Returns
    -------
    Image
        In mm, mm/s or mm/s², on a colour scale that is symmetric about zero.
    """
    values = 1e3 * wave_map.values(quantity)
    limit = colour_limit(values)
    return line_image(
        values,
        wave_map.time,
        wave_map.x,
        (-limit, limit),
        DIVERGING,
        quantity_label(wave_map, quantity),
    )


def markers(result: Result, method: str) -> Markers:
    """Collect a method's arrival times and lines, over all regions and beats.

    A beat whose estimate is invalid shows its markers as rejected, and no line. A method that times
    no single point gets a line of its speed through the part of the beat that it stands for.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    method : str
        A key of `METHODS`.

    Returns
    -------
    Markers
        What to draw on the map.
    """
    used, rejected, lines = ([np.empty((2, 0))] for _ in range(3))
    for region in result.regions:
        for beat, estimate in zip(result.beats, region.estimates[method].beats, strict=False):
            if estimate is None or result.wave_map is None:
                continue
            fit = estimate.fit
            if fit is not None:
                points = np.array([fit.time, 1e3 * fit.x])
                counted = fit.used & estimate.valid
                used.append(points[:, counted])
                rejected.append(points[:, ~counted & np.isfinite(fit.time)])
            if estimate.pwv is None or estimate.direction is None:
                continue
            if fit is None:
                # Nine points, of which number 4 is the middle of the region.
                x: Floats = np.linspace(region.start, region.end, 9)
                along = np.interp(x, result.wave_map.x, result.wave_map.distance)
                instant = estimate.instant or _peak_time(result.wave_map, beat, x[4])
                time = instant + estimate.direction * (along - along[4]) / estimate.pwv
            else:
                x, time = fit.x, fit.line
            lines += [np.array([time, 1e3 * x]), np.full((2, 1), np.nan)]
    return Markers(*(tuple(np.hstack(parts)) for parts in (used, rejected, lines)))


def _peak_time(wave_map: WaveMap, beat: Beat, x: float) -> float:
    """When a beat's velocity peaks, in s, summed over the five lines around `x`."""
    rows = wave_map.during(beat.start, after_upstroke(wave_map, beat))
    line = nearest_line(wave_map, x)
    velocity = wave_map.velocity[rows, max(line - 2, 0) : line + 3].sum(axis=1)
    return float(wave_map.time[rows][velocity.argmax()])


def waveform(result: Result, wave_map: WaveMap, quantity: Quantity, x: float | None) -> Waveform:
    """Return one line's waveform, with the features that were timed on it.

    Parameters
    ----------
    result : Result
        The analysis of a scan.
    wave_map : WaveMap
        Wall motion over time and position.
    quantity : Quantity
        "displacement", "velocity" or "acceleration".
    x : float or None
        The position in m, or None for the middle line.

    Returns
    -------
    Waveform
        Of the nearest line.
    """
    line = nearest_line(wave_map, x)
    values = 1e3 * wave_map.values(quantity)[:, line]
    features = {}
    for key in FEATURE_COLOURS:
        beats = [beat for region in result.regions for beat in region.estimates[key].beats]
        fits = [beat.fit for beat in beats if beat and beat.fit]
        times = np.concatenate([[], *(fit.time[fit.x == wave_map.x[line]] for fit in fits)])
        times = times[np.isfinite(times)]
        features[key] = times, np.interp(times, wave_map.time, values)
    return Waveform(1e3 * float(wave_map.x[line]), wave_map.time, values, features)
