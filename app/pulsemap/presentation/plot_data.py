"""What the map and the waveform show, in display units. The window and the exported figures both draw from here."""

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
    """Each is (time in s, x in mm). In `lines`, NaN separates the beats."""

    used: tuple[Floats, Floats]
    rejected: tuple[Floats, Floats]
    lines: tuple[Floats, Floats]


class Waveform(NamedTuple):
    x: float  # mm
    time: Floats
    values: Floats
    features: dict[str, tuple[Floats, Floats]]  # the time and value of each, in every beat


def quantity_label(wave_map: WaveMap, quantity: Quantity) -> str:
    """Short enough for a low plot's axis."""
    if (wave_map.source, quantity) == ("distension", "displacement"):
        return f"Distension ({UNITS[quantity]})"
    return f"{quantity.capitalize()} ({UNITS[quantity]})"


def source_name(wave_map: WaveMap) -> str:
    return (
        "Distension"
        if wave_map.source == "distension"
        else f"{wave_map.source.capitalize()} wall, outward"
    )


def colour_limit(values: Floats) -> float:
    """Large enough for the pulse, and not set by a few lost lines."""
    return float(np.quantile(np.abs(values).max(axis=0), 0.8)) or 1.0


def map_picture(wave_map: WaveMap, quantity: Quantity) -> Image:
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
    """A beat whose estimate is invalid shows its markers as rejected, and no line.

    A method that times no single point gets a line of its speed through the part of the beat that it stands for.
    """
    used, rejected, lines = ([np.empty((2, 0))] for _ in range(3))
    for region in result.regions:
        for beat, estimate in zip(result.beats, region.estimates[method].beats, strict=False):
            if estimate is None or result.wave_map is None:
                continue
            if (fit := estimate.fit) is not None:
                points, counted = np.array([fit.time, 1e3 * fit.x]), fit.used & estimate.valid
                used.append(points[:, counted])
                rejected.append(points[:, ~counted & np.isfinite(fit.time)])
            if estimate.pwv is None or estimate.direction is None:
                continue
            if fit is None:
                x: Floats = np.linspace(region.start, region.end, 9)
                along = np.interp(x, result.wave_map.x, result.wave_map.distance)
                instant = estimate.instant or _peak_time(result.wave_map, beat, x[4])
                time = instant + estimate.direction * (along - along[4]) / estimate.pwv
            else:
                x, time = fit.x, fit.line
            lines += [np.array([time, 1e3 * x]), np.full((2, 1), np.nan)]
    return Markers(*(tuple(np.hstack(parts)) for parts in (used, rejected, lines)))


def _peak_time(wave_map: WaveMap, beat: Beat, x: float) -> float:
    rows, line = (
        wave_map.during(beat.start, after_upstroke(wave_map, beat)),
        nearest_line(wave_map, x),
    )
    return float(
        wave_map.time[rows][
            wave_map.velocity[rows, max(line - 2, 0) : line + 3].sum(axis=1).argmax()
        ]
    )


def waveform(result: Result, wave_map: WaveMap, quantity: Quantity, x: float | None) -> Waveform:
    line = nearest_line(wave_map, x)
    values, features = 1e3 * wave_map.values(quantity)[:, line], {}
    for key in FEATURE_COLOURS:
        fits = [
            beat.fit
            for region in result.regions
            for beat in region.estimates[key].beats
            if beat and beat.fit
        ]
        times = np.concatenate([[], *(fit.time[fit.x == wave_map.x[line]] for fit in fits)])
        times = times[np.isfinite(times)]
        features[key] = times, np.interp(times, wave_map.time, values)
    return Waveform(1e3 * float(wave_map.x[line]), wave_map.time, values, features)
