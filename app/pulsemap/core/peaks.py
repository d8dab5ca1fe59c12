"""The place of a peak between samples."""

from typing import TypeVar

import numpy as np

from pulsemap.core.arrays import Floats

Height = TypeVar("Height", float, Floats)


def parabolic_offset(before: Height, peak: Height, after: Height, least_bend: float) -> Height:
    """Find the top of the parabola through three evenly spaced samples.

        offset = (before - after) / (2 (before - 2 peak + after))

    A kernel calls `kernels.part(parabolic_offset)`. Its cache does not notice a change in this
    file, so delete the `__pycache__` folders after one.

    Parameters
    ----------
    before, peak, after : float or ndarray
        Three neighbouring samples, of one shape and in any one unit.
    least_bend : float
        The smallest size of the second difference, which keeps a flat top from dividing by zero.

    Returns
    -------
    float or ndarray
        In samples from `peak`, positive towards `after`.
    """
    bend = np.minimum(before - 2 * peak + after, -least_bend)
    offset: Height = 0.5 * (before - after) / bend
    return offset
