"""NumPy's .npy and .npz. An array of Python objects is a pickle, and is never loaded."""

import io
import tokenize
import warnings
import zipfile

import numpy as np
from numpy.lib import format as npy

from pulsemap.core.arrays import Array
from pulsemap.core.errors import ScanError
from pulsemap.formats.containers.blobs import Blob, BlobArray, FileBlob, Index, InflatedBlob
from pulsemap.formats.containers.tree import Fields, Node, Tree
from pulsemap.formats.limits import damaged
from pulsemap.formats.provenance import Provenance

LONGEST_HEADER = 2**14


def recognises(head: bytes) -> bool:
    return head.startswith(npy.MAGIC_PREFIX) or (
        head.startswith(b"PK\x03\x04") and b".npy" in head[30:400]
    )


def read(provenance: Provenance) -> Tree:
    file = FileBlob.open(provenance)
    if file.read(0, 2) != b"PK":
        if (array := _array(file)) is None:
            raise ScanError(
                f"{provenance.name} holds Python objects or text, which are never loaded: save plain numbers."
            )
        return Tree({"array": array}, "NumPy")
    try:
        with zipfile.ZipFile(provenance.path) as archive:
            members = {
                each.filename[:-4]: each
                for each in archive.infolist()
                if each.filename.endswith(".npy")
            }
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise damaged(provenance.path) from error

    def member(name: str) -> Node:
        entry = members[name]
        start = entry.header_offset + 30 + sum(file.unpack("<HH", entry.header_offset + 26))
        stored = file.part(start, entry.compress_size)
        if entry.compress_type == zipfile.ZIP_STORED:
            return _array(stored)
        return _array(InflatedBlob(stored, entry.file_size, crc=entry.CRC))

    return Tree(Fields(list(members), member), "NumPy")


def _array(blob: Blob) -> Node:
    head = io.BytesIO(blob.read(0, min(blob.size, LONGEST_HEADER)))
    try:
        with warnings.catch_warnings(action="ignore"):  # about headers that Python 2 wrote
            read_header = (
                npy.read_array_header_1_0
                if npy.read_magic(head) == (1, 0)
                else npy.read_array_header_2_0
            )
            shape, fortran, dtype = read_header(head)
    except (ValueError, SyntaxError, TypeError, RecursionError, tokenize.TokenError) as error:
        raise damaged(blob.path) from error
    if dtype.kind not in "iufc":
        return None
    array = BlobArray(blob, head.tell(), (shape[::-1] if fortran else shape) or (1,), dtype)
    return _Reversed(array) if fortran else array


class _Reversed:
    def __init__(self, array: BlobArray) -> None:
        self._array, self.shape = array, array.shape[::-1]
        self.dtype: np.dtype = array.dtype

    def __getitem__(self, index: Index) -> Array:
        return self._array[(*index, *[slice(None)] * (len(self.shape) - len(index)))[::-1]].T
