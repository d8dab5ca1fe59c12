"""What each plot shows, in display units. The window and the exported figures both draw from here."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pulsemap.analysis.result import Region, Result
from pulsemap.arrays import Floats
from pulsemap.export.charts.chart import DIVERGING, Image, line_image
from pulsemap.imaging.bmode import GREY_RANGE
from pulsemap.pwv.methods import HEADLINE
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import UNITS, Quantity, WaveMap

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
WALL_COLOURS = {"anterior": "#F0E442", "posterior": "#56B4E9"}
REGION_COLOUR = "#00B386"
TRANSITION_COLOUR = "#CC79A7"
REGION_COLOURS = ("#00B386", "#8F8FFF", "#E69F00", "#56B4E9", "#D55E00")
WINDOW_COLOUR = "#E69F00"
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
    speed: float = 1.0  # of playback
    gain: float = 0.0  # dB
    dynamic_range: float = GREY_RANGE
    overlay: Literal["velocity", "field", "pwv"] | None = "velocity"  # what is painted on the cine
    quantity: Quantity = "velocity"
    method: str = HEADLINE
    whole_scan: bool = False  # rather than the upstroke nearest to `frame`
    from_r_wave: bool = False  # whether time is read from the R wave of the beat at `frame`
    front: str | None = None  # the view of charts that is in front, if one is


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


def region_colour(number: int) -> str:
    return REGION_COLOURS[number % len(REGION_COLOURS)]


def region_number(result: Result, view: View) -> int:
    """The region that holds the position cursor."""
    middle = (result.regions[0].start + result.regions[-1].end) / 2
    return sum(at <= (middle if view.x is None else view.x) for at in result.transitions)


def region_in_view(result: Result, view: View) -> Region:
    return result.regions[region_number(result, view)]


def nearest_line(wave_map: WaveMap, x: float | None) -> int:
    return wave_map.x.size // 2 if x is None else int(np.abs(wave_map.x - x).argmin())


def colour_limit(values: Floats) -> float:
    """Large enough for the pulse, and not set by a few lost lines."""
    return float(np.quantile(np.abs(values).max(axis=0), 0.8)) or 1.0


def map_picture(wave_map: WaveMap, quantity: Quantity) -> Image:
    values = 1e3 * wave_map.values(quantity)
    limit = colour_limit(values)
    return line_image(values, wave_map.time, wave_map.x, (-limit, limit), DIVERGING, quantity_label(wave_map, quantity))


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
    rows, line = wave_map.during(beat.start, min(beat.upstroke + 0.06, beat.end)), nearest_line(wave_map, x)
    return float(wave_map.time[rows][wave_map.velocity[rows, max(line - 2, 0) : line + 3].sum(axis=1).argmax()])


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
    timed = [each.instant or 0.0 for each in region_in_view(result, view).estimates[view.method].beats if each]
    latest = max((instant + 0.05 for instant in timed if instant < beat.end), default=0.0)
    return beat.start, min(max(2 * beat.upstroke - beat.start, latest), beat.end)


def time_axis(result: Result, view: View) -> tuple[float, str]:
    """The instant from which time is read, and the axis's label."""
    r_wave = result.beats[nearest_beat(result, view.frame)].r_wave if view.from_r_wave and result.beats else None
    return (0.0, "Time (s)") if r_wave is None else (r_wave, "Time from the R wave (s)")
