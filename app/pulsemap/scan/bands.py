"""Reading no more depths about a wall than it is likely to need, where depths are dear."""

from collections.abc import Callable

import numpy as np

from pulsemap.arrays import Floats
from pulsemap.scan.scan import Scan

LIKELY_TRAVEL = 0.3e-3  # m that a wall seldom exceeds within one block of frames


def follow_sparingly(
    follow: Callable[[float], tuple[Floats, Floats]], scan: Scan, start: Floats, furthest: float, size: float
) -> tuple[Floats, Floats]:
    """The positions (frame, line) and qualities from `follow`, which is told how far a wall may move.

    Positions and distances are in samples. Channel data is first tried with the distance that is
    likely, and again with the `furthest` that is possible only if some line went beyond it.
    `size` is the vessel's, relative to an adult's carotid.
    """
    likely = size * LIKELY_TRAVEL / scan.geometry.depth_step
    if scan.prepare is not None and likely < furthest:
        position, quality = follow(likely)
        if np.abs(position - start).max() <= likely:
            return position, quality
    return follow(furthest)
