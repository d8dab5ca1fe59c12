"""Where frames come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from pulsemap.core.arrays import Array

ALL = slice(None)


class FrameSource(Protocol):
    """Frames that stay where they are until asked for. Several threads may read at once."""

    def read(self, start: int, stop: int, samples: slice) -> Array:
        """(frame, line, sample), or (frame, line) for a map."""


@runtime_checkable
class LineSource(Protocol):
    """A `FrameSource` that can read some of the lines for less than the cost of all."""

    def read_lines(self, start: int, stop: int, samples: slice, lines: slice) -> Array: ...


@runtime_checkable
class ScatteredSource(Protocol):
    """A `FrameSource` that can read many frames that lie apart for less than the cost of each."""

    def read_frames(self, frames: Sequence[int], samples: slice) -> Array: ...


@dataclass(frozen=True)
class FramesInMemory:
    """A `FrameSource` for what is small enough to hold whole."""

    data: Array

    def read(self, start: int, stop: int, samples: slice) -> Array:
        return self.data[start:stop, ..., samples]
