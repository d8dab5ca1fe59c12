"""MAT files of versions 5 to 7.

scipy's reader is not used because it loads a variable whole, and allocates whatever a header
claims.
"""

import math
import zlib
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from pulsemap.formats.containers.blobs import Blob, BlobArray, FileBlob, InflatedBlob
from pulsemap.formats.containers.tree import Fields, Items, Node, Paired, Tree
from pulsemap.formats.limits import MOST_ITEMS, damaged, too_intricate
from pulsemap.formats.provenance import Provenance

# The data types in an element's tag.
MATRIX, COMPRESSED = 14, 15
TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
# The classes of a matrix, in the low byte of its flags.
CELL, STRUCT, TEXT, NUMERIC, OPAQUE = 1, 2, 4, range(6, 16), 17
COMPLEX = 0x800
LONGEST_TEXT = 2**16  # bytes


def recognises(head: bytes) -> bool:
    """Whether a file is a MAT file of version 5 to 7.

    Parameters
    ----------
    head : bytes
        The first bytes of the file.

    Returns
    -------
    bool
        True if it has that version's mark, in either byte order.
    """
    return head[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def read(provenance: Provenance) -> Tree:
    """Lists the variables of a MAT file. Their values are read when they are looked at.

    Parameters
    ----------
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Tree
        The variables by name.

    Raises
    ------
    ScanError
        If the file is damaged, or has too many variables.
    """
    file = FileBlob.open(provenance)
    order = "<" if file.read(126, 2) == b"IM" else ">"
    variables: dict[str, _Matrix] = {}
    offset = 128
    for _ in range(MOST_ITEMS):
        if offset >= file.size:
            return Tree(
                Fields(list(variables), lambda name: variables[name].node()), "MATLAB", matlab=True
            )
        element = _Element.at(file, order, offset, file.size)
        offset = element.start + element.size if element.type == COMPRESSED else element.next
        matrix = _Matrix(_unpacked(file, element) if element.type == COMPRESSED else element)
        if matrix.name:
            variables[matrix.name] = matrix
    raise too_intricate(provenance.path)


class _Element(NamedTuple):
    """A tagged run of bytes, which is what a MAT file is made of.

    Its content is `size` bytes from `start`. `next` is where the following element begins, and
    `end` is where the enclosing one ends. `order` is the byte order, "<" or ">".
    """

    blob: Blob
    order: str
    type: int
    start: int
    size: int
    next: int
    end: int

    @classmethod
    def at(cls, blob: Blob, order: str, offset: int, end: int) -> "_Element":
        kind, size = blob.unpack(order + "II", offset)
        start = offset + 8
        padding = -size % 8
        following = start + size + padding
        if kind >> 16:  # a small element: up to four bytes of content share the tag's eight
            size = kind >> 16
            kind &= 0xFFFF
            start = offset + 4
            following = offset + 8
        if start + size > min(end, following):
            raise damaged(blob.path)
        return cls(blob, order, kind, start, size, following, end)

    def first(self) -> "_Element":
        return self.at(self.blob, self.order, self.start, self.start + self.size)

    def following(self) -> "_Element":
        return self.at(self.blob, self.order, self.next, self.end)

    def array(self, shape: tuple[int, ...]) -> BlobArray:
        dtype = np.dtype(self.order + TYPES.get(self.type, "u1"))
        if self.type not in TYPES or math.prod(shape) * dtype.itemsize != self.size:
            raise damaged(self.blob.path)
        return BlobArray(self.blob, self.start, shape, dtype)

    def content(self) -> bytes:
        return self.blob.read(self.start, min(self.size, LONGEST_TEXT))

    def integers(self, least: int) -> list[int]:
        if not least <= self.size // 4 <= 64:
            raise damaged(self.blob.path)
        return list(self.blob.unpack(f"{self.order}{self.size // 4}I", self.start))


def _unpacked(file: FileBlob, element: _Element) -> _Element:
    """The element inside a compressed one, whose own tag gives its unpacked size."""
    packed = file.part(element.start, element.size)
    try:
        tag = zlib.decompressobj().decompress(packed.read(0, min(packed.size, 1024)), 8)
    except zlib.error as error:
        raise damaged(file.path) from error
    size = 8 + int.from_bytes(tag[4:], "little" if element.order == "<" else "big")
    return _Element.at(InflatedBlob(packed, size), element.order, 0, size)


class _Matrix:
    """A variable, cell or field, of which only the header is read until `node` is called."""

    def __init__(self, element: _Element) -> None:
        self._path = element.blob.path
        self._flags = 0
        self.name = ""
        if element.type != MATRIX:
            raise damaged(self._path)
        if element.size:
            flags = element.first()
            self._flags = flags.integers(1)[0]
            if self._flags & 0xFF != OPAQUE:
                sizes = flags.following()
                self._shape = tuple(reversed(sizes.integers(1)))
                self._name_element = sizes.following()
                self.name = _name(self._name_element.content())

    def node(self) -> Node:
        kind = self._flags & 0xFF
        if kind not in (CELL, STRUCT, TEXT, *NUMERIC) or not math.prod(self._shape):
            return None
        if kind == CELL:
            cells = self._children(self._name_element, math.prod(self._shape))
            return Items(len(cells), lambda n: _Matrix(cells[n]).node())
        first = self._name_element.following()
        if kind == STRUCT:
            return self._structs(first)
        if kind == TEXT:
            wide = "utf-16-le" if first.order == "<" else "utf-16-be"
            return first.content().decode(wide if first.type in (4, 17) else "utf-8", "replace")
        real = first.array(self._shape)
        if not self._flags & COMPLEX:
            return real
        return Paired(real, cache(lambda: first.following().array(self._shape)), self._path)

    def _children(self, before: _Element, count: int) -> list[_Element]:
        if 8 * count > max(before.end - before.next, 0):
            raise damaged(self._path)
        if count > MOST_ITEMS:
            raise too_intricate(self._path)
        children = []
        child = before
        for _ in range(count):
            child = child.following()
            children.append(child)
        return children

    def _structs(self, width: _Element) -> Node:
        """A struct or struct array. `width` holds the length that field names are padded to."""
        listing = width.following()
        length = max(width.integers(1)[0], 1)
        text = listing.content()
        if len(text) < listing.size:
            raise too_intricate(self._path)
        names = [_name(text[start : start + length]) for start in range(0, len(text), length)]
        if not names:
            return None
        count = math.prod(self._shape)
        values = self._children(listing, count * len(names))

        def field(item: int, name: str) -> Node:
            return _Matrix(values[item * len(names) + names.index(name)]).node()

        structs = Items(count, lambda item: Fields(names, partial(field, item)))
        return structs[0] if count == 1 else structs


def _name(stored: bytes) -> str:
    return stored.split(b"\0")[0].decode("utf-8", "replace")
