"""A quick look at whether a vessel pulses as an artery does."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pulsemap.core.arrays import Floats
from pulsemap.core.peaks import parabolic_offset
from pulsemap.imaging.bmode import BMode
from pulsemap.scan.scan import Scan
from pulsemap.walls.echo_kernel import midway_windows
from pulsemap.walls.lumen import Lumen
from pulsemap.walls.picture import DARKEST
from pulsemap.walls.tracking import GOOD_QUALITY, LARGEST_STEP, WINDOW
from pulsemap.walls.wall import Side, Wall, crossings

WATCHED_TIME = 2.5  # s
WATCH_INTERVAL = 0.03  # s
STRAY = 2.5e-3  # m that a wall may be from where it was in the first frame
MOST_LINES = 48


def surge(scan: Scan, lumen: Lumen, zoom: float = 1.0) -> float:
    """Measure by how much a vessel's fastest widening exceeds its fastest narrowing.

    An artery fills fast and empties slowly. A vein beside it is still, or is squeezed in the
    opposite rhythm. A small vessel need not have a fast heart, so it is watched for longer. So is a
    slow cine, whose frames catch only part of each rise, and several of its beats are averaged.

    Parameters
    ----------
    scan, lumen : Scan, Lumen
        The scan and the vessel in its first frame, both already enlarged.
    zoom : float
        The factor by which they were enlarged.

    Returns
    -------
    float
        In diameters a second, times `zoom`. 0 if there are too few frames, or a wall is lost.
    """
    if scan.frames < 5:
        return 0.0
    usual = WATCHED_TIME * np.clip(zoom, 1, 3)
    slowness = np.clip(np.median(np.diff(scan.frame_time)) / WATCH_INTERVAL, 1, 4)
    # No longer than the recording, since a short last step would magnify noise.
    watched = min(usual * slowness, np.ptp(scan.frame_time))
    instants = scan.frame_time[0] + np.arange(0, watched + 1e-9, WATCH_INTERVAL)
    frames = np.unique([scan.frame_at(instant) for instant in instants])
    if frames.size < 5:
        return 0.0
    diameter = float(lumen.diameters.mean())
    near = _movement(scan, lumen.anterior, "anterior", frames, min(WINDOW, diameter))
    far = _movement(scan, lumen.posterior, "posterior", frames, min(WINDOW, diameter))
    if near is None or far is None:
        return 0.0  # a lost wall jumps, and that is no pulse
    rate = np.sort(np.diff(far - near) / np.diff(scan.frame_time[frames]))
    beats = max(round(2 * watched / usual - 1), 1)
    return float(zoom * (rate[-beats:].mean() + rate[:beats].mean()) / diameter)


def _movement(
    scan: Scan, wall: Wall, side: Side, frames: np.ndarray, window: float
) -> Floats | None:
    """How much deeper (m) the whole wall lies in each frame than in the first, or None if lost.

    The brightness is averaged along the wall before it is matched, so that noise and changing
    speckle do no harm.
    """
    geometry = scan.geometry
    bmode = BMode(scan)
    half = max(round(window / 2 / geometry.depth_step), 3)
    stray = max(round(STRAY / geometry.depth_step), 3)
    step = max(round(LARGEST_STEP / geometry.depth_step), 3)
    lines, depth = crossings(wall, side, geometry)
    chosen = np.unique(np.linspace(0, len(lines) - 1, MOST_LINES).astype(int))
    centres = np.rint((depth[chosen] - geometry.first_depth) / geometry.depth_step).astype(int)
    offsets = np.arange(-half - stray, half + stray + 1)
    rows = np.clip(centres[:, None] + offsets, 0, geometry.samples - 1)
    band = slice(int(rows.min()), int(rows.max()) + 1)
    echoes = scan.read_frames(frames.tolist(), band)[:, lines.start + chosen]
    levels = np.maximum(bmode.decibels(echoes), DARKEST)
    profiles = np.take_along_axis(levels, (rows - band.start)[None], axis=2).mean(axis=1)

    weights = midway_windows(half)[0] / midway_windows(half)[0].sum()
    windows = sliding_window_view(profiles, weights.size, axis=1)  # (frame, shift, sample)
    template = windows[0, stray] - windows[0, stray] @ weights
    variance = np.maximum(windows**2 @ weights - (windows @ weights) ** 2, 1e-9)
    matches = windows @ (weights * template) / np.sqrt(variance * variance[0, stray])

    best = stray
    shifts = []
    for match in matches:
        first = max(best - step, 1)
        best = first + int(match[first : min(best + step + 1, match.size - 1)].argmax())
        before, peak, after = match[best - 1 : best + 2]
        if peak < max(GOOD_QUALITY, before, after):
            return None
        shifts.append(best - stray + parabolic_offset(before, peak, after, 1e-12))
    return np.asarray(geometry.depth_step * np.array(shifts))
