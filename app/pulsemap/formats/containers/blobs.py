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
    """A run of bytes, of which any part can be read.

    Nothing can be read past `size`, so no claim in a header can lead to a large allocation.

    Attributes
    ----------
    path : Path
        The file, for messages.
    size : int
        In bytes.
    """

    path: Path
    size: int

    def read(self, offset: int, count: int) -> bytes:
        """Copies some bytes, after a `check` that they are there.

        Parameters
        ----------
        offset, count : int
            Where the bytes start, and how many they are.

        Returns
        -------
        bytes
            Exactly `count` of them.
        """
        self.check(offset, count)
        return bytes(self.view(offset, count))

    def unpack(self, layout: str, offset: int) -> tuple[Any, ...]:
        """Reads binary fields, after a `check` that they are there.

        Parameters
        ----------
        layout : str
            A format of the `struct` module.
        offset : int
            Where the fields start, in bytes.

        Returns
        -------
        tuple
            Their values.
        """
        return struct.unpack(layout, self.read(offset, struct.calcsize(layout)))

    def check(self, offset: int, count: int) -> None:
        """Refuses bytes that do not lie within the blob.

        Parameters
        ----------
        offset, count : int
            Where the bytes start, and how many they are.

        Raises
        ------
        ScanError
            Saying that the file is damaged.
        """
        if offset < 0 or count < 0 or offset + count > self.size:
            raise damaged(self.path)

    @abstractmethod
    def view(self, offset: int, count: int) -> memoryview:
        """Gives bytes that are known to lie within the blob, without a copy if it can.

        Parameters
        ----------
        offset, count : int
            Where the bytes start, and how many they are.

        Returns
        -------
        memoryview
            Not to be written to.
        """


class FileBlob(Blob):
    """A file or a `part` of one, mapped into memory. Make one with `open`.

    A large file is mapped afresh for each read, so that it does not stay in memory.

    Parameters
    ----------
    file : binary file
        Open for reading.
    path : Path
        Its path, for messages.
    """

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file = file
        self.path = path
        self._start = 0
        self.size = os.fstat(file.fileno()).st_size
        # A small file's one mapping. Parts share the list, so emptying it releases them all.
        self._whole: list[memoryview] | None = [] if self.size <= KEPT_MAPPED else None

    @classmethod
    def open(cls, provenance: Provenance, path: Path | None = None) -> "FileBlob":
        """Opens a file for as long as the scan is open.

        Parameters
        ----------
        provenance : Provenance
            Its resources close the file.
        path : Path, optional
            Another file than the one that is being read, such as its settings.

        Returns
        -------
        FileBlob
            The whole file.
        """
        path = path or provenance.path
        blob = cls(provenance.resources.enter_context(path.open("rb")), path)
        if blob._whole is not None:
            blob._whole.append(blob._mapped(0, blob.size))
            provenance.resources.callback(blob._whole.clear)
        return blob

    def part(self, offset: int, count: int) -> "FileBlob":
        """Some of the bytes as a blob of their own, on the same open file.

        Parameters
        ----------
        offset, count : int
            Where the bytes start, and how many they are.

        Returns
        -------
        FileBlob
            Its offsets count from `offset`.
        """
        self.check(offset, count)
        part = copy(self)
        part._start, part.size = self._start + offset, count
        return part

    def view(self, offset: int, count: int) -> memoryview:
        """Gives mapped bytes, or raises `ScanError` if the file has shrunk or been closed.

        Parameters
        ----------
        offset, count : int
            Where the bytes start, and how many they are.

        Returns
        -------
        memoryview
            Read-only.
        """
        start = self._start + offset
        # Touching a mapped page that the file no longer has would end the program.
        if self._file.closed or os.fstat(self._file.fileno()).st_size < start + count:
            raise damaged(self.path)
        return self._whole[0][start : start + count] if self._whole else self._mapped(start, count)

    def _mapped(self, start: int, count: int) -> memoryview:
        if not count:
            return memoryview(b"")
        before = start % mmap.ALLOCATIONGRANULARITY
        try:
            mapped = mmap.mmap(
                self._file.fileno(), before + count, access=mmap.ACCESS_READ, offset=start - before
            )
        except (OSError, ValueError) as error:
            raise damaged(self.path) from error
        return memoryview(mapped)[before:]


class InflatedBlob(Blob):
    """A deflated stream, unpacked into memory only as far as it has been read.

    Parameters
    ----------
    packed : Blob
        The stream.
    size : int
        Its unpacked size, in bytes.
    crc : int, optional
        The CRC-32 of a bare stream, as in a zip. Without one, the stream is in zlib's wrapper.

    Raises
    ------
    ScanError
        If `size` is more than the stream could hold, or than `LARGEST_UNPACKED`.
    """

    def __init__(self, packed: Blob, size: int, crc: int | None = None) -> None:
        self.path = packed.path
        self.size = size
        self._crc = crc
        self._running_crc = 0
        if size > DEFLATE_RATIO * packed.size + 1024:
            raise damaged(self.path)
        if size > LARGEST_UNPACKED:
            raise ScanError(
                f"{self.path.name} would unpack to over 4 GiB: save it uncompressed, or as HDF5."
            )
        self._packed = packed
        self._taken = 0  # packed bytes that have been read
        self._filled = 0  # unpacked bytes that are ready
        self._inflater = zlib.decompressobj(15 if crc is None else -15)
        self._data = np.empty(size, np.uint8).data  # the system backs it only as it is filled
        self._lock = threading.Lock()

    def view(self, offset: int, count: int) -> memoryview:
        """Unpacks as far as some bytes, or raises `ScanError` if the stream is damaged.

        Parameters
        ----------
        offset, count : int
            Where the bytes start in the unpacked stream, and how many they are.

        Returns
        -------
        memoryview
            The unpacked bytes.
        """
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
            self._running_crc = zlib.crc32(more, self._running_crc)
            if self._inflater.eof and self._running_crc != self._crc:
                raise damaged(self.path)
        self.check(self._filled, len(more))
        self._data[self._filled : self._filled + len(more)] = more
        self._filled += len(more)


@dataclass(frozen=True)
class BlobArray:
    """A `Stored` array in C order within a blob. A slice of its first axis must have step 1.

    Attributes
    ----------
    blob : Blob
        What holds it.
    offset : int
        Where it starts, in bytes.
    shape : tuple of int
        In storage order.
    dtype : numpy.dtype
        As stored. What is read has the machine's byte order.
    gap : int
        Bytes of something else, such as a timestamp, between the items of the first axis.
    """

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
        if isinstance(first, slice):
            start, stop, _ = first.indices(self.shape[0])
        else:
            start, stop = first, first + 1
        count = max(stop - start, 0)
        inner = self.shape[1:]
        strides = [self._stride]
        for axis in range(len(inner)):
            strides.append(math.prod(inner[axis + 1 :]) * self.dtype.itemsize)
        length = max(count * self._stride - self.gap, 0)
        data = self.blob.view(self.offset + start * self._stride, length)
        block: Array = np.ndarray((count, *inner), self.dtype, data, strides=strides)
        chosen = block[slice(None) if isinstance(first, slice) else 0, *rest]
        return np.array(chosen, self.dtype.newbyteorder("="))
