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
CHUNK_CACHE = (
    2**28
)  # bytes: MATLAB's chunks span many frames, and each would be unpacked again for every one
FRAME_CACHE = 2**24  # bytes, in its place where a chunk is within one frame
MAPPED_FROM = 2**16  # bytes of a dataset
LONGEST_TEXT = 2**16

_intact = partial(intact, errors=LIBRARY_ERRORS)


def recognises(head: bytes) -> bool:
    """It may start after a user block such as MATLAB's."""
    return any(head.startswith(SIGNATURE, offset) for offset in (0, 512, 1024, 2048))


def read(provenance: Provenance) -> Tree:
    blob = FileBlob.open(provenance)
    with _intact(provenance.path):
        file = h5py.File(
            provenance.path, "r", locking=False, rdcc_nbytes=CHUNK_CACHE, rdcc_nslots=100_003
        )
        provenance.resources.enter_context(file)
        matlab = blob.size > 512 and blob.read(124, 4) in (b"\x00\x02IM", b"\x02\x00MI")
        return Tree(
            _Nodes(file, blob, provenance.given.time_range is not None).of(file),
            "MATLAB 7.3" if matlab else "HDF5",
            matlab,
        )


def text(node: Node, name: str) -> str | None:
    """A text attribute, stored as str, bytes or an array of one of them."""
    values = np.ravel(getattr(node, "attributes", {}).get(name, []))
    if values.size != 1:
        return None
    value = values[0]
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0 ")


class _Attributes(Mapping[str, Any]):
    def __init__(self, node: h5py.HLObject, path: Path) -> None:
        self._stored, self._path = node.attrs, path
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
    """Links to other files are not followed. With `in_part`, only some frames will be read."""

    def __init__(self, file: h5py.File, blob: FileBlob, in_part: bool) -> None:
        self._file, self._blob, self._path, self._in_part = file, blob, blob.path, in_part

    def _later(self, find: Callable[[Any], Any], key: Any) -> Node:
        with _intact(self._path):
            return self.of(find(key))

    def of(self, stored: Any) -> Node:
        if not isinstance(stored, h5py.Group | h5py.Dataset):
            return None
        if isinstance(stored, h5py.Dataset) and stored.size and stored.size > FRAME_CACHE:
            stored = self._lightly_cached(stored)
        attributes = _Attributes(stored, self._path)
        if {"MATLAB_empty", "MATLAB_object_decode", "MATLAB_sparse"} & set(attributes):
            return None
        return (
            self._group(stored, attributes)
            if isinstance(stored, h5py.Group)
            else self._dataset(stored, attributes)
        )

    def _lightly_cached(self, dataset: h5py.Dataset) -> h5py.Dataset:
        """Chunks that hold one frame each are seldom wanted twice, and would only fill the memory."""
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
        fields = Fields(names, partial(self._later, group.get), attributes)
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
            return Items(dataset.size, partial(self._later, lambda n: self._file[references()[n]]))
        if dataset.dtype.kind not in "iufc" and dataset.dtype.names not in COMPLEX_FIELDS:
            return None
        array = Dataset(dataset, attributes, self._blob, self._in_part or dataset.size > VERY_LONG)
        if text(array, "MATLAB_class") == "char":
            return (
                "".join(map(chr, np.ravel(dataset[()]).astype(np.uint16)))
                if dataset.size < LONGEST_TEXT
                else None
            )
        return array


def _holds_references(dataset: h5py.Dataset) -> bool:
    return h5py.check_ref_dtype(dataset.dtype) is not None


class Dataset:
    """A `Stored` array. One that lies whole in the file is read from there, as h5py lets in one thread at a time.

    HDF5 would make up zeros for whatever was announced and never written. An array that is read
    `in_part` is checked for that where it is read, and any other at once.
    """

    def __init__(
        self, dataset: h5py.Dataset, attributes: Mapping[str, Any], blob: FileBlob, in_part: bool
    ) -> None:
        self._dataset, self._blob, self.attributes = dataset, blob, attributes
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
        """Those that the index touches."""
        corners = []
        for chosen, length, chunk in zip(
            (*index, *[ALL] * len(chunks)), self.shape, chunks, strict=False
        ):
            start, stop, _ = (
                chosen.indices(length) if isinstance(chosen, slice) else (chosen, chosen + 1, 1)
            )
            corners.append(range(start - start % chunk, stop, chunk) if stop > start else range(0))
        for corner in itertools.product(*corners):
            if not self._dataset.id.get_chunk_info_by_coord(corner).size:
                raise self._unwritten()

    def check(self) -> None:
        dataset = self._dataset
        with _intact(self._blob.path):
            if dataset.chunks:
                chunks = math.prod(
                    -(-size // chunk)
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
            data: Array = (
                self._array[index] if self._dataset.shape else np.reshape(self._array[()], 1)[index]
            )
        if data.dtype.names:
            return complex_of(*(data[part] for part in data.dtype.names))
        return data.astype(data.dtype.newbyteorder("="), copy=False)
