"""Scan conversion: from lines and samples to an upright grid of pixels."""

import numpy as np
from scipy.ndimage import map_coordinates

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel, part
from pulsemap.scan.geometry import Geometry

OPAQUE = 0xFF000000


class Raster:
    """A grid over the whole image, with pixel centres `x` and `z` (m) and the `inside` mask (row, column)."""

    def __init__(self, geometry: Geometry, x: Floats, z: Floats) -> None:
        self.x, self.z = x, z
        if geometry.line_angle.any() or np.ptp(geometry.line_z):
            line, depth = geometry.locate(x[None, :], z[:, None])
        else:  # each column then keeps to one place between the lines
            line, depth = np.broadcast_arrays(
                geometry.locate(x, z[:1])[0], z[:, None] - geometry.line_z[0]
            )
        self.inside = geometry.covers(line, depth)
        sample = (depth - geometry.first_depth) / geometry.depth_step
        self._places = np.array(
            [np.clip(line, 0, geometry.lines - 1), np.clip(sample, 0, geometry.samples - 1)],
            np.float32,
        )

    def resample(self, frame: Floats) -> Floats:
        """(line, sample) to (row, column). Pixels outside the image repeat its nearest edge."""
        return np.asarray(map_coordinates(frame, self._places, order=1, mode="nearest"))

    def paint(self, grey: Floats, share: Floats, opacity: Floats, colours: Array) -> Array:
        """(row, column) pixels as 0xFFRRGGBB, black outside the image.

        The first three are (line, sample), from 0 to 1. Over `grey` lies the one of 256 `colours` at that `share`.
        """
        grey, share, opacity = (
            np.ascontiguousarray(each, np.float32) for each in (grey, share, opacity)
        )
        return _converted(_composed(grey, share, opacity, colours), self._places, self.inside)


def spaced(start: float, stop: float, step: float) -> Floats:
    """Both ends and evenly spaced points between them, about `step` apart."""
    return np.linspace(start, stop, max(round((stop - start) / step), 1) + 1)


@part
def _mixed(one: int, other: int, share: int) -> int:
    """Two pixels, with `share` in 256ths. Red and blue are far enough apart to be multiplied at once."""
    outer = (one & 0xFF00FF) * (256 - share) + (other & 0xFF00FF) * share + 0x800080
    green = (one & 0xFF00) * (256 - share) + (other & 0xFF00) * share + 0x8000
    return (outer >> 8 & 0xFF00FF) | (green >> 8 & 0xFF00)


@kernel
def _composed(grey: Floats, share: Floats, opacity: Floats, colours: Array) -> Array:
    """(sample, line), with the last of each repeated so that every one has a neighbour."""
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
def _converted(pixels: Array, places: Floats, inside: Array) -> Array:
    rows, columns = inside.shape
    out = np.empty((rows, columns), np.uint32)
    for row in range(rows):
        for column in range(columns):
            across, down = int(256 * places[0, row, column]), int(256 * places[1, row, column])
            line, sample, one = np.uint32(across >> 8), np.uint32(down >> 8), np.uint32(1)
            upper = _mixed(pixels[sample, line], pixels[sample, line + one], across & 255)
            lower = _mixed(
                pixels[sample + one, line], pixels[sample + one, line + one], across & 255
            )
            out[row, column] = OPAQUE | _mixed(upper, lower, down & 255) * inside[row, column]
    return out
