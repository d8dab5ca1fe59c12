"""Channel data seen as a cine of IQ lines, beamformed only where and when it is wanted."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path

import numpy as np

from pulsemap.core.arrays import Array, runs
from pulsemap.core.files import stamp
from pulsemap.core.kernels import cores
from pulsemap.core.progress import Progress
from pulsemap.core.version import VERSION
from pulsemap.imaging.beamform_kernel import BATCH
from pulsemap.imaging.beamformer import Beamformer
from pulsemap.imaging.cache import BlockCache
from pulsemap.scan.channels import Channels
from pulsemap.scan.source import ALL

BLOCK = 32  # frames in one piece
PIXEL_BYTES = np.dtype(np.complex64).itemsize
REVISION = 3  # to be raised whenever the beamformer's output changes, so that no cache outlives it
HELD_BYTES = 2**29  # in memory, of pieces that are not in the disk cache
DEFERRED_BYTES = HELD_BYTES // 2  # up to which prepared pieces wait in memory for `store`
SHOWN_BYTES = 2**25  # in memory, of the whole frames that were used last
FEW_FRAMES = 8  # up to which whole frames are made for one reading, and not kept in pieces
SINGLE_FRAMES = 2  # up to which they are quicker to make one by one than as a batch
SPARE_DEPTHS = 8  # added around a piece that was not foreseen, as the wall may move further
PART_DEPTHS = 64  # of scattered frames made at a time, which keeps the scratch memory small
MOST_THREADS = 8


class Beamformed:
    """A `FrameSource` that beamforms channel data as it is read.

    A few whole frames, as for display, are made when they are read. All else is made and kept in
    pieces, each of a block of `BLOCK` frames and a band of depths. Single frames differ from the
    rest in their rounding, so the requests alone decide how a frame is made, and never what an
    earlier run left in the cache.

    Parameters
    ----------
    channels : Channels
        The recording.
    beamformer : Beamformer
        Made for those channels. Its `geometry` and `line_shares` are attributes here too.
    cache : BlockCache
        Where the pieces are kept.
    """

    def __init__(self, channels: Channels, beamformer: Beamformer, cache: BlockCache) -> None:
        self._channels = channels
        self._beamformer = beamformer
        self._cache = cache
        self.geometry = beamformer.geometry
        self.line_shares = beamformer.line_shares
        # One for each block, so that no two threads make the same piece.
        self._locks = [threading.Lock() for _ in range(0, channels.frames, BLOCK)]
        self._bands: list[list[range]] = [[] for _ in self._locks]  # that each block has
        for name in cache.names():
            block, top, bottom = map(int, name.split("-"))
            self._bands[block].append(range(top, bottom))
        self._held: OrderedDict[str, Array] = OrderedDict()
        self._holding = threading.Lock()
        frame_bytes = PIXEL_BYTES * self.geometry.lines * self.geometry.samples
        self._frame = lru_cache(max(SHOWN_BYTES // frame_bytes, FEW_FRAMES))(self._make_frame)
        self._unforeseen = np.zeros(self.geometry.samples, bool)  # depths that were read unprepared
        self._whole = False  # whether all depths have been prepared

    def read(self, start: int, stop: int, samples: slice) -> Array:
        """Read all lines of consecutive frames.

        Parameters
        ----------
        start, stop : int
            The first frame, and the one after the last.
        samples : slice
            The depths to read.

        Returns
        -------
        ndarray of complex64
            (frame, line, depth) IQ.
        """
        return self.read_lines(start, stop, samples, ALL)

    def read_lines(self, start: int, stop: int, samples: slice, lines: slice) -> Array:
        """Read some lines of consecutive frames.

        Parameters
        ----------
        start, stop : int
            The first frame, and the one after the last.
        samples, lines : slice
            The depths and the lines to read.

        Returns
        -------
        ndarray of complex64
            (frame, line, depth) IQ.
        """
        stop = min(stop, self._channels.frames)
        depths = range(self.geometry.samples)[samples]
        if stop - start <= FEW_FRAMES and len(depths) == self.geometry.samples and not self._whole:
            if stop - start > SINGLE_FRAMES:
                return self.read_frames(range(start, stop), ALL)[:, lines]
            return np.stack([self._frame(frame)[lines] for frame in range(start, stop)])
        line_count = len(range(self.geometry.lines)[lines])
        out = np.empty((stop - start, line_count, len(depths)), np.complex64)
        for block in range(start // BLOCK, (stop - 1) // BLOCK + 1):
            first, last = max(start, block * BLOCK), min(stop, (block + 1) * BLOCK)
            frames = slice(first - block * BLOCK, last - block * BLOCK)
            with self._locks[block]:
                self._fill(out[first - start : last - start], block, frames, lines, depths)
        return out

    def read_frames(self, frames: Sequence[int], samples: slice) -> Array:
        """Beamform frames from anywhere in the scan together, without keeping them.

        Parameters
        ----------
        frames : sequence of int
            Their numbers, from 0.
        samples : slice
            The depths to make.

        Returns
        -------
        ndarray of complex64
            (frame, line, depth) IQ.
        """
        needed = self._beamformer.samples_for(samples)
        depths = range(self.geometry.samples)[samples]
        out = np.empty((len(frames), self.geometry.lines, len(depths)), np.complex64)
        data = None
        for start in range(0, len(frames), BATCH):
            batch = frames[start : start + BATCH]
            for number, frame in enumerate(batch):
                echoes = self._channels.source.read(frame, frame + 1, needed)[0]
                if data is None:  # of a full batch, which is quicker than a part of one
                    data = np.zeros((BATCH, *echoes.shape), echoes.dtype)
                data[number] = echoes
            assert data is not None
            for top in range(0, len(depths), PART_DEPTHS):
                part = depths[top : top + PART_DEPTHS]
                made = self._beamformer(data, slice(part.start, part.stop), needed.start)
                out[start : start + BATCH, :, top : top + PART_DEPTHS] = made[: len(batch)]
        return out

    def prepare(self, progress: Progress, bands: Sequence[slice]) -> None:
        """Beamform some bands of depth in all frames, on every core.

        If they are small enough they stay in memory until `store` is called, so that an analysis
        does not wait for the disk.

        Parameters
        ----------
        progress : Progress
            Called from the worker threads. If it cancels, what is finished is kept.
        bands : sequence of slice
            The depths that will be read.
        """
        wanted = np.zeros(self.geometry.samples, bool)
        for band in bands:
            wanted[band] = True
        size = PIXEL_BYTES * self._channels.frames * self.geometry.lines * int(wanted.sum())

        def ensure(block: int) -> None:
            with self._locks[block]:
                self._bands[block] = [band for band in self._bands[block] if self._has(block, band)]
                missing = self._lacking(block, wanted)
                if missing.any():
                    progress("Beamforming", block / len(self._locks))
                    self._make(block, missing, deferred=size <= DEFERRED_BYTES)

        with ThreadPoolExecutor(min(cores(), MOST_THREADS), "pulsemap-beamform") as pool:
            list(pool.map(ensure, range(len(self._locks))))
        self._whole |= ALL in bands

    def store(self, progress: Progress) -> None:
        """Move the pieces that are in memory to the disk cache, for as long as it takes them.

        Parameters
        ----------
        progress : Progress
            If it cancels, the rest stay in memory.
        """
        with self._holding:
            names = list(self._held)
        for number, name in enumerate(names):
            progress("Caching the beamformed frames", number / len(names))
            piece = self._held.get(name)
            if piece is None or not self._cache.put(name, piece):
                return
            with self._holding:
                self._held.pop(name, None)

    def _make_frame(self, frame: int) -> Array:
        return self._beamformer.frame(self._channels.source.read(frame, frame + 1, ALL)[0])

    def _shape(self, block: int, band: range) -> tuple[int, int, int]:
        return min(BLOCK, self._channels.frames - block * BLOCK), self.geometry.lines, len(band)

    def _has(self, block: int, band: range) -> bool:
        name = _name(block, band)
        size = PIXEL_BYTES * int(np.prod(self._shape(block, band)))
        return name in self._held or self._cache.has(name, size)

    def _lacking(self, block: int, wanted: Array) -> Array:
        """Those of the `wanted` depths, as a mask, that no piece of a block holds."""
        lacking = wanted.copy()
        for band in self._bands[block]:
            lacking[band.start : band.stop] = False
        return lacking

    def _fill(self, out: Array, block: int, frames: slice, lines: slice, depths: range) -> None:
        """Fills `out` from one block's pieces, and makes those that are missing."""
        missing = np.zeros(self.geometry.samples, bool)
        missing[depths.start : depths.stop] = True

        def take(band: range, piece: Array) -> None:
            top, bottom = max(band.start, depths.start), min(band.stop, depths.stop)
            if top >= bottom:
                return
            taken = piece[frames, lines, top - band.start : bottom - band.start]
            out[..., top - depths.start : bottom - depths.start] = taken
            missing[top:bottom] = False

        for band in list(self._bands[block]):
            if missing[band.start : band.stop].any():
                piece = self._held.get(_name(block, band))
                if piece is None:
                    piece = self._cache.get(_name(block, band), self._shape(block, band))
                if piece is None:
                    self._bands[block].remove(band)
                else:
                    take(band, piece)
        if missing.any():
            # Reading the channels again is slow, and what one block lacked the next will lack too.
            spread = np.convolve(missing, np.ones(2 * SPARE_DEPTHS + 1))
            widened = spread[SPARE_DEPTHS:-SPARE_DEPTHS] > 0
            if len(depths) < missing.size:
                self._unforeseen |= widened
            for band, piece in self._make(block, missing | self._lacking(block, self._unforeseen)):
                take(band, piece)

    def _make(self, block: int, wanted: Array, deferred: bool = False) -> list[tuple[range, Array]]:
        """A piece for each run of `wanted` depths, from one reading of the channels."""
        bands = [range(run.start, run.stop) for run in runs(wanted)]
        start = block * BLOCK
        samples = self._beamformer.samples_for(slice(bands[0].start, bands[-1].stop))
        stop = min(start + BLOCK, self._channels.frames)
        made = [(band, np.empty(self._shape(block, band), np.complex64)) for band in bands]
        # A batch at a time, so that its channels are still in the processor's cache when used.
        for first in range(start, stop, BATCH):
            data = self._channels.source.read(first, min(first + BATCH, stop), samples)
            frames = slice(first - start, first - start + BATCH)
            for band, piece in made:
                self._beamformer(data, slice(band.start, band.stop), samples.start, piece[frames])
        for band, piece in made:
            self._bands[block].append(band)
            if deferred or not self._cache.put(_name(block, band), piece):
                self._hold(_name(block, band), piece)
        return made

    def _held_bytes(self) -> int:
        return sum(piece.nbytes for piece in self._held.values())

    def _hold(self, name: str, piece: Array) -> None:
        """Keep a piece in memory, and drop the oldest if they take too much of it."""
        with self._holding:
            self._held[name] = piece
            while len(self._held) > 2 and self._held_bytes() > HELD_BYTES:
                self._held.popitem(last=False)


def _name(block: int, band: range) -> str:
    return f"{block}-{band.start}-{band.stop}"


def beamformed(
    channels: Channels, f_number: float, apodisation: str, path: Path, reading: str
) -> Beamformed:
    """Set up the beamforming of a file's channel data, with its own place in the disk cache.

    Parameters
    ----------
    channels : Channels
        The recording.
    f_number : float
        As for `Beamformer`.
    apodisation : str
        As for `Beamformer`.
    path : Path
        The file. Changing it invalidates the cached pieces.
    reading : str
        Stands for every choice that was made in getting the channels out of the file.

    Returns
    -------
    Beamformed
        Nothing is beamformed until it is read.
    """
    identity = (VERSION, REVISION, stamp(path), reading, f_number, apodisation)
    key = hashlib.sha256(repr(identity).encode()).hexdigest()
    return Beamformed(channels, Beamformer(channels, f_number, apodisation), BlockCache(key[:32]))
