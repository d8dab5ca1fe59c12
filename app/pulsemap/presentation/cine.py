"""A frame of the cine as a colour picture, and the walls that belong on it."""

from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps

from pulsemap.analysis.result import Result
from pulsemap.core.arrays import Array, Floats, Mask
from pulsemap.imaging.bmode import BMode
from pulsemap.imaging.field import has_field
from pulsemap.imaging.raster import Raster, spaced
from pulsemap.presentation import overlays
from pulsemap.presentation.overlays import ColourScale, Overlay
from pulsemap.presentation.view import View
from pulsemap.pwv.piecewise import Piecewise
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import Scan
from pulsemap.walls.area import find_image_area
from pulsemap.walls.tracking import Track, Tracker, choose_tracker
from pulsemap.walls.wall import Side
from pulsemap.walls.zoom import usual_zoom

PIXELS = 720  # along the longer side, unless the scan is a larger picture
BELOW_WALL = 1.8e-3  # m under an adult's media-adventitia boundary, where the stretch is marked
AROUND_WALL = 2e-3  # m
CHANNEL_SHIFTS = np.array([16, 8, 0], np.uint32)


class CineFrame(NamedTuple):
    frame: int
    pixels: Array  # (row, column) as 0xFFRRGGBB
    extent: tuple[float, float, float, float]  # outer edges in mm: left, right, top, bottom
    scale: ColourScale | None  # of what is painted on it
    walls: dict[Side, tuple[Floats, Floats]]  # x and z in mm

    @property
    def rgb(self) -> Array:
        """(row, column, 3) bytes."""
        return np.stack(
            [(self.pixels >> shift).astype(np.uint8) for shift in CHANNEL_SHIFTS], axis=-1
        )


def wall_line(track: Track, geometry: Geometry, frame: int) -> tuple[Floats, Floats]:
    """x and z in mm. The wall on a lone line is drawn right across the strip that stands for it."""
    x, z = geometry.position(np.array(track.lines), track.depth[frame])
    if geometry.lines == 1:
        x, z = np.array(geometry.bounds[:2]), np.repeat(z, 2)
    return 1e3 * x, 1e3 * z


def imt_marks(result: Result, frame: int) -> dict[str, tuple[Floats, Floats]]:
    """x and z in mm, in one frame, of each boundary, of the measured `stretch` and of any `plaques`, parted by NaN."""
    imt, marks = result.imt, {}
    if imt is None:
        return {}
    for key, wall in imt.boundaries.items():
        x, z = result.tracks["posterior"].carried(wall, frame, result.scan.geometry).curve()
        if x.size == 1:
            x, z = np.array(result.scan.geometry.bounds[:2]), np.repeat(z, 2)
        marks[str(key)] = 1e3 * x, 1e3 * z

    def under(start: float, end: float, share: float) -> Floats:
        x = 1e3 * np.linspace(start, end, 60)
        return np.array(
            [x, np.interp(x, *marks["adventitia"]) + 1e3 * share * BELOW_WALL * result.scale.length]
        )

    if imt.stretch is not None:
        x, z = under(*imt.stretch, 1.0)
        marks["stretch"] = x, z
    if imt.plaques:
        x, z = np.hstack(
            [np.c_[under(start, end, 0.6), [np.nan] * 2] for start, end, _ in imt.plaques]
        )
        marks["plaques"] = x, z
    return marks


def candidate_outlines(result: Result) -> tuple[Floats, Floats]:
    """x and z in mm of a loop around each band that could be the artery, parted by NaN."""
    loops = [np.empty((2, 0))]
    for lumen in result.candidates:
        near, far = np.array(lumen.anterior.curve()), np.array(lumen.posterior.curve())
        loops.append(np.c_[near, far[:, ::-1], near[:, 0], [np.nan] * 2])
    x, z = 1e3 * np.hstack(loops)
    return x, z


