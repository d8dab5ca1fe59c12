"""The shape of a probe from its elements' places, and that of a wave from their firing delays."""

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.core.errors import ScanError
from pulsemap.scan.channels import circle_through

FEWEST_ELEMENTS = 8
UNEVEN = 0.05  # of the pitch, by which elements may stray from their row or arc
CONVERGING = np.radians(1.5)  # by which rays may turn towards each other across the aperture


def focused(name: str) -> ScanError:
    """Make the error for focused or coded transmits, which PulseMap does not beamform.

    Parameters
    ----------
    name : str
        Of the file, for the message.

    Returns
    -------
    ScanError
        For the caller to raise.
    """
    return ScanError(
        f"{name} holds focused or coded transmits, and PulseMap beamforms plane and diverging "
        "waves: beamform it first."
    )


def is_convex(x: Floats, z: Floats, name: str) -> bool:
    """Tells an arc that bulges into the body from a straight row, and refuses any other probe.

    Parameters
    ----------
    x, z : ndarray
        The elements' places, in metres.
    name : str
        Of the file, for messages.

    Returns
    -------
    bool
    """
    steps = np.hypot(np.diff(x), np.diff(z))
    slack = UNEVEN * steps.mean()
    if np.isfinite(steps).all() and np.abs(steps - steps.mean()).max() < slack:
        if np.ptp(z) < slack:
            return False
        middle_x, middle_z, radius = circle_through(x, z)
        off_the_arc = np.abs(np.hypot(x - middle_x, z - middle_z) - radius).max()
        if middle_z < z.min() and off_the_arc < slack:
            return True
    raise ScanError(
        f"The probe of {name} is no straight or convex row of evenly spaced elements, "
        "which is all that PulseMap beamforms: beamform it first."
    )


def plane(delays: Floats, x: Floats, speed: float) -> tuple[float, float] | None:
    """Fits a plane wave to a straight array's delays.

    Parameters
    ----------
    delays : ndarray
        When each element fires, in seconds. NaN for one that does not.
    x : ndarray
        The elements' places, in metres.
    speed : float
        Of sound, in m/s.

    Returns
    -------
    (float, float) or None
        Its angle in radians, and when it crosses x = 0 in seconds. None if it is not plane.
    """
    firing = np.isfinite(delays)
    if firing.sum() < FEWEST_ELEMENTS:
        return None
    slope, crossing = np.polyfit(x[firing], delays[firing], 1)
    path_error = np.abs(delays - slope * x - crossing)[firing].max() * speed
    if not path_error < 0.1 * abs(x[1] - x[0]):
        return None
    angle = np.arcsin(np.clip(slope * speed, -1, 1)).round(12)
    return float(angle + 0.0), float(crossing)  # adding zero turns -0.0 into 0.0


def spreads(delays: Floats, x: Floats, z: Floats, speed: float) -> bool:
    """Tells whether the elements send one smooth wave that comes to no focus.

    Parameters
    ----------
    delays : ndarray
        When each element fires, in seconds. NaN for one that does not.
    x, z : ndarray
        The elements' places, in metres.
    speed : float
        Of sound, in m/s.

    Returns
    -------
    bool
    """
    firing = np.flatnonzero(np.isfinite(delays))
    left_to_right = x[-1] > x[0]
    if not left_to_right:
        firing = firing[::-1]
    if firing.size < FEWEST_ELEMENTS:
        return False
    x, z = x[firing], z[firing]
    path = speed * delays[firing]
    along = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(z))))
    if np.abs(np.diff(np.diff(path) / np.diff(along))).max() > 0.7:
        return False
    directions = []
    for group in np.array_split(np.arange(firing.size), min(firing.size // 4, 6)):
        first, last = group[0], group[-1]
        facing = np.arctan2(z[first] - z[last], x[last] - x[first])
        steering = np.polyfit(along[group], path[group], 1)[0]
        directions.append(facing + np.arcsin(np.clip(steering, -1, 1)))
    turned_back = np.maximum.accumulate(directions) - directions
    return bool(np.max(turned_back) < CONVERGING)
