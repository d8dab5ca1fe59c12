"""From the motion of the layers that a tracker follows to that of the lumen's boundary.

Tissue keeps its volume, so a layer at a distance r outside a lumen of radius R moves by R / (R + r)
of what the boundary does. The bright adventitia dominates a tracking window, and would make the
distension read a sixth too low.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pulsemap.core.arrays import Floats
from pulsemap.imaging.bmode import BMode, analytic
from pulsemap.scan.scan import Scan
from pulsemap.walls.echo_kernel import midway_windows

SAMPLED_FRAMES = 6
SAMPLED_SPAN = 256  # frames from the drawn one, at most, so that a long recording is not read again


class Layers(NamedTuple):
    """How much each layer of a wall counts in a tracker's window.

    Attributes
    ----------
    outside : ndarray (sample,)
        The distance outside the wall, in m along the line. Negative in the lumen.
    weight : ndarray (line, sample)
        That the tracker gives to the echo there, in any unit.
    """

    outside: Floats
    weight: Floats

    def share(self, lines: slice, radius: Floats) -> Floats:
        """Compute the tracked motion over the boundary's: the weighted mean of R / (R + r).

        Parameters
        ----------
        lines : slice
            Of the rows of `weight`.
        radius : ndarray (line,)
            R on each of those lines, in m along the line.

        Returns
        -------
        ndarray (line,)
            From 0 to 1.
        """
        follows = radius[:, None] / (radius[:, None] + np.maximum(self.outside, 0))
        weight = self.weight[lines] + 1e-30
        return np.asarray((weight * follows).sum(axis=1) / weight.sum(axis=1))


def weigh_layers(
    scan: Scan, lines: range, position: Floats, drawn: int, half: int, outward: int, grey: bool
) -> Layers:
    """Measure the weight of a wall's layers, in a few frames near the drawn one.

    Parameters
    ----------
    scan, lines : Scan, range
        The scan, and the lines that the wall crosses.
    position : ndarray (frame, line)
        Of the tracked wall, in samples.
    drawn : int
        The frame on which the wall was drawn.
    half : int
        Samples that the window reaches to either side.
    outward : int
        The wall's value in `OUTWARD`.
    grey : bool
        Whether the grey-level tracker was used. An echo tracker weights a layer by its power, and
        this one by the square of the picture's slope. Only the tissue counts for it: the grain in
        the lumen is as steep, but it is noise, and does not follow the wall.

    Returns
    -------
    Layers
    """
    first = max(min(drawn, scan.frames - SAMPLED_SPAN), 0)
    last = min(first + SAMPLED_SPAN, scan.frames) - 1
    frames = np.unique(np.linspace(first, last, SAMPLED_FRAMES).astype(int))
    offsets = np.arange(-half, half + 1)
    bmode = BMode(scan) if grey else None
    weight = np.zeros((len(lines), offsets.size))
    for frame in frames:
        centres = np.rint(position[frame, :, None]).astype(int)
        rows = np.clip(centres + offsets, 0, scan.geometry.samples - 1)
        band = slice(int(rows.min()), int(rows.max()) + 1)
        echo = scan.read(frame, frame + 1, band, slice(lines.start, lines.stop))[0]
        if bmode is None:
            strength = np.abs(analytic(echo) if scan.kind == "rf" else echo) ** 2
        else:
            strength = gaussian_filter1d(bmode.decibels(echo), 1.0, order=1) ** 2
        weight += np.take_along_axis(strength, rows - band.start, axis=1)
    if grey:
        weight[:, outward * offsets < -0.1 * half] = 0
    return Layers(outward * offsets * scan.geometry.depth_step, weight * midway_windows(half)[0])
