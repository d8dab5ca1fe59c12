"""What videos, pictures and DICOM share: they show a scanner's screen, perhaps in colour."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ScanError
from pulsemap.formats.frame_selection import choose_part
from pulsemap.formats.limits import check_shape
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.formats.timing import frame_times, line_delays
from pulsemap.imaging.bmode import GREY_RANGE
from pulsemap.imaging.colour import grey_lines, is_tinted
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import Scan, Signal
from pulsemap.scan.source import FrameSource

SMALLEST_SIDE = 16  # pixels
CACHE_BYTES = 512 * 2**20


class Pictures:
    """A `FrameSource` that decodes on demand, one picture at a time, and keeps those used last.

    Parameters
    ----------
    decode : callable
        From a picture's number to (row, column) grey levels, or (row, column, 3) bytes.
    path : Path
        The file, for messages.

    Attributes
    ----------
    first : ndarray
        The first picture, as `decode` gave it.
    """

    def __init__(self, decode: Callable[[int], Array], path: Path) -> None:
        self._decode = decode
        self._path = path
        self._lock = threading.Lock()
        self._cache: OrderedDict[int, Array] = OrderedDict()
        self.first = decode(0)
        self._tinted = self.first.ndim == 3 and is_tinted(self.first)

    def read(self, start: int, stop: int, samples: slice) -> Array:
        """Reads some pictures as grey levels, with one line for each column.

        Parameters
        ----------
        start, stop : int
            The first picture, and the one after the last.
        samples : slice
            The rows to read.

        Returns
        -------
        ndarray
            (frame, line, sample).

        Raises
        ------
        ScanError
            If a picture differs from the first in size or type.
        """
        return np.stack([self._frame(index)[:, samples] for index in range(start, stop)])

    def _frame(self, index: int) -> Array:
        with self._lock:
            if index not in self._cache:
                picture = self._decode(index) if index else self.first
                if picture.shape[:2] != self.first.shape[:2] or picture.dtype != self.first.dtype:
                    raise ScanError(
                        f"{self._path.name} changes size or type at picture {index + 1}: "
                        "cut it into clips."
                    )
                if picture.ndim == 3:
                    frame = grey_lines(picture, self._tinted)
                else:
                    frame = np.ascontiguousarray(picture.T)
                self._cache[index] = frame
                while len(self._cache) > max(CACHE_BYTES // frame.nbytes, 1):
                    self._cache.popitem(last=False)
            self._cache.move_to_end(index)
            return self._cache[index]


def screen_scan(
    provenance: Provenance,
    pictures: Pictures,
    frames: int,
    time: Stated = ABSENT,
    pixel: Stated = ABSENT,
    aspect: float = 1.0,
    signals: Mapping[str, Signal] | None = None,
    slots: Floats | None = None,
    zero: float | None = None,
) -> Scan:
    """Makes a B-mode scan of pictures, with one line for each column.

    The origin is at the centre of the top-left pixel.

    Parameters
    ----------
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.
    pictures : Pictures
        The frames.
    frames : int
        How many there are.
    time : Stated
        Their rate in Hz, or their (frame,) times in seconds, as far as the file says.
    pixel : Stated
        A pixel's height in metres, as far as the file says.
    aspect : float
        A pixel's width over its height.
    signals : mapping of str to Signal, optional
        What was recorded with them, such as an ECG.
    slots : ndarray, optional
        (frame,) times in frame periods, where some frames are missing.
    zero : float, optional
        As in `timing.frame_times`.

    Returns
    -------
    Scan
        Marked unfit for analysis if its pixel size is in doubt.

    Raises
    ------
    CalibrationNeeded
        If the pixel size or the frame rate is needed, and neither stated nor given.
    ScanError
        If the pictures are too small or too large.
    """
    rows, columns = pictures.first.shape[:2]
    check_shape(provenance.path, (frames, columns, rows))
    if min(columns, rows) < SMALLEST_SIDE:
        raise ScanError(
            f"{provenance.name} is only {columns} by {rows} pixels: "
            "export it at the scanner's own size."
        )
    provenance.shape = {"frame": frames, "row": rows, "column": columns}
    provenance.picture = lambda: pictures.first
    provenance.aspect = aspect
    pixel_size = provenance.need("pixel_size", pixel)
    rate, frame_time = frame_times(provenance, frames, time, zero)
    if slots is not None and rate:
        frame_time = slots / rate
    part = choose_part(provenance, frame_time, rate, rows * columns)
    delay = line_delays(provenance, columns, rate, Stated("unknown", "as no picture shows it"))
    provenance.take("patient", Stated("omit", "by default"))  # whether exports keep the margins
    provenance.settle()
    return Scan(
        name=provenance.name,
        kind="bmode",
        source=part.of(pictures),
        geometry=Geometry.of(np.arange(columns) * pixel_size * aspect, 0.0, pixel_size, rows),
        frame_time=part.time,
        frame_rate=part.rate,
        line_delay=delay,
        pixel_size=pixel_size,
        signals=signals or {},
        unmeasurable_reason=provenance.facts["pixel_size"].doubt,
    )


@dataclass(frozen=True)
class InDecibels:
    """A `FrameSource` for pictures in decibels below white, which may go down to minus infinity.

    Attributes
    ----------
    source : FrameSource
        The pictures as they are stored.
    """

    source: FrameSource

    def read(self, start: int, stop: int, samples: slice) -> Array:
        """Reads some frames, with a floor 10 dB under the range that is shown.

        Parameters
        ----------
        start, stop : int
            The first frame, and the one after the last.
        samples : slice
            The samples to read.

        Returns
        -------
        ndarray
            (frame, line, sample), in dB.
        """
        return np.asarray(np.maximum(self.source.read(start, stop, samples), -GREY_RANGE - 10))
