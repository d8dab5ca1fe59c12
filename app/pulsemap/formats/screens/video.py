"""A video of a scanner's screen: MOV, MP4, AVI or WMV."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, Self

import av
import numpy as np
from av.container import InputContainer

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ScanError
from pulsemap.core.files import stamp
from pulsemap.core.progress import Progress
from pulsemap.formats.limits import fewer_frames
from pulsemap.formats.provenance import Provenance, Stated
from pulsemap.formats.screens.repeats import changes, fresh_frames
from pulsemap.formats.screens.screen import Pictures, screen_scan
from pulsemap.formats.screens.video_length import ASF_HEADER, asf_is_whole, avi_is_whole
from pulsemap.formats.timing import without_rounding
from pulsemap.scan.scan import Scan

QUICKTIME_ATOMS = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")
# The ratio of the longest interval to the shortest, beyond which the rate is called variable.
UNEVEN = 1.3
TRIAL = 60  # frames that are enough to show how often a recorder repeats one
REMEMBERED = 8  # entries of _changes
_changes: dict[object, Floats] = {}  # of the last videos, which a dialog reads again and again


def recognises(head: bytes) -> bool:
    """Whether a file is a video.

    Parameters
    ----------
    head : bytes
        The first bytes of the file.

    Returns
    -------
    bool
        True for QuickTime (MOV, MP4), AVI and ASF (WMV).
    """
    is_avi = head[:4] == b"RIFF" and head[8:12] == b"AVI "
    return head[4:8] in QUICKTIME_ATOMS or is_avi or head.startswith(ASF_HEADER)


def read(provenance: Provenance) -> Scan:
    """Opens a video, leaving out the frames that only repeat the one before.

    Parameters
    ----------
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Scan
        B-mode, timed by the video's playback unless a frame rate is given.

    Raises
    ------
    ScanError
        If the video is truncated or damaged, or has no pictures.
    """
    provenance.format = "video"
    video = provenance.resources.enter_context(Video(lambda: str(provenance.path), provenance.path))
    if video.miscounted:
        provenance.notes.append(fewer_frames(video.times.size, video.miscounted))
    looked_at = _frames_to_search(video, provenance)
    kept, times = _without_repeats(video, looked_at, provenance)
    origin = "the video's playback rate, which may not be the scanner's"
    steps = np.diff(times)
    repeats = len(looked_at) - kept.size
    if repeats:
        origin = "from the video's playback rate, less its repeated frames"
        provenance.notes.append(
            f"{repeats} of the video's {len(looked_at)} frames repeat the one before, "
            "and were left out."
        )
    elif steps.size and steps.max() > UNEVEN * steps.min():
        provenance.notes.append("The video's frame rate varies, and each frame keeps its own time.")
    pictures = Pictures(lambda frame: video.decode(int(kept[frame])), provenance.path)
    if provenance.given.frame_rate is None and steps.size:
        provenance.restated.append(f"The frame rate of {1 / np.median(steps):.4g} Hz is {origin}.")
    return screen_scan(
        provenance, pictures, kept.size, Stated(times, origin), aspect=video.aspect, zero=0.0
    )


def _without_repeats(video: "Video", frames: range, provenance: Provenance) -> tuple[Array, Floats]:
    """The numbers of those `frames` that show something new, and their times of playback (s)."""
    key = stamp(provenance.path), frames
    change = _changes.get(key)
    if change is None:
        change = changes(video.brightness(frames, provenance.progress))
        if len(_changes) >= REMEMBERED:
            _changes.clear()
        _changes[key] = change
    start = video.times[frames.start]
    kept, times = fresh_frames(change, video.times[frames.start : frames.stop] - start)
    return frames.start + kept, start + times


def _frames_to_search(video: "Video", provenance: Provenance) -> range:
    """The frames to search for repeats: all, or those of the given time range and a few more."""
    given = provenance.given
    count = video.times.size
    if given.time_range is None or count <= 2 * TRIAL:
        return range(count)
    slowed = 1.0  # how much longer the playback takes than the acquisition did
    if given.frame_rate is not None:
        _, trial_times = _without_repeats(video, range(TRIAL), provenance)
        slowed = given.frame_rate * float(np.median(np.diff(trial_times)))
    first, last = np.searchsorted(video.times, slowed * np.array(given.time_range))
    if last <= first:  # for the refusal to name the whole video's times
        return range(count)
    spare = TRIAL // 4 + (last // 100 if given.frame_rate else 0)
    return range(max(first - spare, 0), min(last + spare, count))


def _damaged(path: Path) -> ScanError:
    return ScanError(f"{path.name} is a truncated or damaged video: copy or export it again.")


class Video:
    """Decodes any frame of a video, for one thread at a time. Use it as a context manager.

    Parameters
    ----------
    source : callable
        Gives the file's name or a fresh stream, each time that the video is opened.
    path : Path
        The file, for messages and for checking its length.
    counted : bool
        Whether to number the frames by counting, as a stream without times of its own needs.

    Attributes
    ----------
    times : ndarray
        (frame,) seconds of playback from the first frame.
    miscounted : int
        The number of frames that the header claims, if the file is whole with fewer. Otherwise 0.

    Raises
    ------
    ScanError
        If the video is truncated or damaged, or has no pictures.
    """

    def __init__(
        self, source: Callable[[], str | BinaryIO], path: Path, counted: bool = False
    ) -> None:
        self._source = source
        self._path = path
        self._counted = counted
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
        is_wmv = container.format.name == "asf"
        stamps: list[int] = []
        keyframes: list[int] = []
        stored = 0
        for packet in container.demux(stream):
            if self._counted:
                at: int | None = stored
            elif is_avi or is_wmv:
                # AVI stores no presentation times: its frames simply fill numbered slots.
                at = packet.dts
            else:
                at = packet.pts
            if packet.is_corrupt:
                raise _damaged(self._path)
            if packet.size and at is not None:
                stored += 1
                if not packet.is_discard:
                    stamps.append(at)
                    if packet.is_keyframe:
                        keyframes.append(at)
        if (
            not stamps
            or stream.time_base is None
            or stream.codec_context is None
            or len(set(stamps)) < len(stamps)
        ):
            raise _damaged(self._path)
        self._stamps = np.sort(stamps)
        steps = np.diff(self._stamps)
        step = float(np.median(steps)) if steps.size else 1.0
        present = self._stamps[-1] + 2 * step if is_avi else stored
        short = present < stream.frames
        if short and not (is_avi and avi_is_whole(self._path)):
            raise _damaged(self._path)
        if is_wmv and not asf_is_whole(self._path):
            raise _damaged(self._path)
        self.miscounted = stream.frames if short else 0
        self.times = (self._stamps - self._stamps[0]) * float(stream.time_base)
        # A tick as long as a frame rounds nothing, and what is uneven then is a dropped frame.
        finely = without_rounding(self.times, float(stream.time_base)) if step > 1 else self.times
        self.times = without_rounding(self.times) if finely is self.times else finely
        self.times -= self.times[0]
        self._aspect = float(stream.sample_aspect_ratio or 1)
        # In a WMV, or an AVI with predicted frames, only counting from the first frame is safe.
        self._by_count = self._counted or is_wmv or (is_avi and len(keyframes) < len(stamps))
        seekable = np.searchsorted(self._stamps, [] if self._by_count else keyframes)
        self._entries = np.union1d([0], seekable)  # the frames at which decoding may start

    def brightness(self, frames: range, progress: Progress) -> Iterator[Array]:
        """Decodes some frames in turn as grey levels, for the search for repeats.

        Parameters
        ----------
        frames : range
            Their numbers.
        progress : Progress
            Is called before each.

        Yields
        ------
        ndarray
            (row, column) bytes, not turned upright.
        """
        for index in frames:
            progress("Looking for repeated frames", (index - frames.start) / len(frames))
            yield self._frame(index).to_ndarray(format="gray")

    def decode(self, index: int) -> Array:
        """Decodes one frame, and turns it upright.

        Parameters
        ----------
        index : int
            Its number, from 0.

        Returns
        -------
        ndarray
            (row, column, 3) RGB bytes.

        Raises
        ------
        ScanError
            If it is damaged.
        """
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
