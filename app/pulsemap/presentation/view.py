"""How a result is being looked at, and which region, line, beat and stretch of time that picks."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pulsemap.analysis.result import Region, Result
from pulsemap.imaging.bmode import GREY_RANGE
from pulsemap.pwv.methods import HEADLINE
from pulsemap.waves.wave_map import Quantity, WaveMap


@dataclass(frozen=True, kw_only=True)
class View:
    """None of it changes a number."""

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


def region_number(result: Result, view: View) -> int:
    """The region that holds the position cursor."""
    middle = (result.regions[0].start + result.regions[-1].end) / 2
    return sum(at <= (middle if view.x is None else view.x) for at in result.transitions)


def region_in_view(result: Result, view: View) -> Region:
    return result.regions[region_number(result, view)]


def nearest_line(wave_map: WaveMap, x: float | None) -> int:
    return wave_map.x.size // 2 if x is None else int(np.abs(wave_map.x - x).argmin())


def nearest_beat(result: Result, frame: int) -> int:
    """The beat that holds a frame, or else the first."""
    return max(sum(beat.start <= result.scan.frame_time[frame] for beat in result.beats) - 1, 0)


def time_span(result: Result, view: View) -> tuple[float, float]:
    """The seconds that the map and the waveform show."""
    if view.whole_scan or not result.beats:
        return float(result.scan.frame_time[0]), float(result.scan.frame_time[-1])
    beat = result.beats[nearest_beat(result, view.frame)]
    timed = [
        each.instant or 0.0
        for each in region_in_view(result, view).estimates[view.method].beats
        if each
    ]
    latest = max(
        (instant + 0.05 * result.scale.time for instant in timed if instant < beat.end), default=0.0
    )
    return beat.start, min(max(2 * beat.upstroke - beat.start, latest), beat.end)


def time_axis(result: Result, view: View) -> tuple[float, str]:
    """The instant from which time is read, and the axis's label."""
    r_wave = (
        result.beats[nearest_beat(result, view.frame)].r_wave
        if view.from_r_wave and result.beats
        else None
    )
    return (0.0, "Time (s)") if r_wave is None else (r_wave, "Time from the R wave (s)")
