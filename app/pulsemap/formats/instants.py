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
    """The length of the shortest run of which the whole sequence is a repetition."""
    count = len(kinds)
    return next(n for n in range(1, count + 1) if count % n == 0 and kinds[n:] == kinds[:-n])


@dataclass(frozen=True)
class Instants:
    """A `FrameSource` for the stored frames in `order`, each of which holds `count` images."""

    order: Sequence[int]
    count: int
    get: Callable[[int, slice, slice], Array]  # stored frame, images, samples

    def read(self, start: int, stop: int, samples: slice) -> Array:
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
    if transmits % (2 * cycle) == 0:  # no setting need show that every second one is inverted
        first = stack.select(frame=slice(0, 1), transmit=slice(0, 2 * cycle))[0]
        cycle *= 2 if likeness(first[0], first[cycle]) < OPPOSITE else 1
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
