"""Opening only some of a recording's frames: those in a time range, at a frame step."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ScanError
from pulsemap.formats.limits import VERY_LONG
from pulsemap.formats.provenance import Provenance, Stated
from pulsemap.scan.fact import OFFERED
from pulsemap.scan.source import ALL, FrameSource, LineSource

FIRST_BEATS = 3.0  # s that are offered of a very long recording
AMPLE_RATE = 1000.0  # Hz, down to which its frames are thinned
# In frames, so that one on the very end of a range is within it, however its time was rounded.
SLACK = 0.05


class Part(NamedTuple):
    """The frames that are opened of a recording.

    Attributes
    ----------
    frames : range
        Their numbers in the recording.
    total : int
        The frames of the whole recording.
    time : ndarray
        Of each chosen frame, in seconds.
    rate : float or None
        Of the chosen frames, in Hz.
    """

    frames: range
    total: int
    time: Floats
    rate: float | None

    def of(self, source: FrameSource) -> FrameSource:
        """Restrict a source to these frames. The last is read at once, so damage shows early.

        Parameters
        ----------
        source : FrameSource
            Of the whole recording.

        Returns
        -------
        FrameSource
            The source itself, if the part is all of it.
        """
        if len(self.frames) == self.total:
            return source
        source.read(self.frames[-1], self.frames[-1] + 1, ALL)
        stepped = _SteppedLines if isinstance(source, LineSource) else _Stepped
        return stepped(source, self.frames)


def choose_part(provenance: Provenance, time: Floats, rate: float | None, frame_size: int) -> Part:
    """Finds the frames that the user asks for.

    Of a very long recording that nobody has asked a part of, the first beats are taken.

    Parameters
    ----------
    provenance : Provenance
        Of this reading, which takes the facts, doubts and notes.
    time : ndarray
        Of every frame, in seconds.
    rate : float or None
        In Hz.
    frame_size : int
        The samples in a frame.

    Returns
    -------
    Part
    """
    if rate is None:  # a still, or a recording whose rate is yet to be given
        return Part(range(time.size), time.size, time, rate)
    given = provenance.given
    first, last = float(time[0]), float(time[-1])
    span = Stated((first, last), "the whole recording")
    stride = Stated(1, "every frame")
    if provenance.offering and not given.is_partial and time.size * frame_size > VERY_LONG:
        span = Stated((first, min(first + FIRST_BEATS, last)), OFFERED)
        stride = Stated(max(math.floor(rate / AMPLE_RATE + 1e-3), 1), OFFERED)
    start, end = provenance.take("time_range", span)
    step = provenance.take("frame_step", stride)
    first_frame = np.searchsorted(time, start - SLACK / rate)
    stop_frame = np.searchsorted(time, end + SLACK / rate)
    frames = range(first_frame, stop_frame, step)
    if len(frames) < 2:
        raise ScanError(
            f"{provenance.name} runs from {first:.6g} to {last:.6g} s, and the chosen part holds "
            "under two "
            "frames of it: correct the time range or the frame step."
        )
    chosen = time[frames.start : frames.stop : step]
    if len(frames) < time.size:
        note = f"Only the part from {chosen[0]:.6g} to {chosen[-1]:.6g} s was opened"
        if step > 1:
            note += f", with one frame in {step}"
        if span.origin == OFFERED:
            note += f", as this very long recording runs to {last:.6g} s: choose any other "
            note += "(--time-range, --frame-step)"
        provenance.notes.append(note + ".")
    return Part(frames, time.size, chosen, rate / step)


@dataclass(frozen=True)
class _Stepped:
    """A `FrameSource` that never touches the frames between its own."""

    source: FrameSource
    frames: range

    def _runs(self, start: int, stop: int) -> list[tuple[int, int]]:
        wanted = self.frames[start:stop]
        if wanted.step == 1:
            return [(wanted[0], wanted[-1] + 1)]
        return [(frame, frame + 1) for frame in wanted]

    def read(self, start: int, stop: int, samples: slice) -> Array:
        return _joined([self.source.read(*run, samples) for run in self._runs(start, stop)])


class _SteppedLines(_Stepped):
    """The same for a `LineSource`."""

    def read_lines(self, start: int, stop: int, samples: slice, lines: slice) -> Array:
        assert isinstance(self.source, LineSource)
        runs = self._runs(start, stop)
        return _joined([self.source.read_lines(*run, samples, lines) for run in runs])


def _joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
