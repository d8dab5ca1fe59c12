"""A video of a scanner's screen: MOV, MP4 or AVI."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from pulsemap.arrays import Array
from pulsemap.errors import ScanError
from pulsemap.formats import screen
from pulsemap.formats.calibration import Calibration
from pulsemap.scan.scan import ALL, Scan

CACHE_BYTES = 512 * 2**20
QUICKTIME_ATOMS = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")


def recognises(head: bytes) -> bool:
    return head[4:8] in QUICKTIME_ATOMS or (head[:4] == b"RIFF" and head[8:12] == b"AVI ")


def read(path: Path, calibration: Calibration) -> Scan:
    try:
        source = VideoFrames(path)
    except av.FFmpegError as error:
        raise _damaged(path) from error
    try:
        frames, playback_rate = source.times.size, source.playback_rate
        source.read(0, 1, ALL)
        geometry = screen.pixel_geometry(
            path, source.first_picture, calibration.pixel_size, playback_rate, source.aspect
        )
        given = calibration.frame_rate
        note = (
            f"The frame rate of {playback_rate:.4g} Hz is the video's playback rate, which may not be the scanner's."
            if given is None
            else f"The frame rate of {given:g} Hz was given by the user."
        )
        return Scan(
            name=path.name,
            path=path,
            kind="bmode",
            source=source,
            geometry=geometry,
            frame_time=source.times if given is None else np.arange(frames) / given,
            frame_rate=given or playback_rate,
            line_delay=None,
            pixel_size=calibration.pixel_size,
            notes=(note,),
        )
    except BaseException:
        source.close()
        raise


def _damaged(path: Path) -> ScanError:
    return ScanError(f"{path.name} is a truncated or damaged video: copy or export it again.")


class VideoFrames:
    """A `FrameSource` that decodes on demand and keeps the frames used last."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._cache: OrderedDict[int, Array] = OrderedDict()
        self._tinted: bool | None = None
        self.first_picture: Array = np.empty(0)  # in colour, once a frame has been read
        with self._open() as container:
            self._index(container)
        self._container = self._open()
        self._decoder = self._container.decode(video=0)
        self._next = 0

    def _open(self) -> InputContainer:
        return av.open(str(self._path), metadata_errors="ignore")

    def _index(self, container: InputContainer) -> None:
        """Counts and times the frames from their packets, without decoding any."""
        if not container.streams.video:
            raise ScanError(f"{self._path.name} holds no pictures: export the cine again.")
        stream = container.streams.video[0]
        is_avi = container.format.name == "avi"
        stamps, keyframes, stored = [], [], 0
        for packet in container.demux(stream):
            # AVI stores no presentation times: its frames simply fill numbered slots.
            stamp = packet.dts if is_avi else packet.pts
            if packet.is_corrupt:
                raise _damaged(self._path)
            if packet.size and stamp is not None:
                stored += 1
                if not packet.is_discard:
                    stamps.append(stamp)
                    keyframes += [stamp] * packet.is_keyframe
        if not stamps or stream.time_base is None or stream.codec_context is None or len(set(stamps)) < len(stamps):
            raise _damaged(self._path)
        self._stamps = np.sort(stamps)
        steps = np.diff(self._stamps)
        step = float(np.median(steps)) if steps.size else 1.0
        if (self._stamps[-1] + 2 * step if is_avi else stored) < stream.frames:
            raise _damaged(self._path)
        self.times = (self._stamps - self._stamps[0]) * float(stream.time_base)
        self.playback_rate = 1 / (step * float(stream.time_base))
        self.aspect = float(stream.sample_aspect_ratio or 1)
        # Where decoding may start. In an AVI with predicted frames, only counting from the first is safe.
        self._by_count = is_avi and len(keyframes) < len(stamps)
        self._entries = np.union1d([0], np.searchsorted(self._stamps, [] if self._by_count else keyframes))

    def read(self, start: int, stop: int, samples: slice) -> Array:
        try:
            return np.stack([self._frame(index)[:, samples] for index in range(start, stop)])
        except av.FFmpegError as error:
            raise _damaged(self._path) from error

    def _frame(self, index: int) -> Array:
        with self._lock:
            if index not in self._cache:
                self._cache[index] = frame = self._grey(self._decode(index))
                while len(self._cache) > max(CACHE_BYTES // frame.nbytes, 1):
                    self._cache.popitem(last=False)
            self._cache.move_to_end(index)
            return self._cache[index]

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

    def _grey(self, frame: av.VideoFrame) -> Array:
        quarter_turns = round(frame.rotation / 90)
        rgb = np.rot90(frame.to_ndarray(format="rgb24"), quarter_turns)
        if self._tinted is None:
            self._tinted, self.first_picture = screen.is_tinted(rgb), rgb.copy()
            self.aspect **= -1 if quarter_turns % 2 else 1
        if rgb.shape != self.first_picture.shape:
            raise ScanError(f"{self._path.name} changes size partway, and so its scale: cut it into separate clips.")
        return screen.grey_lines(rgb, self._tinted)

    def close(self) -> None:
        with self._lock:
            self._container.close()
            self._cache.clear()
