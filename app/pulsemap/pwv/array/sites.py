"""A map as the few, evenly spaced measuring sites that array methods assume."""

import numpy as np
import scipy

from pulsemap.core.arrays import Floats, Mask

MOST_SITES = 16


def to_sites(distance: Floats, lines: Mask) -> tuple[Floats, Floats]:
    """The sites' distances from their middle, and the (line, site) matrix that makes them from the usable `lines`.

    A site is the mean of a stretch of lines, which scales a forward and a backward wave alike.
    """
    usable = distance[lines]
    count = min(usable.size, MOST_SITES)
    even = np.linspace(usable[0], usable[-1], count * round(usable.size / count))
    matrix = np.zeros((distance.size, count))
    matrix[lines] = (
        scipy.interpolate.CubicSpline(usable, np.eye(usable.size))(even)
        .reshape(count, -1, usable.size)
        .mean(axis=1)
        .T
    )
    places = even.reshape(count, -1).mean(axis=1)
    return places - places.mean(), matrix
