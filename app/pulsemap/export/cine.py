"""A frame of the cine as a colour picture, and the walls that belong on it."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps

from pulsemap.arrays import Array, Floats
from pulsemap.export.charts.chart import padded
from pulsemap.export.plot_data import View, colour_limit
from pulsemap.imaging.bmode import BMode
from pulsemap.imaging.raster import Raster, spaced
from pulsemap.pwv.piecewise import Piecewise
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import Scan
from pulsemap.walls.tracking import Track
from pulsemap.walls.wall import OUTWARD, Side

OVERLAY_COLOURS = "coolwarm"
PWV_COLOURS = "viridis"
OVERLAY_BAND = 1.5e-3  # m outside the lumen
VELOCITY_SPAN = 4e-3  # s on each side of a frame
PIXELS = 720  # along the longer side, unless the scan is a larger picture


class ColourScale(NamedTuple):
    levels: tuple[float, float]
    colours: str
    label: str


class CineFrame(NamedTuple):
    frame: int
    rgb: Array  # (row, column, 3) bytes
    extent: tuple[float, float, float, float]  # outer edges in mm: left, right, top, bottom
    scale: ColourScale | None  # of what is painted on it


def wall_line(track: Track, geometry: Geometry, frame: int) -> tuple[Floats, Floats]:
    """x and z in mm. The wall on a lone line is drawn right across the strip that stands for it."""
    x, z = geometry.position(np.array(track.lines), track.depth[frame])
    if geometry.lines == 1:
        x, z = np.array(geometry.bounds[:2]), np.repeat(z, 2)
    return 1e3 * x, 1e3 * z


class CineRenderer:
    """Reads and draws frames of one scan, for one thread at a time."""

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        self._bmode = BMode(scan)
        left, right, top, bottom = scan.geometry.bounds
        step = scan.pixel_size or max(right - left, bottom - top) / PIXELS
        self._raster = raster = Raster(scan.geometry, spaced(left, right, step), spaced(top, bottom, step))
        half_x, half_z = (raster.x[1] - raster.x[0]) / 2, (raster.z[1] - raster.z[0]) / 2
        self._extent = 1e3 * (left - half_x), 1e3 * (right + half_x), 1e3 * (top - half_z), 1e3 * (bottom + half_z)
        self._line = np.clip(np.rint(raster.line), 0, scan.lines - 1).astype(np.intp)
        self._colours = colormaps[OVERLAY_COLOURS](np.arange(256), bytes=True)[:, :3]
        self._limit: tuple[tuple[Track, ...], float] = ((), 0.0)

    def render(self, view: View, tracks: dict[Side, Track], along: Piecewise | None) -> CineFrame:
        decibels = self._bmode.decibels(self.scan.read(view.frame, view.frame + 1)[0])
        grey = np.clip(1 + (decibels + view.gain) / view.dynamic_range, 0, 1)
        picture = np.rint(255 * self._raster.resample(grey) * self._raster.inside).astype(np.uint8)
        rgb = np.repeat(picture[..., None], 3, axis=2)
        if view.overlay == "pwv" and along is not None and len(tracks) == 2:
            return CineFrame(view.frame, rgb, self._extent, self._paint_speed(rgb, tracks, view.frame, along))
        if not (view.overlay == "velocity" and tracks and self.scan.frames > 1):
            return CineFrame(view.frame, rgb, self._extent, None)
        followed = tuple(tracks.values())
        if self._limit[0] != followed:
            every = np.arange(self.scan.frames)
            self._limit = followed, max(colour_limit(self._velocity(track, every)) for track in followed)
        for side, track in tracks.items():
            self._paint(rgb, side, track, view.frame, self._limit[1])
        scale = ColourScale((-1e3 * self._limit[1], 1e3 * self._limit[1]), OVERLAY_COLOURS, "To the probe (mm/s)")
        return CineFrame(view.frame, rgb, self._extent, scale)

    def _paint_speed(self, rgb: Array, tracks: dict[Side, Track], frame: int, along: Piecewise) -> ColourScale | None:
        """The lumen takes the colour of the nearest kernel that covers it, if that kernel's speed is valid."""
        if not np.isfinite(along.pwv).any():
            return None
        levels = padded(along.pwv, 0.0, 0.3)
        near, far = np.full((2, self.scan.lines), np.nan)
        for depth, track in ((near, tracks["anterior"]), (far, tracks["posterior"])):
            depth[track.lines] = track.depth[frame]
        x = self._raster.x
        speed = along.pwv[np.abs(x[:, None] - along.x).argmin(axis=1)]
        lumen = (self._raster.depth > near[self._line]) & (self._raster.depth < far[self._line]) & self._raster.inside
        lumen &= np.isfinite(speed) & (x >= along.start[0]) & (x <= along.end[-1])
        colours = colormaps[PWV_COLOURS]((speed - levels[0]) / (levels[1] - levels[0]), bytes=True)[:, :3]
        rgb[lumen] = colours[np.nonzero(lumen)[1]]
        return ColourScale(levels, PWV_COLOURS, "Piecewise PWV (m/s)")

    def _velocity(self, track: Track, frames: np.ndarray) -> Floats:
        """(frame, line) towards the probe, in m/s."""
        reach = max(round(VELOCITY_SPAN * (self.scan.frame_rate or 0)), 1)
        before, after = np.maximum(frames - reach, 0), np.minimum(frames + reach, self.scan.frames - 1)
        interval = self.scan.frame_time[after] - self.scan.frame_time[before]
        return np.asarray((track.depth[before] - track.depth[after]) / interval[:, None])

    def _paint(self, rgb: Array, side: Side, track: Track, frame: int, limit: float) -> None:
        depth, share = np.full((2, self.scan.lines), np.inf)
        depth[track.lines] = track.depth[frame]
        share[track.lines] = np.clip(self._velocity(track, np.array([frame]))[0] / limit, -1, 1)
        middle = depth + OUTWARD[side] * OVERLAY_BAND / 2
        band = (np.abs(self._raster.depth - middle[self._line]) < OVERLAY_BAND / 2) & self._raster.inside
        painted = share[self._line[band]]
        opacity = np.minimum(2.5 * np.abs(painted), 0.85)[:, None]
        rgb[band] = (1 - opacity) * rgb[band] + opacity * self._colours[np.rint(127.5 * (painted + 1)).astype(int)]
