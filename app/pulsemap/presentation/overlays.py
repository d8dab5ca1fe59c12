"""What can be painted over the cine, on the scan's own lines and samples."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.imaging.field import span_for, velocity_field
from pulsemap.presentation.charts.chart import padded
from pulsemap.presentation.plot_data import colour_limit
from pulsemap.pwv.piecewise import Piecewise
from pulsemap.scan.scan import Scan
from pulsemap.walls.tracking import GOOD_QUALITY, Track
from pulsemap.walls.wall import OUTWARD, Side
from pulsemap.walls.zoom import usual_zoom

MOTION_COLOURS, PWV_COLOURS = "coolwarm", "viridis"
# For an adult's neck. A finer probe shrinks them.
BAND = 1.5e-3  # m outside the lumen
VELOCITY_SPAN = 4e-3  # s on each side of a frame
FIELD_WINDOW = 1.5e-3  # m; shorter than the trackers', so that the walls stand out from the lumen
SAMPLED_FRAMES = 12


class ColourScale(NamedTuple):
    levels: tuple[float, float]
    colours: str
    label: str


class Overlay(NamedTuple):
    """`share` of the way along the `scale`, and `opacity`, both (line, sample) from 0 to 1."""

    share: Floats
    opacity: Floats
    scale: ColourScale | None


def nothing(scan: Scan) -> Overlay:
    share, opacity = np.zeros((2, scan.lines, scan.geometry.samples), np.float32)
    return Overlay(share, opacity, None)


def _between(scan: Scan, upper: Floats, lower: Floats) -> Floats:
    depths = scan.geometry.depths.astype(np.float32)
    return np.asarray(
        (depths > upper[:, None].astype(np.float32)) & (depths < lower[:, None].astype(np.float32))
    )


def speeds(scan: Scan, tracks: dict[Side, Track], frame: int, along: Piecewise) -> Overlay:
    """The lumen takes the colour of the nearest kernel that covers it, if that kernel's speed is valid."""
    if not np.isfinite(along.pwv).any():
        return nothing(scan)
    low, high = padded(along.pwv, 0.0, 0.3)
    near, far = np.full((2, scan.lines), np.nan)
    for depth, track in ((near, tracks["anterior"]), (far, tracks["posterior"])):
        depth[track.lines] = track.depth[frame]
    x, _ = scan.geometry.position(np.arange(scan.lines), np.nan_to_num(near + far) / 2)
    speed = along.pwv[np.abs(x[:, None] - along.x).argmin(axis=1)]
    covered = np.isfinite(speed) & (x >= along.start[0]) & (x <= along.end[-1])
    lumen = _between(scan, near, far) * covered[:, None]
    share = np.broadcast_to((np.nan_to_num(speed)[:, None] - low) / (high - low), lumen.shape)
    return Overlay(share, lumen, ColourScale((low, high), PWV_COLOURS, "Piecewise PWV (m/s)"))


def _wall_velocity(scan: Scan, track: Track, frames: np.ndarray) -> Floats:
    """(frame, line) towards the probe, in m/s."""
    reach = max(round(VELOCITY_SPAN / max(usual_zoom(scan), 1) * (scan.frame_rate or 0)), 1)
    before, after = np.maximum(frames - reach, 0), np.minimum(frames + reach, scan.frames - 1)
    interval = scan.frame_time[after] - scan.frame_time[before]
    return np.asarray((track.depth[before] - track.depth[after]) / interval[:, None])


def motion_limit(scan: Scan, tracks: Iterable[Track]) -> float:
    """The end of the colour scale in m/s: by the walls, or without any by the field in a few frames."""
    if limits := [
        colour_limit(_wall_velocity(scan, track, np.arange(scan.frames))) for track in tracks
    ]:
        return max(limits)
    frames = np.linspace(0, scan.frames - 1, SAMPLED_FRAMES).astype(int).tolist()
    fields = [
        velocity_field(scan, frame, True, FIELD_WINDOW / usual_zoom(scan), 0.0) for frame in frames
    ]
    return (
        max(
            float(np.quantile(np.abs(each.shift) * (each.quality > GOOD_QUALITY), 0.99))
            for each in fields
        )
        or 1e-3
    )


def _motion(relative: Floats, trust: Floats | float, limit: float) -> Overlay:
    scale = ColourScale((-1e3 * limit, 1e3 * limit), MOTION_COLOURS, "To the probe (mm/s)")
    return Overlay((relative + 1) / 2, np.minimum(2.5 * np.abs(relative), 0.85) * trust, scale)


def wall_motion(scan: Scan, tracks: dict[Side, Track], frame: int, limit: float) -> Overlay:
    relative = np.zeros((scan.lines, scan.geometry.samples), np.float32)
    for side, track in tracks.items():
        depth, own = (
            track.depth[frame],
            np.float32(1 / limit)
            * _wall_velocity(scan, track, np.array([frame])).T.astype(np.float32),
        )
        band = _between(
            scan, *np.sort([depth, depth + OUTWARD[side] * BAND / usual_zoom(scan)], axis=0)
        )
        np.copyto(relative[track.lines.start : track.lines.stop], own, where=band)
    return _motion(relative, 1.0, limit)


def field_motion(scan: Scan, frame: int, phased: bool, limit: float) -> Overlay:
    """Where the echo does not hold from frame to frame, as in blood and noise, nothing is painted."""
    field = velocity_field(
        scan, frame, phased, FIELD_WINDOW / usual_zoom(scan), span_for(scan, limit)
    )
    nearest = np.rint((np.arange(scan.geometry.samples) - field.first) / field.hop).astype(int)
    trust = np.clip((field.quality - GOOD_QUALITY) / 0.2, 0, 1)
    share, opacity, scale = _motion(field.shift / np.float32(-limit), trust, limit)
    return Overlay(
        share.take(nearest, axis=1, mode="clip"), opacity.take(nearest, axis=1, mode="clip"), scale
    )
