"""Frames out of a stored array whose axes come in any order."""

import math
import threading
from collections.abc import Sequence

import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.formats.containers.tree import Stored, complex_of
from pulsemap.formats.limits import LARGEST_UNPACKED
from pulsemap.scan.source import ALL

LINES = ("frame", "line", "sample")
CHANNELS = ("frame", "transmit", "element", "sample")
MAP = ("frame", "line")


class Stack:
    """A `FrameSource`. `axes` names each stored axis, and `order` is how they are handed out.

    An axis named `iq` holds I and Q. One with any other name that is not in `order` is summed over.
    """

    def __init__(self, array: Stored, axes: Sequence[str], order: tuple[str, ...] = LINES) -> None:
        self._array, self._axes, self._order = array, tuple(axes), order
        lengths = dict(zip(axes, array.shape, strict=True))
        self.shape = tuple(lengths.get(name, 1) for name in order)
        self.complex = array.dtype.kind == "c" or "iq" in axes
        # Where frames are the fastest axis, each read would go through the whole file.
        scattered = (
            self.shape[0] > 1 and math.prod(array.shape[self._axes.index("frame") + 1 :]) <= 2
        )
        self._load = scattered and math.prod(array.shape) * array.dtype.itemsize <= LARGEST_UNPACKED
        self._whole: Array | None = None
        self._lock = threading.Lock()
        array[(slice(0, 0),) * len(axes)]  # so that one which is not all there is refused at once

    def read(self, start: int, stop: int, samples: slice) -> Array:
        return self.read_lines(start, stop, samples, ALL)

    def read_lines(self, start: int, stop: int, samples: slice, lines: slice) -> Array:
        if not self._load:
            return self.select(frame=slice(start, stop), sample=samples, line=lines)
        with self._lock:
            if self._whole is None:
                self._whole = np.ascontiguousarray(self.select())
        return self._whole[start:stop, lines][..., samples]

    def select(self, **chosen: slice) -> Array:
        """Straight from the file, with a slice for any axis by its name."""
        data = self._array[tuple(chosen.get(name, ALL) for name in self._axes)]
        axes = list(self._axes)
        for name in self._axes:
            if name not in self._order:
                axis = axes.index(name)
                parts = np.moveaxis(data, axis, 0)
                data = (
                    complex_of(*parts)
                    if name == "iq"
                    else parts[0]
                    if len(parts) == 1
                    else parts.sum(axis=0)
                )
                del axes[axis]
        data = data.transpose([axes.index(name) for name in self._order if name in axes])
        data = np.expand_dims(
            data, [number for number, name in enumerate(self._order) if name not in axes]
        )
        return data.astype(np.float32) if data.dtype == np.float16 else data


def padded(shape: tuple[int, ...], axes: tuple[str, ...]) -> tuple[str, ...] | None:
    """The names of a MATLAB array's stored axes, given all of them: the last in MATLAB go if their length is 1."""
    return axes[len(axes) - len(shape) :] if len(shape) <= len(axes) else None
