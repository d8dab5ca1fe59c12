"""The lzop container, whose blocks are unpacked as they are needed."""

import bisect
import zlib
from functools import lru_cache
from typing import NamedTuple

from lzallright import LZOCompressor, LZOError

from pulsemap.formats.containers.blobs import Blob
from pulsemap.formats.limits import MOST_ITEMS, damaged, too_intricate

SIGNATURE = b"\x89LZO\x00\r\n\x1a\n"
ADLER, ADLER_PACKED, EXTRA, CRC, CRC_PACKED, FILTER = 0x1, 0x2, 0x40, 0x100, 0x200, 0x800
LARGEST_BLOCK = 2**26  # bytes, as in lzop itself
BEST_RATIO = 256


class _Block(NamedTuple):
    start: int  # in the unpacked stream
    size: int
    offset: int  # in the file
    stored: int
    checks: tuple[int, ...]


class LzopBlob(Blob):
    """The unpacked content of an lzop file. The last four blocks that were read are kept.

    Parameters
    ----------
    packed : Blob
        The file, from its signature on.

    Raises
    ------
    ScanError
        If it is damaged, or uses a method or filter that is not read.
    """

    def __init__(self, packed: Blob) -> None:
        self._packed = packed
        self.path = packed.path
        self.size = 0
        version, _, _, method, _, flags = packed.unpack(">HHHBBI", len(SIGNATURE))
        if version < 0x0940 or method not in (1, 2, 3) or flags & FILTER:
            raise damaged(self.path)
        offset = len(SIGNATURE) + 24
        name_length = packed.read(offset, 1)[0]
        offset += 1 + name_length + 4  # past the file's name and the header's checksum
        if flags & EXTRA:
            offset += 8 + packed.unpack(">I", offset)[0]
        self._checksums = [
            check for flag, check in ((ADLER, zlib.adler32), (CRC, zlib.crc32)) if flags & flag
        ]
        self._blocks: list[_Block] = []
        packed_checksums = (flags & (ADLER_PACKED | CRC_PACKED)).bit_count()
        while True:
            size = packed.unpack(">I", offset)[0]
            if not size:
                break
            stored, *checks = packed.unpack(f">{1 + len(self._checksums)}I", offset + 4)
            offset += 8 + 4 * len(checks)
            if stored < size:  # only a compressed block has checksums of its packed bytes
                offset += 4 * packed_checksums
            if not stored <= size <= min(LARGEST_BLOCK, BEST_RATIO * stored):
                raise damaged(self.path)
            if len(self._blocks) == MOST_ITEMS:
                raise too_intricate(self.path)
            self._blocks.append(_Block(self.size, size, offset, stored, tuple(checks)))
            self.size += size
            offset += stored
        self._unpacked = lru_cache(4)(self._unpack)

    def _unpack(self, block: _Block) -> bytes:
        data = self._packed.read(block.offset, block.stored)
        try:
            if block.stored != block.size:
                data = bytes(LZOCompressor.decompress(data, block.size))
        except LZOError as error:
            raise damaged(self.path) from error
        if (
            len(data) != block.size
            or tuple(check(data) for check in self._checksums) != block.checks
        ):
            raise damaged(self.path)
        return data

    def view(self, offset: int, count: int) -> memoryview:
        """Unpacks the blocks that hold some bytes.

        Parameters
        ----------
        offset, count : int
            Where the bytes start in the unpacked stream, and how many they are.

        Returns
        -------
        memoryview
            The unpacked bytes.
        """
        first = bisect.bisect_right(self._blocks, offset, key=lambda block: block.start) - 1
        stop = bisect.bisect_left(self._blocks, offset + count, key=lambda block: block.start)
        blocks = self._blocks[first:stop]
        skipped = offset - blocks[0].start if blocks else 0
        return memoryview(b"".join(map(self._unpacked, blocks)))[skipped : skipped + count]
