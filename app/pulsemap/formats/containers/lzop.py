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
    def __init__(self, packed: Blob) -> None:
        self._packed, self.path, self.size = packed, packed.path, 0
        version, _, _, method, _, flags = packed.unpack(">HHHBBI", len(SIGNATURE))
        if version < 0x0940 or method not in (1, 2, 3) or flags & FILTER:
            raise damaged(self.path)
        offset = len(SIGNATURE) + 24
        offset += 1 + packed.read(offset, 1)[0] + 4
        if flags & EXTRA:
            offset += 8 + packed.unpack(">I", offset)[0]
        self._sums = [
            check for flag, check in ((ADLER, zlib.adler32), (CRC, zlib.crc32)) if flags & flag
        ]
        self._blocks: list[_Block] = []
        while size := packed.unpack(">I", offset)[0]:
            stored, *checks = packed.unpack(f">{1 + len(self._sums)}I", offset + 4)
            offset += (
                8
                + 4 * len(checks)
                + 4 * (stored < size) * (flags & (ADLER_PACKED | CRC_PACKED)).bit_count()
            )
            if not stored <= size <= min(LARGEST_BLOCK, BEST_RATIO * stored):
                raise damaged(self.path)
            if len(self._blocks) == MOST_ITEMS:
                raise too_intricate(self.path)
            self._blocks.append(_Block(self.size, size, offset, stored, tuple(checks)))
            self.size, offset = self.size + size, offset + stored
        self._unpacked = lru_cache(4)(self._unpack)

    def _unpack(self, block: _Block) -> bytes:
        data = self._packed.read(block.offset, block.stored)
        try:
            data = (
                data
                if block.stored == block.size
                else bytes(LZOCompressor.decompress(data, block.size))
            )
        except LZOError as error:
            raise damaged(self.path) from error
        if len(data) != block.size or tuple(check(data) for check in self._sums) != block.checks:
            raise damaged(self.path)
        return data

    def view(self, offset: int, count: int) -> memoryview:
        first = bisect.bisect_right(self._blocks, offset, key=lambda block: block.start) - 1
        blocks = self._blocks[
            first : bisect.bisect_left(self._blocks, offset + count, key=lambda block: block.start)
        ]
        skipped = offset - blocks[0].start if blocks else 0
        return memoryview(b"".join(map(self._unpacked, blocks)))[skipped : skipped + count]
