"""Reading HDF5 as Python and MATLAB really write it, with a sentence for each way in which it can be wrong."""

from pathlib import Path

import h5py
import hdf5plugin  # noqa: F401  (importing it registers Blosc, Zstandard and other filters)
import numpy as np

from pulsemap.arrays import Array, Floats
from pulsemap.errors import ScanError

SIGNATURE = b"\x89HDF\r\n\x1a\n"
LIBRARY_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError)
COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
LONGEST_VECTOR = 100_000_000


def damaged(path: Path) -> ScanError:
    return ScanError(f"{path.name} is truncated or damaged: copy or export it again.")


def file_name(node: h5py.HLObject) -> str:
    return Path(node.file.filename).name


def text(node: h5py.HLObject, name: str) -> str | None:
    """A text attribute, stored as str, bytes or an array of one of them."""
    values = np.ravel(node.attrs.get(name, []))
    if values.size != 1:
        return None
    value = values[0]
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0 ")


def number(node: h5py.HLObject, name: str, *, positive: bool = True) -> float:
    """A required numeric attribute, stored as a scalar or an array of one."""
    where = file_name(node) if node.name == "/" else f"{node.name} in {file_name(node)}"
    if name not in node.attrs:
        raise ScanError(f"{where} lacks the attribute '{name}': add it, in SI units.")
    values = np.ravel(node.attrs[name])
    if values.size != 1 or values.dtype.kind not in "iuf" or not np.isfinite(values[0]):
        raise ScanError(f"The attribute '{name}' of {where} is not one finite number: correct it.")
    if positive and values[0] <= 0:
        raise ScanError(f"The attribute '{name}' of {where} must be above zero: correct it.")
    return float(values[0])


def vector(file: h5py.File, name: str, length: int | None = None, each: str = "") -> Floats | None:
    """An optional list of finite numbers, stored flat, as a row or as a column, with one value for `each` thing."""
    if name not in file:
        return None
    dataset, where = file[name], f"/{name} in {file_name(file)}"
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "iuf" or not dataset.size:
        raise ScanError(f"{where} is not a list of numbers: correct it.")
    if length is not None and dataset.size != length:
        raise ScanError(
            f"{where} has {dataset.size} values but /data has {length} {each}s: "
            "check that the axes of /data are frame, line, sample (MATLAB shows them reversed)."
        )
    if dataset.size > LONGEST_VECTOR or dataset.size != max(dataset.shape, default=1):
        raise ScanError(f"{where} has the shape {dataset.shape}: store it as one row or column.")
    values = np.ravel(dataset[()]).astype(float)
    if not np.isfinite(values).all():
        raise ScanError(f"{where} holds NaN or infinite values: replace them.")
    return values


def is_complex(dtype: np.dtype) -> bool:
    return dtype.kind == "c" or dtype.names in COMPLEX_FIELDS


class DatasetFrames:
    """A `FrameSource` on an open dataset. h5py itself serialises readers."""

    def __init__(self, dataset: h5py.Dataset, path: Path) -> None:
        self._file = dataset.file
        self._dataset = dataset
        self._path = path

    def read(self, start: int, stop: int, samples: slice) -> Array:
        try:
            data: Array = self._dataset[start:stop, ..., samples]
        except LIBRARY_ERRORS as error:
            raise damaged(self._path) from error
        if data.dtype.names:
            real, imaginary = data.dtype.names
            return np.asarray(data[real] + 1j * data[imaginary], np.complex64)
        return data

    def close(self) -> None:
        self._file.close()
