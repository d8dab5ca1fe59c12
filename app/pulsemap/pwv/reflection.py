"""The size and place of a reflection, from the spectra of separated waves (Hoctor's eq. 3)."""

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.pwv.estimate import Reflection

FURTHEST = 0.5  # m
STEP = 1e-3  # m
FAINTEST = 0.05
LEAST_EXPLAINED = 0.5  # of the backward wave's power


def strongest_reflection(
    forward: Array, backward: Array, wavenumber: Floats, half_length: float, scale: float = 1.0
) -> Reflection | None:
    """The best  backward = Γ · forward · exp(-2jkD),  both seen in the middle of a region.

    Waves are told apart by their gradient, whose error falls as 1 / k, so low frequencies count for little.
    None if the reflection is faint, or if one reflector does not account for most of the backward wave.
    `scale` is the heart's factor on an adult's times, and so on the length of its waves.
    """
    weight = wavenumber**2
    distances = scale * np.arange(0, FURTHEST, STEP)
    power = np.sum(weight * np.abs(forward) ** 2)
    sizes = (
        np.exp(2j * np.outer(distances, wavenumber)) @ (weight * backward * forward.conj())
    ).real / power
    best = int(np.abs(sizes).argmax())
    explained = sizes[best] ** 2 * power >= LEAST_EXPLAINED * np.sum(weight * np.abs(backward) ** 2)
    if abs(sizes[best]) < FAINTEST or not explained or best == distances.size - 1:
        return None
    return Reflection(float(sizes[best]), float(distances[best] - half_length))
