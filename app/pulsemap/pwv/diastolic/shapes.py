"""The wall's velocity as a sum of shapes along the vessel: mean, tilt, bend and finer ripples.

The shapes are orthonormal polynomials, so noise is alike in all of them. The pulse lies nearly all
in the first three, and the others show what the noise is like.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pulsemap.core.arrays import Floats, Mask
from pulsemap.waves.wave_map import WaveMap

MEAN, TILT, BEND = range(3)
RIPPLE = 1.5e-3  # m of vessel for each shape; lines that are closer share their noise
FEWEST_SHAPES = 9
MOST_SHAPES = 26
INTEGRATED = 7  # shapes; the pulse has no part in finer ones
HEAVIEST = 1.5  # a line's weight, over the usual one's


class Shapes(NamedTuple):
    """A map as the size of each shape through time.

    Attributes
    ----------
    velocity : ndarray
        (time, shape) in m/s.
    once, twice : ndarray
        (time, shape) of the velocity's first and second integral along the vessel (m²/s, m³/s).
    distension : ndarray
        (time,) the mean along the vessel (m).
    gain : ndarray
        (line,) how much each usable line distends, over the usual one.
    """

    velocity: Floats
    once: Floats
    twice: Floats
    distension: Floats
    gain: Floats


def split_into_shapes(wave_map: WaveMap, lines: Mask, windows: list[slice]) -> Shapes:
    """Project the usable lines, each divided by its gain, onto the shapes.

    Parameters
    ----------
    wave_map : WaveMap
        The wall's motion along the vessel.
    lines : ndarray of bool
        (line,) true for each usable line.
    windows : list of slice
        The rows of each beat, in which the gains and the noise are judged.

    Returns
    -------
    Shapes
        Over the whole recording.
    """
    distance = wave_map.distance[lines]
    half = float(np.ptp(distance)) / 2
    place = (distance - distance[0]) / half - 1
    count = int(np.clip(2 * half / (wave_map.scale.length * RIPPLE), FEWEST_SHAPES, MOST_SHAPES))
    polynomials = legendre.legvander(place, min(count, place.size) - 1)

    pieces = [wave_map.displacement[rows][:, lines] for rows in windows]
    gain = _gains(pieces)
    velocity = wave_map.velocity[:, lines] / gain
    weight = _weights(np.vstack([velocity[rows] for rows in windows]), polynomials[:, :INTEGRATED])
    basis, triangle = np.linalg.qr(weight[:, None] * polynomials)
    signs = np.sign(triangle.diagonal())
    basis = basis * signs
    triangle = triangle * signs[:, None]
    in_shapes = velocity @ (weight[:, None] * basis)

    def integrated(times: int) -> Floats:
        smooth = min(INTEGRATED, len(triangle))
        coefficients = legendre.legint(np.linalg.inv(triangle[:smooth, :smooth]), times, scl=half)
        return np.asarray(
            in_shapes[:, :smooth] @ (legendre.legval(place, coefficients) * weight @ basis)
        )

    distension = wave_map.displacement[:, lines] @ (weight**2 / gain) / np.sum(weight**2)
    return Shapes(in_shapes, integrated(1), integrated(2), distension, gain)


def _gains(pieces: list[Floats]) -> Floats:
    """Each line's gain, from the (time, line) displacements of each beat.

    Their slow changes have nearly one size all along the vessel.
    """
    centred = np.vstack([piece - piece.mean(axis=0) for piece in pieces])
    shared = np.median(centred, axis=1)
    rate = np.gradient(shared)
    # These columns span the same waveform at any small delay.
    shifted = np.linalg.qr(np.column_stack([shared, rate, np.gradient(rate)]))[0]
    gain = np.linalg.norm(shifted.T @ centred, axis=0)
    return np.asarray(np.maximum(gain / np.median(gain), 0.1))


def _weights(velocity: Floats, smooth: Floats) -> Floats:
    """One over each line's noise: what the `smooth` shapes leave of the (time, line) velocity."""
    if len(smooth) < 3 * smooth.shape[1]:
        return np.ones(len(smooth))
    basis = np.linalg.qr(smooth)[0]
    residual = velocity - velocity @ basis @ basis.T
    leverage = np.sum(basis**2, axis=1)
    left = np.mean(residual**2, axis=0) / (1 - leverage)
    noise = np.sqrt(left + 1e-8 * np.mean(velocity**2))
    return np.asarray(np.minimum(np.median(noise) / noise, HEAVIEST))
