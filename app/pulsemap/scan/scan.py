"""A recording, whatever file or simulation it came from."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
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
    """What the frames of a ready-made map hold. Motion is positive outwards."""

    quantity: Quantity = "velocity"
    wall: Literal["distension", "anterior", "posterior"] = "distension"


@dataclass(frozen=True, eq=False)
class Signal:
    """An evenly sampled trace recorded beside the frames, on their clock."""

    values: Floats
    sample_rate: float
    start_time: float
    gaps: Gaps = ()  # in which the values are made up

    @property
    def time(self) -> Floats:
        return self.start_time + np.arange(self.values.size) / self.sample_rate

    def at(self, time: Floats) -> Floats:
        return np.interp(time, self.time, self.values)

    def delayed(self, seconds: float) -> "Signal":
        gaps = tuple((start + seconds, end + seconds) for start, end in self.gaps)
        return replace(self, start_time=self.start_time + seconds, gaps=gaps) if seconds else self


@dataclass(frozen=True, eq=False)
class SignalTable:
    """Signals from a file of their own."""

    name: str
    signals: Mapping[str, Signal]
    notes: tuple[str, ...] = ()  # what the reader noticed or assumed


@dataclass(frozen=True, eq=False, kw_only=True)
class Scan:
    """A recording in SI units. Close it, or use it in a `with` block, to release its file."""

    name: str
    kind: Kind
    source: FrameSource
    geometry: Geometry
    frame_time: Floats
    frame_rate: float | None  # None for a still
    line_delay: (
        Floats | None
    )  # when each line fires after its frame's start; None where the file cannot say
    content: MapContent = field(default_factory=MapContent)
    centre_frequency: float | None = None
    sound_speed: float | None = None
    signals: Mapping[str, Signal] = field(default_factory=dict)
    gaps: Gaps = ()  # in which the frames are made up
    path: Path | None = None
    format: str = "Simulation"
    facts: tuple[Fact, ...] = ()  # that the user can correct
    pixel_size: float | None = None  # of a picture of a screen
    channels: Channels | None = None  # from which the frames are beamformed
    prepare: Callable[[Progress, Sequence[slice]], None] | None = (
        None  # makes bands of samples quick to read
    )
    unfit: str | None = None  # why it can be looked at but not measured
    patient: Mapping[str, str] = field(default_factory=dict)  # empty unless the user asked for it
    resources: ExitStack = field(default_factory=ExitStack)
    true_speeds: tuple[float, ...] = ()  # of a simulated vessel's segments, in order of x
    notes: tuple[str, ...] = ()  # what the reader noticed or assumed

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
        return self.frame_time.size

    @property
    def lines(self) -> int:
        return self.geometry.lines

    @property
    def is_part(self) -> bool:
        """Whether it was opened by a time range or a frame step."""
        return any(
            fact.key in PART and fact.origin.startswith((USER, OFFERED)) for fact in self.facts
        )

    @property
    def offers(self) -> dict[str, Any]:
        """What was chosen for a very long recording without anybody asking."""
        return {fact.key: fact.value for fact in self.facts if fact.origin == OFFERED}

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(fact.doubt for fact in self.facts if fact.doubt)

    @property
    def carrier(self) -> float:
        """The nominal echo's phase advance per sample of depth, in radians. For `rf` and `iq` only."""
        assert self.centre_frequency is not None
        assert self.sound_speed is not None
        return 4 * np.pi * self.centre_frequency * self.geometry.depth_step / self.sound_speed

    def read(self, start: int, stop: int, samples: slice = ALL, lines: slice = ALL) -> Array:
        """Frames `start` to `stop` (excluded) as (frame, line, sample), or as (frame, line) for a map."""
        if lines != ALL and isinstance(self.source, LineSource):
            data = self.source.read_lines(start, stop, samples, lines)
        else:
            data = self.source.read(start, stop, samples)[:, lines]
        return self._finite(data, range(start, stop), lines)

    def read_frames(self, frames: Sequence[int], samples: slice = ALL) -> Array:
        """Frames from anywhere in the scan, which for channel data is far quicker than one by one."""
        if isinstance(self.source, ScatteredSource):
            return self._finite(self.source.read_frames(frames, samples), frames, ALL)
        return np.concatenate([self.read(frame, frame + 1, samples) for frame in frames])

    def _finite(self, data: Array, frames: Sequence[int], lines: slice) -> Array:
        if data.dtype.kind in "fc" and not np.isfinite(data).all():
            frame, line = np.argwhere(~np.isfinite(data))[0, :2]
            number = range(self.lines)[lines][line] + 1
            raise ScanError(
                f"{self.name} holds NaN or infinite values, as in frame {frames[frame] + 1}, line {number}: "
                "replace them or leave those frames or lines out."
            )
        return data

    def frame_at(self, time: float) -> int:
        """The frame nearest to an instant."""
        return round(float(np.interp(time, self.frame_time, np.arange(self.frames))))

    def close(self) -> None:
        self.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
