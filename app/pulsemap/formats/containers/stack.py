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
    """A `FrameSource` that hands out a stored array with its axes in a standard order.

    Parameters
    ----------
    array : Stored
        The data in its file.
    axes : sequence of str
        The name of each stored axis. One named "iq" holds I and Q. One with any other name that is
        not in `order` is summed over.
    order : tuple of str
        The axes as they are handed out. One that is not stored has length 1.

    Attributes
    ----------
    shape : tuple of int
        The lengths of the axes in `order`.
    complex : bool
        Whether the frames are complex.
    """

    def __init__(self, array: Stored, axes: Sequence[str], order: tuple[str, ...] = LINES) -> None:
        self._array = array
        self._axes = tuple(axes)
        self._order = order
        lengths = dict(zip(axes, array.shape, strict=True))
        self.shape = tuple(lengths.get(name, 1) for name in order)
        self.complex = array.dtype.kind == "c" or "iq" in axes
        # Where frames are the fastest axis, each read would go through the whole file.
        scattered = (
            self.shape[0] > 1 and math.prod(array.shape[self._axes.index("frame") + 1 :]) <= 2
        )
        stored_bytes = math.prod(array.shape) * array.dtype.itemsize
        self._keep_in_memory = scattered and stored_bytes <= LARGEST_UNPACKED
        self._whole: Array | None = None
        self._lock = threading.Lock()
        # An empty read, so that an array which is not all in the file is refused at once.
        array[(slice(0, 0),) * len(axes)]

    def read(self, start: int, stop: int, samples: slice) -> Array:
        """Reads some frames, with all their lines.

        Parameters
        ----------
        start, stop : int
            The first frame, and the one after the last.
        samples : slice
            The samples to read.

        Returns
        -------
        ndarray
            With the axes in `order`.
        """
        return self.read_lines(start, stop, samples, ALL)

    def read_lines(self, start: int, stop: int, samples: slice, lines: slice) -> Array:
        """Reads some lines of some frames.

        Parameters
        ----------
        start, stop : int
            The first frame, and the one after the last.
        samples, lines : slice
            The samples and lines to read.

        Returns
        -------
        ndarray
            With the axes in `order`.
        """
        if not self._keep_in_memory:
            return self.select(frame=slice(start, stop), sample=samples, line=lines)
        with self._lock:
            if self._whole is None:
                self._whole = np.ascontiguousarray(self.select())
        return self._whole[start:stop, lines][..., samples]

    def select(self, **chosen: slice) -> Array:
        """Reads straight from the file, never from the copy in memory.

        Parameters
        ----------
        **chosen : slice
            A slice for any axis, by its name. The other axes are read whole.

        Returns
        -------
        ndarray
            With the axes in `order`. Half precision becomes single precision.
        """
        data = self._array[tuple(chosen.get(name, ALL) for name in self._axes)]
        axes = list(self._axes)
        for name in self._axes:
            if name not in self._order:
                axis = axes.index(name)
                parts = np.moveaxis(data, axis, 0)
                if name == "iq":
                    data = complex_of(*parts)
                elif len(parts) == 1:
                    data = parts[0]
                else:
                    data = parts.sum(axis=0)
                del axes[axis]
        data = data.transpose([axes.index(name) for name in self._order if name in axes])
        missing = [number for number, name in enumerate(self._order) if name not in axes]
        data = np.expand_dims(data, missing)
        return data.astype(np.float32) if data.dtype == np.float16 else data


def stored_axes(shape: tuple[int, ...], axes: tuple[str, ...]) -> tuple[str, ...] | None:
    """Names the stored axes of a MATLAB array, which may lack some.

    MATLAB drops its last axes if their length is 1, and those are the first in storage order.

    Parameters
    ----------
    shape : tuple of int
        The stored shape.
    axes : tuple of str
        The names of all the axes that it could have, in storage order.

    Returns
    -------
    tuple of str or None
        One name for each stored axis. None if the array has more axes than there are names.
    """
    return axes[len(axes) - len(shape) :] if len(shape) <= len(axes) else None
