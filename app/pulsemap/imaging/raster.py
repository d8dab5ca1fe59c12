"""Scan conversion: from lines and samples to an upright grid of pixels."""

import numpy as np
from scipy.ndimage import map_coordinates

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel, part
from pulsemap.scan.geometry import Geometry

OPAQUE = 0xFF000000


class Raster:
    """An upright grid of pixels over a scan's image.

    Parameters
    ----------
    geometry : Geometry
        Of the frames that will be converted.
    x, z : ndarray
        The centres of the columns and of the rows, in metres. They are kept as attributes.

    Attributes
    ----------
    inside : ndarray of bool
        (row, column) which pixels are in the image.
    """

    def __init__(self, geometry: Geometry, x: Floats, z: Floats) -> None:
        self.x, self.z = x, z
        if geometry.line_angle.any() or np.ptp(geometry.line_z):
            line, depth = geometry.locate(x[None, :], z[:, None])
        else:  # each column then keeps to one place between the lines
            column_line, _ = geometry.locate(x, z[:1])
            line, depth = np.broadcast_arrays(column_line, z[:, None] - geometry.line_z[0])
        self.inside = geometry.covers(line, depth)
        sample = (depth - geometry.first_depth) / geometry.depth_step
        self._places = np.array(
            [np.clip(line, 0, geometry.lines - 1), np.clip(sample, 0, geometry.samples - 1)],
            np.float32,
        )

    def resample(self, frame: Floats) -> Floats:
        """Interpolate a frame linearly onto the grid.

        Parameters
        ----------
        frame : ndarray
            (line, sample).

        Returns
        -------
        ndarray
            (row, column). Pixels outside the image repeat its nearest edge.
        """
        return np.asarray(map_coordinates(frame, self._places, order=1, mode="nearest"))

    def paint(self, grey: Floats, share: Floats, opacity: Floats, colours: Array) -> Array:
        """Draw a grey frame with a colour overlay onto the grid.

        Parameters
        ----------
        grey, share, opacity : ndarray
            (line, sample), from 0 to 1: the frame's brightness, the overlay's place in `colours`,
            and the overlay's opacity.
        colours : ndarray of int
            (256,) as 0xRRGGBB.

        Returns
        -------
        ndarray of uint32
            (row, column) as 0xFFRRGGBB, and black outside the image.
        """
        grey, share, opacity = (
            np.ascontiguousarray(each, np.float32) for each in (grey, share, opacity)
        )
        pixels = _composed(grey, share, opacity, colours)
        return _scan_converted(pixels, self._places, self.inside)


def spaced(start: float, stop: float, step: float) -> Floats:
    """Space points evenly between two ends.

    Parameters
    ----------
    start, stop : float
        Both are included.
    step : float
        The approximate spacing, in the same unit.

    Returns
    -------
    ndarray
        At least two points.
    """
    return np.linspace(start, stop, max(round((stop - start) / step), 1) + 1)


@part
def _mixed(one: int, other: int, share: int) -> int:
    """Blend two pixels, with `share` 256ths of the other.

    Red and blue are far enough apart in the integer to be multiplied at once.
    """
    outer = (one & 0xFF00FF) * (256 - share) + (other & 0xFF00FF) * share + 0x800080
    green = (one & 0xFF00) * (256 - share) + (other & 0xFF00) * share + 0x8000
    return (outer >> 8 & 0xFF00FF) | (green >> 8 & 0xFF00)


@kernel
def _composed(grey: Floats, share: Floats, opacity: Floats, colours: Array) -> Array:
    """Blend the overlay into the grey frame.

    The result is (sample, line), with the last of each repeated so that every one has a neighbour.
    """
    lines, samples = grey.shape
    out = np.empty((samples + 1, lines + 1), np.int32)
    for line in range(lines):
        for sample in range(samples):
            pixel = 0x010101 * int(255 * min(max(grey[line, sample], 0), 1) + 0.5)
            if opacity[line, sample] > 0:
                colour = colours[min(max(int(255 * share[line, sample] + 0.5), 0), 255)]
                pixel = _mixed(pixel, colour, int(256 * opacity[line, sample]))
            out[sample, line] = pixel
        out[samples, line] = out[samples - 1, line]
    for sample in range(samples + 1):
        out[sample, lines] = out[sample, lines - 1]
    return out


@kernel
def _scan_converted(pixels: Array, places: Floats, inside: Array) -> Array:
    """Interpolate `pixels` bilinearly at `places` (line or sample, row, column), in 256ths."""
    rows, columns = inside.shape
    out = np.empty((rows, columns), np.uint32)
    for row in range(rows):
        for column in range(columns):
            across, down = int(256 * places[0, row, column]), int(256 * places[1, row, column])
            line, sample = np.uint32(across >> 8), np.uint32(down >> 8)
            one = np.uint32(1)
            upper = _mixed(pixels[sample, line], pixels[sample, line + one], across & 255)
            lower = _mixed(
                pixels[sample + one, line], pixels[sample + one, line + one], across & 255
            )
            out[row, column] = OPAQUE | _mixed(upper, lower, down & 255) * inside[row, column]
    return out
