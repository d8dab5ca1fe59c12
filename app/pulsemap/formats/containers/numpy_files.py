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
    """Whether a file is a .npy or a .npz.

    Parameters
    ----------
    head : bytes
        The first bytes of the file.

    Returns
    -------
    bool
        True for NumPy's mark, or a zip archive whose first member is a .npy.
    """
    return head.startswith(npy.MAGIC_PREFIX) or (
        head.startswith(b"PK\x03\x04") and b".npy" in head[30:400]
    )


def read(provenance: Provenance) -> Tree:
    """Lists the arrays of a NumPy file, without loading them.

    Parameters
    ----------
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Tree
        The members of a .npz by name, or the content of a .npy as "array".

    Raises
    ------
    ScanError
        If the file is damaged, or is a .npy of anything but numbers.
    """
    file = FileBlob.open(provenance)
    if file.read(0, 2) != b"PK":
        array = _array(file)
        if array is None:
            raise ScanError(
                f"{provenance.name} holds Python objects or text, which are never loaded: "
                "save plain numbers."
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
        # A zip member's header has 30 bytes, and then a name and an extra field.
        name_length, extra_length = file.unpack("<HH", entry.header_offset + 26)
        start = entry.header_offset + 30 + name_length + extra_length
        stored = file.part(start, entry.compress_size)
        if entry.compress_type == zipfile.ZIP_STORED:
            return _array(stored)
        return _array(InflatedBlob(stored, entry.file_size, crc=entry.CRC))

    return Tree(Fields(list(members), member), "NumPy")


def _array(blob: Blob) -> Node:
    """The array in the bytes of a .npy, or None if it does not hold numbers."""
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
    stored_shape = shape[::-1] if fortran else shape
    array = BlobArray(blob, head.tell(), stored_shape or (1,), dtype)
    return _Reversed(array) if fortran else array


class _Reversed:
    """A `Stored` array in Fortran order, as the transpose of one in C order."""

    def __init__(self, array: BlobArray) -> None:
        self._array = array
        self.shape = array.shape[::-1]
        self.dtype: np.dtype = array.dtype

    def __getitem__(self, index: Index) -> Array:
        remaining = (slice(None),) * (len(self.shape) - len(index))
        full_index = (*index, *remaining)
        return self._array[full_index[::-1]].T
