"""HDF5 as Python and MATLAB really write it, MAT files of version 7.3 included."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin  # noqa: F401  (importing it registers Blosc, Zstandard and other filters)
import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.core.errors import ScanError
from pulsemap.formats.containers.blobs import BlobArray, FileBlob, Index
from pulsemap.formats.containers.tree import Fields, Items, Node, Paired, Tree, complex_of
from pulsemap.formats.limits import MOST_ITEMS, VERY_LONG, damaged, intact, too_intricate
from pulsemap.formats.provenance import Provenance
from pulsemap.scan.source import ALL

SIGNATURE = b"\x89HDF\r\n\x1a\n"
LIBRARY_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError)
COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
# In bytes. MATLAB's chunks span many frames, and would otherwise be unpacked again for each.
CHUNK_CACHE = 2**28
FRAME_CACHE = 2**24  # bytes, in its place where a chunk is within one frame
MAPPED_FROM = 2**16  # bytes of a dataset
LONGEST_TEXT = 2**16

_intact = partial(intact, errors=LIBRARY_ERRORS)


def recognises(head: bytes) -> bool:
    """Whether a file is HDF5.

    Parameters
    ----------
    head : bytes
        The first bytes of the file.

    Returns
    -------
    bool
        True if the signature is at the start, or after a user block such as MATLAB's.
    """
    return any(head.startswith(SIGNATURE, offset) for offset in (0, 512, 1024, 2048))


def read(provenance: Provenance) -> Tree:
    """Opens an HDF5 file, which stays open among the resources of `provenance`.

    Parameters
    ----------
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Tree
        Its groups and datasets. Links to other files are not followed.

    Raises
    ------
    ScanError
        If the file is damaged.
    """
    blob = FileBlob.open(provenance)
    with _intact(provenance.path):
        file = h5py.File(
            provenance.path, "r", locking=False, rdcc_nbytes=CHUNK_CACHE, rdcc_nslots=100_003
        )
        provenance.resources.enter_context(file)
        matlab = blob.size > 512 and blob.read(124, 4) in (b"\x00\x02IM", b"\x02\x00MI")
        nodes = _Nodes(file, blob, in_part=provenance.given.time_range is not None)
        return Tree(nodes.of(file), "MATLAB 7.3" if matlab else "HDF5", matlab)


def text(node: Node, name: str) -> str | None:
    """Reads a text attribute, stored as str, bytes or an array of one of them.

    Parameters
    ----------
    node : Node
        A group or dataset.
    name : str
        The attribute's name.

    Returns
    -------
    str or None
        Without padding. None unless the attribute has exactly one value.
    """
    values = np.ravel(getattr(node, "attributes", {}).get(name, []))
    if values.size != 1:
        return None
    value = values[0]
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0 ")


class _Attributes(Mapping[str, Any]):
    def __init__(self, node: h5py.HLObject, path: Path) -> None:
        self._stored = node.attrs
        self._path = path
        self._names = list(node.attrs)

    def __getitem__(self, name: str) -> Any:
        if name not in self._names:
            raise KeyError(name)
        with _intact(self._path):
            return self._stored[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class _Nodes:
    """Turns h5py's objects into nodes. With `in_part`, only some frames will be read.

    Links to other files are not followed.
    """

    def __init__(self, file: h5py.File, blob: FileBlob, in_part: bool) -> None:
        self._file = file
        self._blob = blob
        self._path = blob.path
        self._in_part = in_part

    def _look_up(self, find: Callable[[Any], Any], key: Any) -> Node:
        with _intact(self._path):
            return self.of(find(key))

    def of(self, stored: Any) -> Node:
        if not isinstance(stored, h5py.Group | h5py.Dataset):
            return None
        if isinstance(stored, h5py.Dataset) and stored.size and stored.size > FRAME_CACHE:
            stored = self._with_small_cache(stored)
        attributes = _Attributes(stored, self._path)
        if {"MATLAB_empty", "MATLAB_object_decode", "MATLAB_sparse"} & set(attributes):
            return None
        if isinstance(stored, h5py.Group):
            return self._group(stored, attributes)
        return self._dataset(stored, attributes)

    def _with_small_cache(self, dataset: h5py.Dataset) -> h5py.Dataset:
        """Reopens a dataset with a small cache, if each of its chunks is within one frame.

        Such chunks are seldom wanted twice, and would only fill the memory.
        """
        name, chunks = dataset.name, dataset.chunks
        if (
            not name
            or not chunks
            or chunks[0] > 1
            or math.prod(chunks) * dataset.dtype.itemsize > FRAME_CACHE
        ):
            return dataset
        dataset.id.close()  # as whoever opens it first sets its cache
        access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
        access.set_chunk_cache(1009, FRAME_CACHE, 0.75)
        return h5py.Dataset(h5py.h5d.open(self._file.id, name.encode(), access), readonly=True)

    def _group(self, group: h5py.Group, attributes: _Attributes) -> Node:
        if len(group) > MOST_ITEMS:
            raise too_intricate(self._path)
        names = [name for name in group if isinstance(name, str) and name[0] != "#"]
        names = [
            name
            for name in names
            if not isinstance(group.get(name, getlink=True), h5py.ExternalLink)
        ]
        fields = Fields(names, partial(self._look_up, group.get), attributes)
        if sorted(names) == ["imag", "real"] and isinstance(fields["real"], Dataset):
            return Paired(fields["real"], lambda: fields["imag"], self._path)
        first = group.get(names[0]) if names and text(fields, "MATLAB_class") == "struct" else None
        if (
            isinstance(first, h5py.Dataset)
            and _holds_references(first)
            and "MATLAB_class" not in first.attrs
        ):
            # Each field of a struct array is a list, with a value for each struct.
            def field(item: int, name: str) -> Node:
                if not isinstance(fields[name], Items) or len(fields[name]) <= item:
                    raise damaged(self._path)
                return fields[name][item]

            return Items(first.size, lambda item: Fields(names, partial(field, item)))
        return fields

    def _dataset(self, dataset: h5py.Dataset, attributes: _Attributes) -> Node:
        if not dataset.size or dataset.external:
            return None
        if _holds_references(dataset):
            if dataset.size > MOST_ITEMS:
                raise too_intricate(self._path)
            references = cache(lambda: np.ravel(dataset[()]))
            return Items(
                dataset.size, partial(self._look_up, lambda n: self._file[references()[n]])
            )
        if dataset.dtype.kind not in "iufc" and dataset.dtype.names not in COMPLEX_FIELDS:
            return None
        array = Dataset(dataset, attributes, self._blob, self._in_part or dataset.size > VERY_LONG)
        if text(array, "MATLAB_class") == "char":
            if dataset.size >= LONGEST_TEXT:
                return None
            codes = np.ravel(dataset[()]).astype(np.uint16)
            return "".join(map(chr, codes))
        return array


def _holds_references(dataset: h5py.Dataset) -> bool:
    return h5py.check_ref_dtype(dataset.dtype) is not None


class Dataset:
    """An HDF5 dataset as a `Stored` array.

    One that lies in the file in one piece is read straight from there, as h5py lets in one thread
    at a time. HDF5 would make up zeros for whatever was announced and never written, so that is
    refused.

    Parameters
    ----------
    dataset : h5py.Dataset
        Real or complex numbers.
    attributes : mapping
        Its HDF5 attributes.
    blob : FileBlob
        The whole file.
    in_part : bool
        Whether to look for unwritten chunks only where it is read. Otherwise all of it is checked
        at the first read.
    """

    def __init__(
        self, dataset: h5py.Dataset, attributes: Mapping[str, Any], blob: FileBlob, in_part: bool
    ) -> None:
        self._dataset = dataset
        self._blob = blob
        self.attributes = attributes
        self.shape: tuple[int, ...] = dataset.shape or (1,)
        self.dtype: np.dtype = np.dtype(np.complex64) if dataset.dtype.names else dataset.dtype
        self._array: Any = None
        self._unchecked_chunks: tuple[int, ...] | None = dataset.chunks if in_part else None

    def _unwritten(self) -> ScanError:
        return ScanError(
            f"{self._dataset.name} in {self._blob.path.name} claims more than was written to it: "
            "export it again, or open only the part that was (--time-range)."
        )

    def _check_chunks(self, index: Index, chunks: tuple[int, ...]) -> None:
        """Raises `ScanError` if the index touches a chunk that was never written."""
        corners = []
        full_index = (*index, *[ALL] * len(chunks))
        for chosen, length, chunk in zip(full_index, self.shape, chunks, strict=False):
            if isinstance(chosen, slice):
                start, stop, _ = chosen.indices(length)
            else:
                start, stop = chosen, chosen + 1
            corners.append(range(start - start % chunk, stop, chunk) if stop > start else range(0))
        for corner in itertools.product(*corners):
            if not self._dataset.id.get_chunk_info_by_coord(corner).size:
                raise self._unwritten()

    def check(self) -> None:
        """Chooses how to read the data, and raises `ScanError` if it was not all written."""
        dataset = self._dataset
        with _intact(self._blob.path):
            if dataset.chunks:
                chunks = math.prod(
                    (size + chunk - 1) // chunk
                    for size, chunk in zip(dataset.shape, dataset.chunks, strict=True)
                )
                whole = bool(self._unchecked_chunks) or dataset.id.get_num_chunks() >= chunks
            else:
                whole = dataset.is_virtual or dataset.id.get_storage_size() >= dataset.nbytes
            if not whole:
                raise self._unwritten()
            offset = dataset.id.get_offset() if dataset.nbytes >= MAPPED_FROM else 0
            plain = offset and dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype)
        self._array = (
            BlobArray(self._blob, offset, dataset.shape, dataset.dtype) if plain else dataset
        )

    def __getitem__(self, index: Index) -> Array:
        if self._array is None:
            self.check()
        with _intact(self._blob.path):
            if self._unchecked_chunks:
                self._check_chunks(index, self._unchecked_chunks)
            array = self._array if self._dataset.shape else np.reshape(self._array[()], 1)
            data: Array = array[index]
        if data.dtype.names:
            return complex_of(*(data[part] for part in data.dtype.names))
        return data.astype(data.dtype.newbyteorder("="), copy=False)
