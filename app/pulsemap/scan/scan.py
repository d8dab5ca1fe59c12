"""A recording, whatever file or simulation it came from."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ScanError
from pulsemap.core.progress import Progress
from pulsemap.scan.channels import Channels
from pulsemap.scan.fact import OFFERED, PART, USER, Fact
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.source import ALL, FrameSource, LineSource, ScatteredSource

Kind = Literal["rf", "iq", "bmode", "map"]
Quantity = Literal["diameter", "displacement", "velocity", "acceleration"]
Gaps = tuple[tuple[float, float], ...]  # the start and the end of each, in seconds
SIGNALS = {"ecg": "ECG", "pcg": "Heart sounds", "pressure": "Pressure"}


class MapContent(NamedTuple):
    """What the frames of a ready-made map hold. Motion is positive outwards.

    Attributes
    ----------
    quantity : str
        "diameter", "displacement", "velocity" or "acceleration".
    wall : str
        "anterior" or "posterior" for one wall, or "distension" for both together.
    """

    quantity: Quantity = "velocity"
    wall: Literal["distension", "anterior", "posterior"] = "distension"


@dataclass(frozen=True, eq=False)
class Signal:
    """An evenly sampled trace recorded beside the frames, on their clock.

    Attributes
    ----------
    values : ndarray
        (sample,) in SI units.
    sample_rate : float
        In Hz.
    start_time : float
        Of the first sample, in seconds.
    gaps : tuple
        The (start, end) in seconds of each stretch whose values were filled in.
    """

    values: Floats
    sample_rate: float
    start_time: float
    gaps: Gaps = ()

    @property
    def time(self) -> Floats:
        """The time of each sample, in seconds."""
        return self.start_time + np.arange(self.values.size) / self.sample_rate

    def at(self, time: Floats) -> Floats:
        """Interpolate the trace linearly.

        Parameters
        ----------
        time : ndarray
            In seconds.

        Returns
        -------
        ndarray
            Of the shape of `time`. Beyond either end, that end's value.
        """
        return np.interp(time, self.time, self.values)

    def delayed(self, seconds: float) -> "Signal":
        """Shift the trace and its gaps in time.

        Parameters
        ----------
        seconds : float
            Added to every time.

        Returns
        -------
        Signal
            With the same values.
        """
        gaps = tuple((start + seconds, end + seconds) for start, end in self.gaps)
        return replace(self, start_time=self.start_time + seconds, gaps=gaps) if seconds else self


@dataclass(frozen=True, eq=False)
class SignalTable:
    """Signals from a file of their own.

    Attributes
    ----------
    name : str
        Of the file.
    signals : mapping of str to Signal
        By the keys of `SIGNALS`.
    notes : tuple of str
        What the reader noticed or assumed.
    """

    name: str
    signals: Mapping[str, Signal]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Scan:
    """A recording in SI units. Close it, or use it in a `with` block, to release its file.

    Attributes
    ----------
    name : str
        As shown to the user.
    kind : str
        "rf", "iq", "bmode", or "map" for wall motion that was tracked elsewhere.
    source : FrameSource
        Where `read` gets the frames.
    geometry : Geometry
        Where each sample lies.
    frame_time : ndarray
        (frame,) the start of each frame, in seconds. It must increase.
    frame_rate : float or None
        In Hz. None for a still.
    line_delay : ndarray or None
        (line,) when each fires after its frame's start, in seconds. None if the file cannot say.
    content : MapContent
        What the frames hold, if they are a map.
    centre_frequency, sound_speed : float or None
        In Hz and m/s. RF and IQ need them.
    signals : mapping of str to Signal
        By the keys of `SIGNALS`.
    gaps : tuple
        The (start, end) in seconds of each stretch whose frames were filled in.
    path : Path or None
        The file or folder, if there is one.
    format : str
        The name of its format.
    facts : tuple of Fact
        The values that the user can correct, each with its origin.
    pixel_size : float or None
        In metres, for a picture of a screen.
    channels : Channels or None
        The channel data from which the frames are beamformed.
    prepare : callable or None
        `prepare(progress, bands)` makes those slices of samples quick to read.
    unmeasurable_reason : str or None
        Why the scan can be looked at but not measured.
    patient : mapping of str to str
        The patient's identity. Empty unless the user asked to keep it.
    recorded : date or None
        The day of the scan, if the file states it.
    resources : ExitStack
        What `close` releases.
    true_speeds : tuple of float
        Of a simulated vessel's segments at diastole, in order of x, in m/s.
    notes : tuple of str
        What the reader noticed or assumed.
    store : callable or None
        `store(progress)` moves what `prepare` left in memory to the disk cache.
    """

    name: str
    kind: Kind
    source: FrameSource
    geometry: Geometry
    frame_time: Floats
    frame_rate: float | None
    line_delay: Floats | None
    content: MapContent = field(default_factory=MapContent)
    centre_frequency: float | None = None
    sound_speed: float | None = None
    signals: Mapping[str, Signal] = field(default_factory=dict)
    gaps: Gaps = ()
    path: Path | None = None
    format: str = "Simulation"
    facts: tuple[Fact, ...] = ()
    pixel_size: float | None = None
    channels: Channels | None = None
    prepare: Callable[[Progress, Sequence[slice]], None] | None = None
    unmeasurable_reason: str | None = None
    patient: Mapping[str, str] = field(default_factory=dict)
    recorded: date | None = None
    resources: ExitStack = field(default_factory=ExitStack)
    true_speeds: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
    store: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        intervals = np.diff(self.frame_time)
        if np.any(intervals <= 0):
            raise ScanError(
                "The frame times do not increase: store the frames in the order they were acquired."
            )
        if (
            intervals.size
            and self.line_delay is not None
            and np.ptp(self.line_delay) > 1.5 * np.median(intervals)
        ):
            raise ScanError(
                "The line delays span more than one frame: check that they are in seconds."
            )

    @property
    def frames(self) -> int:
        """The number of frames."""
        return self.frame_time.size

    @property
    def lines(self) -> int:
        """The number of lines in a frame."""
        return self.geometry.lines

    @property
    def is_part(self) -> bool:
        """Whether it was opened by a time range or a frame step."""
        return any(
            fact.key in PART and fact.origin.startswith((USER, OFFERED)) for fact in self.facts
        )

    @property
    def offers(self) -> dict[str, Any]:
        """The values, by topic, that PulseMap itself chose because the recording is very long."""
        return {fact.key: fact.value for fact in self.facts if fact.origin == OFFERED}

    @property
    def doubts(self) -> tuple[str, ...]:
        """The warnings about values that the user has yet to confirm."""
        return tuple(fact.doubt for fact in self.facts if fact.doubt)

    @property
    def carrier(self) -> float:
        """The echo's nominal phase advance per sample, 4π f Δz / c, in radians. RF and IQ only."""
        assert self.centre_frequency is not None
        assert self.sound_speed is not None
        return 4 * np.pi * self.centre_frequency * self.geometry.depth_step / self.sound_speed

    def read(self, start: int, stop: int, samples: slice = ALL, lines: slice = ALL) -> Array:
        """Read consecutive frames.

        Parameters
        ----------
        start, stop : int
            The first frame, and the one after the last.
        samples, lines : slice
            The part of each frame to read. All by default.

        Returns
        -------
        ndarray
            (frame, line, sample), or (frame, line) for a map. It may be a view of the source.

        Raises
        ------
        ScanError
            If a value is NaN or infinite.
        """
        if lines != ALL and isinstance(self.source, LineSource):
            data = self.source.read_lines(start, stop, samples, lines)
        else:
            data = self.source.read(start, stop, samples)[:, lines]
        return self._finite(data, range(start, stop), lines)

    def read_frames(self, frames: Sequence[int], samples: slice = ALL) -> Array:
        """Read frames from anywhere in the scan: for channel data, far quicker than one by one.

        Parameters
        ----------
        frames : sequence of int
            Their numbers, from 0.
        samples : slice
            The part of each line to read.

        Returns
        -------
        ndarray
            As from `read`, in the order of `frames`.
        """
        if isinstance(self.source, ScatteredSource):
            return self._finite(self.source.read_frames(frames, samples), frames, ALL)
        return np.concatenate([self.read(frame, frame + 1, samples) for frame in frames])

    def _finite(self, data: Array, frames: Sequence[int], lines: slice) -> Array:
        values = data
        if data.dtype.kind == "c" and data.flags.c_contiguous:
            values = data.view(data.real.dtype)  # real numbers are checked three times as fast
        if data.dtype.kind in "fc" and not np.isfinite(values).all():
            frame, line = np.argwhere(~np.isfinite(data))[0, :2]
            number = range(self.lines)[lines][line] + 1
            raise ScanError(
                f"{self.name} holds NaN or infinite values, "
                f"as in frame {frames[frame] + 1}, line {number}: "
                "replace them or leave those frames or lines out."
            )
        return data

    def frame_at(self, time: float) -> int:
        """Find the frame nearest to an instant.

        Parameters
        ----------
        time : float
            In seconds.

        Returns
        -------
        int
            Its number, from 0.
        """
        return round(float(np.interp(time, self.frame_time, np.arange(self.frames))))

    def close(self) -> None:
        """Release the scan's file."""
        self.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
