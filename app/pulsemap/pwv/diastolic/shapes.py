"""The wall's velocity as a sum of shapes along the vessel: its mean, its tilt, its bend, and finer ripples.

The shapes are orthonormal polynomials, so noise is alike in all of them. The pulse lies nearly all in the first three,
and the others show what the noise is like.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pulsemap.core.arrays import Floats, Mask
from pulsemap.waves.wave_map import WaveMap

MEAN, TILT, BEND = range(3)
RIPPLE = 1.5e-3  # m of vessel for each shape; lines that are closer share their noise
FEWEST_SHAPES, MOST_SHAPES = 9, 26
INTEGRATED = 7  # shapes; the pulse has no part in finer ones
HEAVIEST = 1.5  # a line's weight, over the usual one's


class Shapes(NamedTuple):
    """`velocity` is (time, shape). `once` and `twice` hold the shapes of its integrals along the vessel."""

    velocity: Floats
    once: Floats
    twice: Floats
    distension: Floats  # (time): the mean along the vessel, in metres
    gain: Floats  # (line): how much each distends, over the usual one


def split_into_shapes(wave_map: WaveMap, lines: Mask, windows: list[slice]) -> Shapes:
    """Of the chosen `lines`, each divided by its gain. Gains and noise are judged in the `windows`, which are rows."""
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
    basis, triangle = basis * signs, triangle * signs[:, None]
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
    """By the (time, line) displacements of each beat. Their slow changes have nearly one size all along the vessel."""
    centred = np.vstack([piece - piece.mean(axis=0) for piece in pieces])
    shared = np.median(centred, axis=1)
    rate = np.gradient(shared)
    shifted = np.linalg.qr(np.column_stack([shared, rate, np.gradient(rate)]))[
        0
    ]  # the same waveform, at any small delay
    gain = np.linalg.norm(shifted.T @ centred, axis=0)
    return np.asarray(np.maximum(gain / np.median(gain), 0.1))


def _weights(velocity: Floats, smooth: Floats) -> Floats:
    """For each line, one over its noise: what the `smooth` shapes leave of the (time, line) velocity."""
    if len(smooth) < 3 * smooth.shape[1]:
        return np.ones(len(smooth))
    basis = np.linalg.qr(smooth)[0]
    left = np.mean((velocity - velocity @ basis @ basis.T) ** 2, axis=0) / (
        1 - np.sum(basis**2, axis=1)
    )
    noise = np.sqrt(left + 1e-8 * np.mean(velocity**2))
    return np.asarray(np.minimum(np.median(noise) / noise, HEAVIEST))
