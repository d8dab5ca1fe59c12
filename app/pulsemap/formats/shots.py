"""Lines that were fired twice at each place, as in pulse inversion, and stored shot by shot."""

from dataclasses import dataclass

import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.formats.carrier import rf_frequency
from pulsemap.formats.provenance import Provenance
from pulsemap.scan.source import ALL, FrameSource

OPPOSITE = -0.3  # correlation, below which two shots have opposite polarity
ALIKE = 0.8  # correlation of two shots at one place
MARGIN = 0.15  # by which that exceeds the correlation of neighbouring places
IN_TURN = slice(0, None, 2), slice(1, None, 2)


def likeness(one: Array, other: Array) -> float:
    """Correlates two sets of echoes.

    Parameters
    ----------
    one, other : ndarray
        Of one shape, with depth last.

    Returns
    -------
    float
        From -1 to 1.
    """
    skipped = one.shape[-1] // 8  # where the transmit pulse still rings
    first, second = (np.nan_to_num(each[..., skipped:].astype(complex)) for each in (one, other))
    first -= first.mean(axis=-1, keepdims=True)
    second -= second.mean(axis=-1, keepdims=True)
    with np.errstate(all="ignore"):
        correlation = np.vdot(first, second).real / (np.linalg.norm(first) * np.linalg.norm(second))
    return float(np.nan_to_num(correlation))


def pairing(frame: Array) -> tuple[slice, slice] | None:
    """Looks for two shots at each place.

    Parameters
    ----------
    frame : ndarray
        (line, sample).

    Returns
    -------
    (slice, slice) or None
        The lines of the first shots and those of the second, if the echoes show pairs.
    """
    lines = len(frame)
    if lines % 2 or lines < 4:
        return None
    within = likeness(frame[0::2], frame[1::2])
    between = likeness(frame[1:-1:2], frame[2::2])
    if within < OPPOSITE or (within > ALIKE and within > between + MARGIN):
        return IN_TURN
    halves = slice(0, lines // 2), slice(lines // 2, None)
    return halves if likeness(frame[halves[0]], frame[halves[1]]) < OPPOSITE else None


@dataclass(frozen=True)
class Combined:
    """A `FrameSource` of each first shot plus `sign` times the second.

    Attributes
    ----------
    source : FrameSource
        With a line for each shot.
    shots : (slice, slice)
        The lines of the first shots and those of the second.
    sign : int
        1 or -1.
    """

    source: FrameSource
    shots: tuple[slice, slice]
    sign: int

    def read(self, start: int, stop: int, samples: slice) -> Array:
        """Read frames with one line for each pair of shots.

        Parameters
        ----------
        start, stop : int
            The first frame and the one after the last.
        samples : slice
            Along depth.

        Returns
        -------
        ndarray
            (frame, line, sample), in floating point.
        """
        data = self.source.read(start, stop, samples)
        data = data.astype(np.result_type(data, np.float32))
        return np.asarray(data[:, self.shots[0]] + self.sign * data[:, self.shots[1]])


def combined(source: FrameSource, shots: tuple[slice, slice], provenance: Provenance) -> Combined:
    """Makes one line of each pair of shots.

    Opposite shots add up to the harmonic. Where that is lost in noise, their difference is taken.

    Parameters
    ----------
    source : FrameSource
        With a line for each shot.
    shots : (slice, slice)
        As from `pairing`.
    provenance : Provenance
        Of this reading, which takes the facts, doubts and notes.

    Returns
    -------
    Combined
    """
    added, subtracted = Combined(source, shots, 1), Combined(source, shots, -1)
    frame = source.read(0, 1, ALL)[0]
    if likeness(frame[shots[0]], frame[shots[1]]) >= OPPOSITE:
        provenance.notes.append("Each line was fired twice, and the two shots were added.")
        return added
    if frame.dtype.kind != "c":
        harmonic, fundamental = (
            rf_frequency(each.read(0, 1, ALL)[0], 1.0, 0.1) for each in (added, subtracted)
        )
        if harmonic and fundamental and 1.5 < harmonic / fundamental < 2.5:
            provenance.notes.append(
                "The two shots of pulse inversion were added, for the harmonic."
            )
            return added
    provenance.notes.append(
        "The two shots of pulse inversion were subtracted, for the fundamental."
    )
    return subtracted
