"""Channel data seen as a cine of IQ lines, beamformed a block at a time as it is wanted."""

import hashlib
import threading
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from pulsemap.arrays import Array
from pulsemap.files import stamp
from pulsemap.imaging.beamform_kernel import BATCH
from pulsemap.imaging.beamformer import Beamformer
from pulsemap.imaging.cache import BlockCache
from pulsemap.kernels import cores
from pulsemap.progress import Progress
from pulsemap.scan.channels import Channels
from pulsemap.scan.source import ALL
from pulsemap.version import VERSION

REVISION = 1  # to be raised whenever the beamformer's output changes, so that no cache outlives it
IN_MEMORY = 2**29  # bytes, for blocks that the disk would not take
MOST_THREADS = 8


class Beamformed:
    """A `FrameSource`."""

    def __init__(self, channels: Channels, beamformer: Beamformer, cache: BlockCache) -> None:
        self._channels, self._beamformer, self._cache = channels, beamformer, cache
        self.geometry = beamformer.geometry
        self._locks = [threading.Lock() for _ in range(0, channels.frames, BATCH)]  # so that none is made twice
        self._held: OrderedDict[int, Array] = OrderedDict()
        self._holding = threading.Lock()

    def _shape(self, block: int) -> tuple[int, int, int]:
        return min(BATCH, self._channels.frames - block * BATCH), self.geometry.lines, self.geometry.samples

    def read(self, start: int, stop: int, samples: slice) -> Array:
        return self.read_lines(start, stop, samples, ALL)

    def read_lines(self, start: int, stop: int, samples: slice, lines: slice) -> Array:
        blocks = range(start // BATCH, (stop - 1) // BATCH + 1)
        parts = [self._part(n, (slice(max(start - n * BATCH, 0), stop - n * BATCH), lines, samples)) for n in blocks]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _part(self, block: int, index: tuple[slice, ...]) -> Array:
        with self._locks[block]:
            if (held := self._held.get(block)) is not None:
                return held[index]
            cached = self._cache.get(block, self._shape(block), index)
            return self._make(block)[index] if cached is None else cached

    def _make(self, block: int) -> Array:
        image = self._beamformer(self._channels.source.read(block * BATCH, block * BATCH + self._shape(block)[0], ALL))
        if not self._cache.put(block, image):
            with self._holding:
                self._held[block] = image
                while len(self._held) > max(IN_MEMORY // image.nbytes, 2):
                    self._held.popitem(last=False)
        return image

    def prepare(self, progress: Progress) -> None:
        """Beamforms whatever is not there yet, in order and on every core. Cancelling loses none of it."""

        def ensure(block: int) -> None:
            with self._locks[block]:
                if block not in self._held and not self._cache.has(block, 8 * int(np.prod(self._shape(block)))):
                    progress("Beamforming", block / len(self._locks))
                    self._make(block)

        with ThreadPoolExecutor(min(cores(), MOST_THREADS), "pulsemap-beamform") as pool:
            list(pool.map(ensure, range(len(self._locks))))


def beamformed(channels: Channels, f_number: float, apodisation: str, path: Path, reading: str) -> Beamformed:
    """`reading` stands for every choice that was made in getting the `channels` out of the file at `path`."""
    key = hashlib.sha256(repr((VERSION, REVISION, stamp(path), reading, f_number, apodisation)).encode()).hexdigest()
    return Beamformed(channels, Beamformer(channels, f_number, apodisation), BlockCache(key[:32]))
