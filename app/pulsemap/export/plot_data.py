"""What each plot shows, in display units. The window and the exported figures both draw from here."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pulsemap.analysis.result import Result
from pulsemap.arrays import Array, Floats
from pulsemap.imaging.bmode import GREY_RANGE
from pulsemap.pwv.methods import HEADLINE
from pulsemap.waves.wave_map import UNITS, Quantity, WaveMap

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
WALL_COLOURS = {"anterior": "#F0E442", "posterior": "#56B4E9"}
REGION_COLOUR = "#00B386"
WINDOW_COLOUR = "#E69F00"
ECG_COLOUR = "#CC79A7"
FEATURE_COLOURS = {
    "zero_crossing": "#999999",
    "upstroke_25": "#56B4E9",
    "upstroke_50": "#00B386",
    "peak": "#D55E00",
    "max_first_derivative": "#CC79A7",
    "max_second_derivative": "#E69F00",
}


@dataclass(frozen=True, kw_only=True)
class View:
    """How a result is being looked at. None of it changes a number."""

    frame: int = 0
    x: float | None = None  # m; the position cursor, or None for the middle
    gain: float = 0.0  # dB
    dynamic_range: float = GREY_RANGE
    overlay: bool = True
    quantity: Quantity = "velocity"
    method: str = HEADLINE
    whole_scan: bool = False  # rather than the upstroke nearest to `frame`


class MapPicture(NamedTuple):
    values: Array  # (position, time), evenly spaced in both
    extent: tuple[float, float, float, float]  # outer edges: first and last time (s), first and last x (mm)
    limit: float  # of the colour scale, on either side of zero
    label: str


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
    return "Distension" if wave_map.source == "distension" else f"{wave_map.source.capitalize()} wall, outward"


def nearest_line(wave_map: WaveMap, x: float | None) -> int:
    return wave_map.x.size // 2 if x is None else int(np.abs(wave_map.x - x).argmin())


def colour_limit(values: Floats) -> float:
    """Large enough for the pulse, and not set by a few lost lines."""
    return float(np.quantile(np.abs(values).max(axis=0), 0.8)) or 1.0


def map_picture(wave_map: WaveMap, quantity: Quantity) -> MapPicture:
    x, values = wave_map.x, 1e3 * wave_map.values(quantity)
    even = x.size < 3 or np.allclose(np.diff(x), x[1] - x[0], rtol=1e-3, atol=0)
    rows = np.linspace(x[0], x[-1], x.size if even else 4 * x.size)
    lines = np.rint(np.interp(rows, x, np.arange(x.size))).astype(int)
    half_row, half_step = (rows[1] - rows[0]) / 2 if x.size > 1 else 0.5e-3, 0.5 / wave_map.rate
    extent = (
        wave_map.time[0] - half_step,
        wave_map.time[-1] + half_step,
        1e3 * (x[0] - half_row),
        1e3 * (x[-1] + half_row),
    )
    picture = np.ascontiguousarray(values[:, lines].T, np.float32)
    return MapPicture(picture, extent, colour_limit(values), quantity_label(wave_map, quantity))


def markers(result: Result, method: str) -> Markers:
    """A beat whose estimate is invalid shows its markers as rejected, and no line."""
    used, rejected, lines = ([np.empty((2, 0))] for _ in range(3))
    for region in result.regions:
        for beat in region.estimates[method].beats:
            if beat is None or beat.fit is None:
                continue
            points, counted = np.array([beat.fit.time, 1e3 * beat.fit.x]), beat.fit.used & beat.valid
            used.append(points[:, counted])
            rejected.append(points[:, ~counted & np.isfinite(beat.fit.time)])
            if beat.valid:
                lines += [np.array([beat.fit.line, 1e3 * beat.fit.x]), np.full((2, 1), np.nan)]
    return Markers(*(tuple(np.hstack(parts)) for parts in (used, rejected, lines)))


def waveform(result: Result, wave_map: WaveMap, quantity: Quantity, x: float | None) -> Waveform:
    line = nearest_line(wave_map, x)
    values, features = 1e3 * wave_map.values(quantity)[:, line], {}
    for key in FEATURE_COLOURS:
        fits = [beat.fit for region in result.regions for beat in region.estimates[key].beats if beat and beat.fit]
        times = np.concatenate([[], *(fit.time[fit.x == wave_map.x[line]] for fit in fits)])
        times = times[np.isfinite(times)]
        features[key] = times, np.interp(times, wave_map.time, values)
    return Waveform(1e3 * float(wave_map.x[line]), wave_map.time, values, features)


def nearest_beat(result: Result, frame: int) -> int:
    """The beat that holds a frame, or else the first."""
    return max(sum(beat.start <= result.scan.frame_time[frame] for beat in result.beats) - 1, 0)


def time_span(result: Result, view: View) -> tuple[float, float]:
    """The seconds that the map and the waveform show."""
    if view.whole_scan or not result.beats:
        return float(result.scan.frame_time[0]), float(result.scan.frame_time[-1])
    beat = result.beats[nearest_beat(result, view.frame)]
    return beat.start, min(2 * beat.upstroke - beat.start, beat.end)


def scaled_ecg(result: Result, trace: Floats) -> tuple[Floats, Floats] | None:
    """The ECG as a timing reference, stretched to lie just under `trace`."""
    ecg = result.scan.signals.get("ecg")
    if ecg is None or not np.ptp(ecg.values):
        return None
    height = 0.45 * (float(np.ptp(trace)) or 1.0)
    return ecg.time, trace.min() + height * ((ecg.values - ecg.values.max()) / np.ptp(ecg.values) + 0.2)
