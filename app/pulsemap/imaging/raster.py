"""Scan conversion: from lines and samples to an upright grid of pixels."""

import numpy as np
from scipy.sparse import csr_array

from pulsemap.arrays import Floats
from pulsemap.scan.geometry import Geometry


class Raster:
    """A grid over the whole image, with pixel centres `x` and `z` (m) and the `inside` mask (row, column)."""

    def __init__(self, geometry: Geometry, x: Floats, z: Floats) -> None:
        self.x, self.z = x, z
        self.line, self.depth = geometry.locate(x[None, :], z[:, None])
        self.inside = geometry.covers(self.line, self.depth)
        line = np.clip(self.line, 0, geometry.lines - 1).ravel()
        sample = np.clip((self.depth - geometry.first_depth) / geometry.depth_step, 0, geometry.samples - 1).ravel()
        columns, weights = [], []
        for near_line, across in _neighbours(line, geometry.lines):
            for near_sample, down in _neighbours(sample, geometry.samples):
                columns.append(near_line * geometry.samples + near_sample)
                weights.append(across * down)
        self._bilinear = csr_array(
            (
                np.stack(weights, 1, dtype=np.float32).ravel(),
                np.stack(columns, 1).ravel(),
                4 * np.arange(line.size + 1),
            ),
            shape=(line.size, geometry.lines * geometry.samples),
        )

    def resample(self, frame: Floats) -> Floats:
        """(line, sample) to (row, column). Pixels outside the image repeat its nearest edge."""
        return np.asarray(self._bilinear @ frame.ravel()).reshape(self.inside.shape)


def spaced(start: float, stop: float, step: float) -> Floats:
    """Both ends and evenly spaced points between them, about `step` apart."""
    return np.linspace(start, stop, max(round((stop - start) / step), 1) + 1)


def _neighbours(position: Floats, size: int) -> list[tuple[np.ndarray, Floats]]:
    below = position.astype(np.int32)
    fraction = position - below
    return [(below, 1 - fraction), (np.minimum(below + 1, size - 1), fraction)]
