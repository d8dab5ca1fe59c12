"""Reading only the depths that a wall is likely to reach, where each must be beamformed."""

from collections.abc import Callable

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.scan.scan import Scan

LIKELY_TRAVEL = 0.3e-3  # m that a wall seldom exceeds within one block of frames


def follow_in_narrow_band(
    follow: Callable[[float], tuple[Floats, Floats]],
    scan: Scan,
    start: Floats,
    furthest: float,
    size: float,
) -> tuple[Floats, Floats]:
    """Follow a wall through one block of frames.

    Channel data is first tried with the distance that the wall is likely to move, and again with
    the furthest that is possible only if some line went beyond it.

    Parameters
    ----------
    follow : callable
        Gives positions and qualities, when told by how many samples the wall may move.
    scan : Scan
        The scan that `follow` reads.
    start : ndarray
        (line,) the wall's position at the start, in samples.
    furthest : float
        The most that the wall can move, in samples.
    size : float
        The vessel's size, relative to an adult's carotid.

    Returns
    -------
    position, quality : ndarray
        (frame, line), as from `follow`.
    """
    likely = size * LIKELY_TRAVEL / scan.geometry.depth_step
    if scan.prepare is not None and likely < furthest:
        position, quality = follow(likely)
        if np.abs(position - start).max() <= likely:
            return position, quality
    return follow(furthest)
