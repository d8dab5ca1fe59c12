"""The upright, calm picture of one frame in which walls are looked for."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from pulsemap.arrays import Array, Floats, Mask
from pulsemap.imaging.bmode import GREY_RANGE, BMode
from pulsemap.imaging.raster import Raster, spaced
from pulsemap.scan.geometry import SINGLE_LINE_WIDTH
from pulsemap.scan.scan import Scan
from pulsemap.walls.finding_kernel import sample_columns
from pulsemap.walls.screen import tidied

COLUMN_STEP = 0.3e-3  # m
ROW_STEP = 0.04e-3  # m
MOST_COLUMNS, MOST_ROWS = 300, 1500
AVERAGED_TIME = 8e-3  # s; too short for a wall to move far
DARKEST = -GREY_RANGE - 10
CLUTTER_FRAMES, CLUTTER_TIME = 32, 2.0  # frames, spread over so many seconds at most


def still_echoes(scan: Scan) -> Array | None:
    """(line, sample) RF or IQ of what does not move, such as reverberation over the lumen. None without such a cine.

    A wall moves by a wavelength or more in a beat, so its echo takes every phase in turn, and the median over
    frames is what lies under it.
    """
    if scan.kind not in ("rf", "iq") or scan.frames < CLUTTER_FRAMES:
        return None
    last = scan.frame_at(scan.frame_time[0] + CLUTTER_TIME)
    frames = np.linspace(0, last, CLUTTER_FRAMES).astype(int)
    echoes = np.stack(list(scan.read_frames(frames.tolist())), axis=-1)
    if scan.kind == "rf":
        return np.asarray(np.median(echoes, axis=-1), np.float32)
    return np.asarray(np.median(echoes.real, axis=-1) + 1j * np.median(echoes.imag, axis=-1), np.complex64)


@dataclass(frozen=True, eq=False)
class Picture:
    """`decibels` and `inside` are (row, column), at depths `z` and lateral positions `x` (m)."""

    decibels: Floats
    inside: Mask
    x: Floats
    z: Floats
    frame: int
    from_screen: bool  # grey levels, whose decibels are only nominal

    @classmethod
    def of(cls, scan: Scan, frame: int = 0, clutter: Array | None = None) -> "Picture":
        """With the `clutter` that `still_echoes` found, whatever is darker without it is shown without it."""
        geometry = scan.geometry
        left, right, top, bottom = geometry.bounds
        column_step = max(COLUMN_STEP, geometry.line_spacing, (right - left) / MOST_COLUMNS)
        row_step = max(ROW_STEP, (bottom - top) / MOST_ROWS)
        x = spaced(left, right, column_step) if scan.lines > 1 else np.zeros(1)
        raster = Raster(geometry, x, spaced(top, bottom, row_step))

        stop = min(int(np.searchsorted(scan.frame_time, scan.frame_time[frame] + AVERAGED_TIME)), frame + 8)
        frames, bmode = scan.read(frame, stop), BMode(scan)
        decibels = np.maximum(bmode.decibels(frames), DARKEST).mean(axis=0)
        if clutter is not None:  # taking it away also leaves a ghost of the walls, where they are at other times
            decibels = np.minimum(decibels, np.maximum(bmode.decibels(frames - clutter), DARKEST).mean(axis=0))
        if scan.kind == "bmode":
            decibels = tidied(decibels)
        blur = (0.4 * (column_step / geometry.line_spacing - 1), 0.4 * max(row_step / geometry.depth_step - 1, 0))
        return cls(
            raster.resample(gaussian_filter(decibels, blur)),
            raster.inside,
            raster.x,
            raster.z,
            frame,
            scan.kind == "bmode",
        )

    @property
    def row_step(self) -> float:
        return float(self.z[1] - self.z[0])

    @property
    def column_step(self) -> float:
        return float(self.x[1] - self.x[0]) if self.x.size > 1 else SINGLE_LINE_WIDTH

    def at(self, columns: np.ndarray, depth: Floats) -> Floats:
        """Decibels at depths (point, column) in the given columns. Past the top or bottom, the edge repeats."""
        levels = np.empty(depth.shape, self.decibels.dtype)
        sample_columns(self.decibels, (depth - self.z[0]) / self.row_step, columns, levels)
        return levels

    def covers(self, columns: np.ndarray, depth: Floats) -> Mask:
        rows = np.rint((depth - self.z[0]) / self.row_step).astype(int)
        return np.asarray(
            (rows > 0) & (rows < self.z.size - 1) & self.inside[np.clip(rows, 0, self.z.size - 1), columns]
        )
