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
    """What an overlay's colours mean.

    Attributes
    ----------
    levels : tuple[float, float]
        The values at the two ends, in the label's unit.
    colours : str
        The name of a matplotlib colour map.
    label : str
        The quantity and its unit.
    """

    levels: tuple[float, float]
    colours: str
    label: str


class Overlay(NamedTuple):
    """Colour to paint over one frame.

    Attributes
    ----------
    share : ndarray
        (line, sample): the place along the colour scale, from 0 to 1.
    opacity : ndarray
        (line, sample), from 0 to 1.
    scale : ColourScale or None
        None if nothing is painted.
    """

    share: Floats
    opacity: Floats
    scale: ColourScale | None


def nothing(scan: Scan) -> Overlay:
    """Return an overlay that paints nothing.

    Parameters
    ----------
    scan : Scan
        The recording.

    Returns
    -------
    Overlay
        Transparent everywhere.
    """
    share, opacity = np.zeros((2, scan.lines, scan.geometry.samples), np.float32)
    return Overlay(share, opacity, None)


def _between(scan: Scan, upper: Floats, lower: Floats) -> Floats:
    """(line, sample): true between two depths, each (line,) in m."""
    depths = scan.geometry.depths.astype(np.float32)
    below_upper = depths > upper[:, None].astype(np.float32)
    above_lower = depths < lower[:, None].astype(np.float32)
    return np.asarray(below_upper & above_lower)


def speeds(scan: Scan, tracks: dict[Side, Track], frame: int, along: Piecewise) -> Overlay:
    """Colour the lumen by the local pulse wave velocity.

    Each line takes the colour of the nearest kernel that covers it, if that has a valid speed.

    Parameters
    ----------
    scan : Scan
        The recording.
    tracks : dict[Side, Track]
        Both walls.
    frame : int
        Counted from 0.
    along : Piecewise
        The speed in each kernel along the vessel.

    Returns
    -------
    Overlay
        With a scale in m/s.
    """
    if not np.isfinite(along.pwv).any():
        return nothing(scan)
    low, high = padded(along.pwv, 0.0, 0.3)
    near, far = np.full((2, scan.lines), np.nan)
    for depth, track in ((near, tracks["anterior"]), (far, tracks["posterior"])):
        depth[track.lines] = track.depth[frame]
    x, _ = scan.geometry.position(np.arange(scan.lines), np.nan_to_num(near + far) / 2)
    nearest_kernel = np.abs(x[:, None] - along.x).argmin(axis=1)
    speed = along.pwv[nearest_kernel]
    covered = np.isfinite(speed) & (x >= along.start[0]) & (x <= along.end[-1])
    lumen = _between(scan, near, far) * covered[:, None]
    share = np.broadcast_to((np.nan_to_num(speed)[:, None] - low) / (high - low), lumen.shape)
    return Overlay(share, lumen, ColourScale((low, high), PWV_COLOURS, "Piecewise PWV (m/s)"))


def _wall_velocity(scan: Scan, track: Track, frames: np.ndarray) -> Floats:
    """The wall's velocity towards the probe, (frame, line) in m/s, by central differences."""
    span = VELOCITY_SPAN / max(usual_zoom(scan), 1)
    reach = max(round(span * (scan.frame_rate or 0)), 1)  # frames
    before = np.maximum(frames - reach, 0)
    after = np.minimum(frames + reach, scan.frames - 1)
    interval = scan.frame_time[after] - scan.frame_time[before]
    return np.asarray((track.depth[before] - track.depth[after]) / interval[:, None])


def motion_limit(scan: Scan, tracks: Iterable[Track]) -> float:
    """Find the velocity at which the colour scale ends.

    Parameters
    ----------
    scan : Scan
        The recording.
    tracks : Iterable[Track]
        The walls whose motion sets it. Without any, the velocity field of a few frames does.

    Returns
    -------
    float
        In m/s, above zero.
    """
    limits = [colour_limit(_wall_velocity(scan, track, np.arange(scan.frames))) for track in tracks]
    if limits:
        return max(limits)
    frames = np.linspace(0, scan.frames - 1, SAMPLED_FRAMES).astype(int).tolist()
    fields = [
        velocity_field(scan, frame, True, FIELD_WINDOW / usual_zoom(scan), 0.0) for frame in frames
    ]
    trusted = (np.abs(field.shift) * (field.quality > GOOD_QUALITY) for field in fields)
    return max(float(np.quantile(speed, 0.99)) for speed in trusted) or 1e-3


def _motion(relative: Floats, trust: Floats | float, limit: float) -> Overlay:
    """Colour velocities that are `relative` to the `limit` in m/s. Slow motion is fainter."""
    scale = ColourScale((-1e3 * limit, 1e3 * limit), MOTION_COLOURS, "To the probe (mm/s)")
    opacity = np.minimum(2.5 * np.abs(relative), 0.85) * trust
    return Overlay((relative + 1) / 2, opacity, scale)


def wall_motion(scan: Scan, tracks: dict[Side, Track], frame: int, limit: float) -> Overlay:
    """Colour a band outside each wall by the wall's velocity towards the probe.

    Parameters
    ----------
    scan : Scan
        The recording.
    tracks : dict[Side, Track]
        The tracked walls, by side.
    frame : int
        Counted from 0.
    limit : float
        The end of the colour scale, in m/s.

    Returns
    -------
    Overlay
        With a scale in mm/s.
    """
    relative = np.zeros((scan.lines, scan.geometry.samples), np.float32)
    for side, track in tracks.items():
        velocity = _wall_velocity(scan, track, np.array([frame])).T.astype(np.float32)
        scaled = np.float32(1 / limit) * velocity
        inner = track.depth[frame]
        outer = inner + OUTWARD[side] * BAND / usual_zoom(scan)
        band = _between(scan, *np.sort([inner, outer], axis=0))
        np.copyto(relative[track.lines.start : track.lines.stop], scaled, where=band)
    return _motion(relative, 1.0, limit)


def field_motion(scan: Scan, frame: int, phased: bool, limit: float) -> Overlay:
    """Colour the whole image by its velocity towards the probe.

    Where the echo decorrelates from frame to frame, as in blood and noise, nothing is painted.

    Parameters
    ----------
    scan : Scan
        The recording.
    frame : int
        Counted from 0.
    phased : bool
        Whether motion is found from the phase, rather than by cross-correlation.
    limit : float
        The end of the colour scale, in m/s.

    Returns
    -------
    Overlay
        With a scale in mm/s.
    """
    field = velocity_field(
        scan, frame, phased, FIELD_WINDOW / usual_zoom(scan), span_for(scan, limit)
    )
    nearest = np.rint((np.arange(scan.geometry.samples) - field.first) / field.hop).astype(int)
    trust = np.clip((field.quality - GOOD_QUALITY) / 0.2, 0, 1)
    share, opacity, scale = _motion(field.shift / np.float32(-limit), trust, limit)
    return Overlay(
        share.take(nearest, axis=1, mode="clip"), opacity.take(nearest, axis=1, mode="clip"), scale
    )
