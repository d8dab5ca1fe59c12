"""Runs of bytes that are read where they lie, plain or compressed, and arrays within them."""

import math
import mmap
import os
import struct
import threading
import zlib
from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.core.errors import ScanError
from pulsemap.formats.limits import DEFLATE_RATIO, LARGEST_UNPACKED, damaged
from pulsemap.formats.provenance import Provenance

STEP = 2**22  # bytes inflated at a time
KEPT_MAPPED = 2**29  # bytes of a file
Index = tuple[slice | int, ...]


class Blob(ABC):
    """Nothing can be read past `size`, so no claim in a header can lead to a large allocation."""

    path: Path
    size: int

    def read(self, offset: int, count: int) -> bytes:
        self.check(offset, count)
        return bytes(self.view(offset, count))

    def unpack(self, layout: str, offset: int) -> tuple[Any, ...]:
        return struct.unpack(layout, self.read(offset, struct.calcsize(layout)))

    def check(self, offset: int, count: int) -> None:
        if offset < 0 or count < 0 or offset + count > self.size:
            raise damaged(self.path)

    @abstractmethod
    def view(self, offset: int, count: int) -> memoryview:
        """Of bytes that are known to lie within it."""


class FileBlob(Blob):
    """A file, or a `part` of one. A large one is mapped afresh for each read, so that it does not stay in memory."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file, self.path, self._start = file, path, 0
        self.size = os.fstat(file.fileno()).st_size
        self._whole: list[memoryview] | None = [] if self.size <= KEPT_MAPPED else None

    @classmethod
    def open(cls, provenance: Provenance, path: Path | None = None) -> "FileBlob":
        path = path or provenance.path
        blob = cls(provenance.resources.enter_context(path.open("rb")), path)
        if blob._whole is not None:
            blob._whole.append(blob._mapped(0, blob.size))
            provenance.resources.callback(blob._whole.clear)
        return blob

    def part(self, offset: int, count: int) -> "FileBlob":
        self.check(offset, count)
        part = copy(self)
        part._start, part.size = self._start + offset, count
        return part

    def view(self, offset: int, count: int) -> memoryview:
        start = self._start + offset
        # Touching a mapped page that the file no longer has would end the program.
        if self._file.closed or os.fstat(self._file.fileno()).st_size < start + count:
            raise damaged(self.path)
        return self._whole[0][start : start + count] if self._whole else self._mapped(start, count)

    def _mapped(self, start: int, count: int) -> memoryview:
        before = start % mmap.ALLOCATIONGRANULARITY
        try:
            mapped = (
                mmap.mmap(
                    self._file.fileno(),
                    before + count,
                    access=mmap.ACCESS_READ,
                    offset=start - before,
                )
                if count
                else b""
            )
        except (OSError, ValueError) as error:
            raise damaged(self.path) from error
        return memoryview(mapped)[before:]


class InflatedBlob(Blob):
    """A deflated stream of `size` bytes, unpacked into memory only as far as it has been read.

    It is in zlib's wrapper, unless it comes with a `crc`.
    """

    def __init__(self, packed: Blob, size: int, crc: int | None = None) -> None:
        self.path, self.size, self._crc, self._running = packed.path, size, crc, 0
        if size > DEFLATE_RATIO * packed.size + 1024:
            raise damaged(self.path)
        if size > LARGEST_UNPACKED:
            raise ScanError(
                f"{self.path.name} would unpack to over 4 GiB: save it uncompressed, or as HDF5."
            )
        self._packed, self._taken, self._filled = packed, 0, 0
        self._inflater = zlib.decompressobj(15 if crc is None else -15)
        self._data = np.empty(size, np.uint8).data  # the system backs it only as it is filled
        self._lock = threading.Lock()

    def view(self, offset: int, count: int) -> memoryview:
        with self._lock:
            # The stream's checksum comes last, so near the end all of it is read.
            whole = offset + count > max(self.size - 4096, self.size // 2)
            while self._filled < offset + count or (whole and not self._inflater.eof):
                self._inflate(min(max(offset + count - self._filled, 4096), STEP))
        return self._data[offset : offset + count]

    def _inflate(self, most: int) -> None:
        packed = self._inflater.unconsumed_tail
        if not packed:
            packed = self._packed.read(self._taken, min(most, self._packed.size - self._taken))
            self._taken += len(packed)
        try:
            more = self._inflater.decompress(packed, most)
        except zlib.error as error:
            raise damaged(self.path) from error
        if not (more or packed) or (self._inflater.eof and self._filled + len(more) < self.size):
            raise damaged(self.path)
        if self._crc is not None:
            self._running = zlib.crc32(more, self._running)
            if self._inflater.eof and self._running != self._crc:
                raise damaged(self.path)
        self.check(self._filled, len(more))
        self._data[self._filled : self._filled + len(more)] = more
        self._filled += len(more)


@dataclass(frozen=True)
class BlobArray:
    """A C-ordered array at `offset`, with `gap` bytes of something else between the items of its first axis."""

    blob: Blob
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype
    gap: int = 0

    def __post_init__(self) -> None:
        if min(self.shape) < 0:
            raise damaged(self.blob.path)
        self.blob.check(self.offset, max(self.shape[0] * self._stride - self.gap, 0))

    @property
    def _stride(self) -> int:
        return math.prod(self.shape[1:]) * self.dtype.itemsize + self.gap

    def __getitem__(self, index: Index) -> Array:
        first, *rest = index or (slice(None),)
        start, stop, _ = (
            first.indices(self.shape[0]) if isinstance(first, slice) else (first, first + 1, 1)
        )
        count, inner = max(stop - start, 0), self.shape[1:]
        strides = [
            self._stride,
            *(math.prod(inner[axis + 1 :]) * self.dtype.itemsize for axis in range(len(inner))),
        ]
        data = self.blob.view(
            self.offset + start * self._stride, max(count * self._stride - self.gap, 0)
        )
        block: Array = np.ndarray((count, *inner), self.dtype, data, strides=strides)
        return np.array(
            block[slice(None) if isinstance(first, slice) else 0, *rest],
            self.dtype.newbyteorder("="),
        )
