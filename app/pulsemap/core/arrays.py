"""Names for the array types that signatures use, and two helpers that numpy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]

# The standard deviation of normal noise over its median absolute deviation.
NORMAL_MAD = 1.482602218505602
# Standard deviations to either side that hold 95 % of a normal distribution.
NORMAL_95 = 1.96


def runs(mask: Mask) -> list[slice]:
    """Find the unbroken stretches of True in a mask.

    Parameters
    ----------
    mask : ndarray of bool
        One-dimensional.

    Returns
    -------
    list of slice
        One for each stretch, in order.
    """
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    return [slice(int(start), int(stop)) for start, stop in zip(starts, stops, strict=True)]


def lie_between(places: Floats, start: float, end: float) -> Mask:
    """Mark the places from one end to the other, and any that miss an end only by rounding.

    Parameters
    ----------
    places : ndarray
        In m.
    start, end : float
        In m, both included.

    Returns
    -------
    ndarray of bool
        Of the shape of `places`.
    """
    return (places >= start - 1e-9) & (places <= end + 1e-9)


def robust_sd(values: Floats) -> float:
    """Estimate a standard deviation that outliers do not disturb.

        scatter = 1.4826 median(|values - median(values)|)

    Parameters
    ----------
    values : ndarray
        Of any shape and unit.

    Returns
    -------
    float
        In the unit of `values`. For normal noise it is the standard deviation.
    """
    return float(NORMAL_MAD * np.median(np.abs(values - np.median(values))))
