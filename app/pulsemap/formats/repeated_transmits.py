"""Stored frames that repeat one image's transmits many times, and so hold many instants."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.formats.containers.stack import Stack
from pulsemap.formats.provenance import Provenance
from pulsemap.formats.shots import OPPOSITE, likeness
from pulsemap.scan.source import FrameSource


def period(kinds: Sequence[object]) -> int:
    """Find the length of the shortest run of which a whole sequence is a repetition.

    Parameters
    ----------
    kinds : sequence
        Not empty. Its items are compared for equality.

    Returns
    -------
    int
        The sequence's own length, if nothing repeats.
    """
    count = len(kinds)
    return next(n for n in range(1, count + 1) if count % n == 0 and kinds[n:] == kinds[:-n])


@dataclass(frozen=True)
class Instants:
    """A `FrameSource` that makes a frame of each image within the stored frames.

    Attributes
    ----------
    order : sequence of int
        The stored frames, in the order of time.
    count : int
        The images in each.
    get : callable
        Reads a slice of images and a slice of samples from one stored frame.
    """

    order: Sequence[int]
    count: int
    get: Callable[[int, slice, slice], Array]

    def read(self, start: int, stop: int, samples: slice) -> Array:
        """Read consecutive images, across the stored frames that hold them.

        Parameters
        ----------
        start, stop : int
            The first image and the one after the last.
        samples : slice
            Along depth.

        Returns
        -------
        ndarray
            (frame, ..., sample).
        """
        parts = []
        for number in range(start // self.count, (stop - 1) // self.count + 1):
            before = number * self.count
            images = slice(max(start - before, 0), min(stop - before, self.count))
            parts.append(self.get(self.order[number], images, samples))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


def unfolded(
    stack: Stack, kinds: Sequence[object], provenance: Provenance
) -> tuple[FrameSource, tuple[int, ...]]:
    """Makes a frame of each repetition of the transmits within a stored frame.

    Parameters
    ----------
    stack : Stack
        (frame, transmit, ...).
    kinds : sequence
        One for each transmit. Those of transmits that are the same are equal.
    provenance : Provenance
        Of this reading, which takes the facts, doubts and notes.

    Returns
    -------
    source : FrameSource
        The stack itself, if nothing repeats.
    shape : tuple of int
        Of that source.
    """
    frames, transmits, *rest = stack.shape
    cycle = period(kinds) if len(kinds) == transmits else transmits
    # Every second cycle may be inverted (pulse inversion) without any setting that shows it.
    if transmits % (2 * cycle) == 0:
        first = stack.select(frame=slice(0, 1), transmit=slice(0, 2 * cycle))[0]
        if likeness(first[0], first[cycle]) < OPPOSITE:
            cycle *= 2
    if cycle == transmits:
        return stack, stack.shape
    count = transmits // cycle
    provenance.notes.append(
        f"Each stored frame repeats its transmits {count} times, and was read as {count} frames."
    )

    def get(frame: int, images: slice, samples: slice) -> Array:
        shots = slice(images.start * cycle, images.stop * cycle)
        data = stack.select(frame=slice(frame, frame + 1), transmit=shots, sample=samples)[0]
        return np.reshape(data, (-1, cycle, *data.shape[1:]))

    return Instants(range(frames), count, get), (frames * count, cycle, *rest)