def _kept_in_exports(scan: Scan) -> Mask | None:
    """(line, sample) of a screen without its margins, where scanners print the patient's name. None for all of it."""
    if scan.pixel_size is None or any(
        fact.key == "patient" and fact.value == "keep" for fact in scan.facts
    ):
        return None
    area = find_image_area(scan)
    return np.zeros((scan.lines, scan.geometry.samples), bool) if area is None else area.mask


def _around_walls(scan: Scan, tracks: dict[Side, Track], frame: int) -> Mask:
    """(line, sample) of what was measured, which an export shows even where no image was recognised."""
    near = np.zeros((scan.lines, scan.geometry.samples), bool)
    for track in tracks.values():
        near[track.lines] |= np.abs(
            scan.geometry.depths - track.depth[frame, :, None]
        ) < AROUND_WALL / usual_zoom(scan)
    return near


class CineRenderer:
    """Reads and draws frames of one scan, for one thread at a time. Those that are `exported` lose their margins."""

    def __init__(self, scan: Scan, exported: bool = False) -> None:
        self.scan = scan
        self._kept = _kept_in_exports(scan) if exported else None
        self._bmode = BMode(scan)
        left, right, top, bottom = scan.geometry.bounds
        step = scan.pixel_size or max(right - left, bottom - top) / PIXELS
        self._raster = raster = Raster(
            scan.geometry, spaced(left, right, step), spaced(top, bottom, step)
        )
        half_x, half_z = (raster.x[1] - raster.x[0]) / 2, (raster.z[1] - raster.z[0]) / 2
        self._extent = (
            1e3 * (left - half_x),
            1e3 * (right + half_x),
            1e3 * (top - half_z),
            1e3 * (bottom + half_z),
        )
        self._limit: tuple[tuple[Track, ...] | None, float] = (None, 0.0)

    def render(
        self,
        view: View,
        tracks: dict[Side, Track],
        along: Piecewise | None = None,
        tracker: Tracker | None = None,
    ) -> CineFrame:
        """Full-field motion is found in the way of the `tracker`, or by phase if that follows grey levels."""
        decibels = self._bmode.decibels(self.scan.read(view.frame, view.frame + 1)[0])
        share, opacity, scale = self._overlay(
            view, tracks, along, choose_tracker(self.scan.kind, tracker)
        )
        grey = 1 + (decibels + view.gain) / view.dynamic_range
        if self._kept is not None:
            grey = grey * (self._kept | _around_walls(self.scan, tracks, view.frame))
        pixels = self._raster.paint(
            grey, share, opacity, _packed(scale.colours if scale else "gray")
        )
        walls = {
            side: wall_line(track, self.scan.geometry, view.frame) for side, track in tracks.items()
        }
        return CineFrame(view.frame, pixels, self._extent, scale, walls)

    def _overlay(
        self, view: View, tracks: dict[Side, Track], along: Piecewise | None, tracker: Tracker
    ) -> Overlay:
        scan = self.scan
        if view.overlay == "pwv" and along is not None and len(tracks) == 2:
            return overlays.speeds(scan, tracks, view.frame, along)
        if view.overlay == "velocity" and tracks and scan.frames > 1:
            return overlays.wall_motion(scan, tracks, view.frame, self._motion_limit(tracks))
        if view.overlay == "field" and has_field(scan):
            return overlays.field_motion(
                scan, view.frame, tracker != "correlation", self._motion_limit(tracks)
            )
        return overlays.nothing(scan)

    def _motion_limit(self, tracks: dict[Side, Track]) -> float:
        if self._limit[0] != (followed := tuple(tracks.values())):
            self._limit = followed, overlays.motion_limit(self.scan, followed)
        return self._limit[1]


@cache
def _packed(colours: str) -> Array:
    return np.asarray(
        (colormaps[colours](np.linspace(0, 1, 256), bytes=True)[:, :3] << CHANNEL_SHIFTS).sum(
            axis=1
        ),
        np.int32,
    )
