"""Whether IQ has the sign that a scan needs, told from the echoes themselves."""

import math

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.scan.source import ALL, FrameSource

PAIRS = 24
LAG = 4e-3  # s, in which a wall seldom moves a quarter of a wavelength
MOST_LINES = 48
WINDOW = 16  # samples
CLEAR = 6.0  # standard deviations


def frame_pairs(source: FrameSource, frame_time: Floats) -> list[tuple[Array, Array]]:
    """Samples a scan by pairs of frames a moment apart.

    Parameters
    ----------
    source : FrameSource
        Of IQ lines.
    frame_time : ndarray
        In seconds.

    Returns
    -------
    list of (ndarray, ndarray)
        Some lines of each frame as (line, sample), at instants all through the scan.
    """

    def some_lines(frame: int) -> Array:
        lines = source.read(frame, frame + 1, ALL)[0]
        return np.array(lines[:: math.ceil(len(lines) / MOST_LINES)])

    lag = int(np.clip(round(LAG / np.median(np.diff(frame_time))), 1, frame_time.size - 1))
    starts = np.unique(np.linspace(0, frame_time.size - 1 - lag, PAIRS).astype(int)).tolist()
    return [(some_lines(start), some_lines(start + lag)) for start in starts]


def agreement(pairs: list[tuple[Array, Array]]) -> float:
    """Measure how surely the phase of IQ moves the way its envelope does.

    The envelope's motion is too noisy to measure a pulse with, but it has no sign to get wrong.
    Each window votes with the product of the two shifts, and the score is sum(votes) /
    sqrt(sum(votes²)).

    Parameters
    ----------
    pairs : list of (ndarray, ndarray)
        As from `frame_pairs`.

    Returns
    -------
    float
        In standard deviations. It is negative if Q is reversed.
    """
    with np.errstate(all="ignore"):
        votes = np.nan_to_num([_votes(*pair) for pair in pairs], posinf=0, neginf=0)
    return float(votes.sum() / (np.linalg.norm(votes) or 1.0))


def _votes(before: Array, after: Array) -> Floats:
    """The product of the two shifts in each (line, window), weighted by the echoes' coherence."""
    window = min(WINDOW, before.shape[1])
    chosen = np.s_[:, : before.shape[1] // window * window]
    a, b = before[chosen].astype(complex), after[chosen].astype(complex)

    def summed(values: Array) -> Array:
        return np.asarray(values.reshape(len(values), -1, window).sum(axis=2))

    slope = np.gradient(np.abs(a) + np.abs(b), axis=1)
    by_envelope = -summed((np.abs(b) - np.abs(a)) * slope) / summed(slope**2)
    match = summed(b * a.conj()) / np.sqrt(summed(np.abs(a) ** 2) * summed(np.abs(b) ** 2))
    by_phase = -match.imag
    weight = np.abs(match) ** 8
    unambiguous = match.real > -0.5
    return np.asarray(np.clip(by_envelope, -0.1, 0.1) * by_phase * weight * unambiguous)
