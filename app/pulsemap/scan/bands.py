"""Reading no more depths about a wall than it is likely to need, where depths are dear."""

from collections.abc import Callable

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.scan.scan import Scan

LIKELY_TRAVEL = 0.3e-3  # m that a wall seldom exceeds within one block of frames


def follow_sparingly(
    follow: Callable[[float], tuple[Floats, Floats]],
    scan: Scan,
    start: Floats,
    furthest: float,
    size: float,
) -> tuple[Floats, Floats]:
    """Follows a wall through one block of frames.

    Channel data is first tried with the distance that is likely, and again with the furthest that is possible only
    if some line went beyond it.

    Parameters
    ----------
    follow : callable
        Gives positions and qualities, when told by how many samples the wall may move.
    scan : Scan
        That it reads.
    start : ndarray
        The position on each line, in samples.
    furthest : float
        That the wall can move, in samples.
    size : float
        The vessel's, relative to an adult's carotid.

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
