"""Where frames come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from pulsemap.core.arrays import Array

ALL = slice(None)


class FrameSource(Protocol):
    """Frames that stay where they are until asked for. Several threads may read at once."""

    def read(self, start: int, stop: int, samples: slice) -> Array:
        """Read consecutive frames.

        Parameters
        ----------
        start, stop : int
            The first frame, and the one after the last.
        samples : slice
            The part of each line to read.

        Returns
        -------
        ndarray
            (frame, line, sample), or (frame, line) for a map.
        """


@runtime_checkable
class LineSource(Protocol):
    """A `FrameSource` that can read some of the lines for less than the cost of all."""

    def read_lines(self, start: int, stop: int, samples: slice, lines: slice) -> Array:
        """Read some lines of consecutive frames.

        Parameters
        ----------
        start, stop : int
            The first frame, and the one after the last.
        samples, lines : slice
            The part of each frame to read.

        Returns
        -------
        ndarray
            (frame, line, sample).
        """


@runtime_checkable
class ScatteredSource(Protocol):
    """A `FrameSource` that can read many frames that lie apart for less than the cost of each."""

    def read_frames(self, frames: Sequence[int], samples: slice) -> Array:
        """Read frames from anywhere in the scan.

        Parameters
        ----------
        frames : sequence of int
            Their numbers, from 0.
        samples : slice
            The part of each line to read.

        Returns
        -------
        ndarray
            (frame, line, sample), in the order of `frames`.
        """


@dataclass(frozen=True)
class FramesInMemory:
    """A `FrameSource` for what is small enough to hold whole.

    Attributes
    ----------
    data : ndarray
        All frames, along the first axis.
    """

    data: Array

    def read(self, start: int, stop: int, samples: slice) -> Array:
        """Read consecutive frames.

        Parameters
        ----------
        start, stop : int
            The first frame, and the one after the last.
        samples : slice
            Of the last axis.

        Returns
        -------
        ndarray
            A view of `data`.
        """
        return self.data[start:stop, ..., samples]
