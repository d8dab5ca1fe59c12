"""A video of a scanner's screen: MOV, MP4 or AVI."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, Self

import av
import numpy as np
from av.container import InputContainer

from pulsemap.arrays import Array, Floats
from pulsemap.errors import ScanError
from pulsemap.files import stamp
from pulsemap.formats.ledger import Ledger, Stated
from pulsemap.formats.screens.repeats import changes, fresh_frames
from pulsemap.formats.screens.screen import Pictures, screen_scan
from pulsemap.progress import Progress
from pulsemap.scan.scan import Scan

QUICKTIME_ATOMS = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")
UNEVEN = 1.3  # by which an interval must differ from the usual one for the rate to be called variable
_changes: dict[object, Floats] = {}  # of the last video, which a dialog reads again and again


def recognises(head: bytes) -> bool:
    return head[4:8] in QUICKTIME_ATOMS or (head[:4] == b"RIFF" and head[8:12] == b"AVI ")


def read(ledger: Ledger) -> Scan:
    ledger.format, key = "video", stamp(ledger.path)
    video = ledger.resources.enter_context(Video(lambda: str(ledger.path), ledger.path))
    if (change := _changes.get(key)) is None:
        change = changes(video.brightness(ledger.progress))
        _changes.clear()
        _changes[key] = change
    kept, times = fresh_frames(change, video.times)
    origin, steps = "the video's playback rate, which may not be the scanner's", np.diff(times)
    if repeats := video.times.size - kept.size:
        origin = "from the video's playback rate, less its repeated frames"
        ledger.notes.append(
            f"{repeats} of the video's {video.times.size} frames repeat the one before, and were left out."
        )
    elif steps.size and steps.max() > UNEVEN * steps.min():
        ledger.notes.append("The video's frame rate varies, and each frame keeps its own time.")
    pictures = Pictures(lambda frame: video.decode(int(kept[frame])), ledger.path)
    if ledger.given.frame_rate is None and steps.size:
        ledger.restated.append(f"The frame rate of {1 / np.median(steps):.4g} Hz is {origin}.")
    return screen_scan(ledger, pictures, kept.size, Stated(times, origin), aspect=video.aspect)


def _damaged(path: Path) -> ScanError:
    return ScanError(f"{path.name} is a truncated or damaged video: copy or export it again.")


class Video:
    """Decodes any frame, for one thread at a time. A stream without times of its own must be `counted`."""

    def __init__(self, source: Callable[[], str | BinaryIO], path: Path, counted: bool = False) -> None:
        self._source, self._path, self._counted = source, path, counted
        self._turned = False
        try:
            with self._open() as container:
                self._index(container)
            self._container = self._open()
        except av.FFmpegError as error:
            raise _damaged(path) from error
        self._decoder = self._container.decode(video=0)
        self._next = 0

    def _open(self) -> InputContainer:
        return av.open(self._source(), "r", metadata_errors="ignore")

    @property
    def aspect(self) -> float:
        """A pixel's width over its height, once a frame has been decoded."""
        return 1 / self._aspect if self._turned else self._aspect

    def _index(self, container: InputContainer) -> None:
        """Counts and times the frames from their packets, without decoding any."""
        if not container.streams.video:
            raise ScanError(f"{self._path.name} holds no pictures: export the cine again.")
        stream = container.streams.video[0]
        is_avi = container.format.name == "avi"
        stamps, keyframes, stored = [], [], 0
        for packet in container.demux(stream):
            # AVI stores no presentation times: its frames simply fill numbered slots.
            at = stored if self._counted else packet.dts if is_avi else packet.pts
            if packet.is_corrupt:
                raise _damaged(self._path)
            if packet.size and at is not None:
                stored += 1
                if not packet.is_discard:
                    stamps.append(at)
                    keyframes += [at] * packet.is_keyframe
        if not stamps or stream.time_base is None or stream.codec_context is None or len(set(stamps)) < len(stamps):
            raise _damaged(self._path)
        self._stamps = np.sort(stamps)
        steps = np.diff(self._stamps)
        step = float(np.median(steps)) if steps.size else 1.0
        if (self._stamps[-1] + 2 * step if is_avi else stored) < stream.frames:
            raise _damaged(self._path)
        self.times = (self._stamps - self._stamps[0]) * float(stream.time_base)
        self._aspect = float(stream.sample_aspect_ratio or 1)
        # Where decoding may start. In an AVI with predicted frames, only counting from the first is safe.
        self._by_count = self._counted or (is_avi and len(keyframes) < len(stamps))
        self._entries = np.union1d([0], np.searchsorted(self._stamps, [] if self._by_count else keyframes))

    def brightness(self, progress: Progress) -> Iterator[Array]:
        """Of every frame in turn, as (row, column)."""
        for index in range(self.times.size):
            progress("Looking for repeated frames", index / self.times.size)
            yield self._frame(index).to_ndarray(format="gray")

    def decode(self, index: int) -> Array:
        """(row, column, 3), turned upright."""
        frame = self._frame(index)
        quarter_turns = round(frame.rotation / 90)
        self._turned = bool(quarter_turns % 2)
        return np.rot90(frame.to_ndarray(format="rgb24"), quarter_turns)

    def _frame(self, index: int) -> av.VideoFrame:
        try:
            return self._decode(index)
        except av.FFmpegError as error:
            raise _damaged(self._path) from error

    def _decode(self, index: int) -> av.VideoFrame:
        entry = int(self._entries[self._entries <= index][-1])
        if not entry <= self._next <= index:
            self._decoder = self._restart(entry)
            self._next = entry
        for frame in self._decoder:
            number = self._next
            if not self._by_count and frame.pts is not None:
                number = int(np.searchsorted(self._stamps, frame.pts))
            self._next = number + 1
            if number == index and not frame.is_corrupt:
                return frame
            if number >= index:
                break
        self._next = self.times.size
        raise _damaged(self._path)

    def _restart(self, entry: int) -> Iterator[av.VideoFrame]:
        if entry == 0:
            self._container.close()
            self._container = self._open()
        else:
            self._container.seek(int(self._stamps[entry]), stream=self._container.streams.video[0])
        return self._container.decode(video=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._container.close()
