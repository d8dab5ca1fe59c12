"""Names for the array types that signatures use, and two helpers that numpy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]

NORMAL_MAD = (
    1.482602218505602  # standard deviations of normal noise in its median absolute deviation
)


def runs(mask: Mask) -> list[slice]:
    """The unbroken stretches of True in a one-dimensional mask, in order."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [
        slice(int(start), int(stop)) for start, stop in zip(edges[::2], edges[1::2], strict=True)
    ]


def scatter(values: Floats) -> float:
    """The standard deviation of normal noise, from the median absolute deviation."""
    return float(NORMAL_MAD * np.median(np.abs(values - np.median(values))))
