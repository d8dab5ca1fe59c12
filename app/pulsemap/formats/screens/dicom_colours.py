"""From the values that a DICOM frame stores to what the screen showed.

Devices often declare the wrong colour space or palette. An ultrasound picture is mostly grey or
black, so its first frame can tell.
"""

from collections.abc import Callable

import numpy as np
from pydicom import Dataset
from pydicom.pixels.processing import apply_color_lut, convert_color_space

from pulsemap.core.arrays import Array
from pulsemap.formats.provenance import Provenance
from pulsemap.formats.screens.dicom_values import numbers

COLOURS = ("Red", "Green", "Blue")
CLEARLY = 0.2  # share of the pixels by which one reading must beat the declared one
NOISE = 6  # levels by which compression may tint a grey


def grey_shares(values: Array) -> tuple[float, float]:
    """Measures how much of a picture is grey, if it is RGB and if it is YBR.

    Parameters
    ----------
    values : ndarray
        (row, column, 3) stored values.

    Returns
    -------
    as_rgb, as_ybr : float
        The share of its pixels, from 0 to 1.
    """
    sample = _as_bytes(values[::3, ::3]).astype(int)
    as_rgb = np.ptp(sample, axis=-1) <= NOISE
    as_ybr = np.abs(sample[..., 1:] - 128).max(axis=-1) <= NOISE
    return float(as_rgb.mean()), float(as_ybr.mean())


def grey_detail(values: Array) -> float:
    """Measures how much of a picture is exactly grey, as RGB or as YBR, and not flat.

    Flat areas do not count, as they look grey in whichever order their bytes are read.

    Parameters
    ----------
    values : ndarray
        (row, column, 3) stored values.

    Returns
    -------
    float
        The share of its pixels that are in a row of three different greys, from 0 to 1.
    """
    sample = _as_bytes(values[::3]).astype(int)
    grey = (np.ptp(sample, axis=-1) == 0) | (sample[..., 1:] == 128).all(axis=-1)
    left, middle, right = sample[:, :-2, 0], sample[:, 1:-1, 0], sample[:, 2:, 0]
    varied = (left != middle) & (middle != right) & (left != right)
    all_grey = grey[:, :-2] & grey[:, 1:-1] & grey[:, 2:]
    return float(np.sum(all_grey & varied) / grey.size)


def colouring(header: Dataset, first: Array, provenance: Provenance) -> Callable[[Array], Array]:
    """Works out how stored values were shown.

    Parameters
    ----------
    header : Dataset
        As pydicom read it.
    first : ndarray
        The stored values of the first frame, which outrank what is declared.
    provenance : Provenance
        Of this reading, which takes the facts, doubts and notes.

    Returns
    -------
    callable
        From stored values to (row, column) grey levels or (row, column, 3) RGB bytes.
    """
    declared = str(header.get("PhotometricInterpretation"))
    if first.ndim == 3:
        as_rgb, as_ybr = grey_shares(first)
        declared_ybr = declared.startswith(("YBR_FULL", "YBR_PARTIAL"))
        is_ybr = as_ybr > as_rgb if abs(as_ybr - as_rgb) > CLEARLY else declared_ybr
        if is_ybr != declared_ybr:
            provenance.notes.append(
                f"The colours are declared {declared}, "
                f"but were read as {'YBR' if is_ybr else 'RGB'}."
            )
        return _from_ybr if is_ybr else _as_bytes
    table = _palette(header, first) if declared == "PALETTE COLOR" else None
    if table is not None:
        descriptor = numbers(header, "RedPaletteColorLookupTableDescriptor")
        lowest = int(descriptor[1]) if descriptor.size == 3 else 0
        return lambda values: np.take(table, values.astype(int) - lowest, axis=0, mode="clip")
    if declared == "PALETTE COLOR":
        provenance.notes.append(
            "The declared palette is missing or blank, so the pixels were read as grey levels."
        )
    if declared == "MONOCHROME1":
        white = (1 << int(header.BitsStored)) - 1
        low = np.mean(first <= 0.1 * white)
        high = np.mean(first >= 0.9 * white)
        if low < high + CLEARLY:
            return lambda values: (white - values.astype(np.int64)).astype(values.dtype)
        provenance.notes.append(
            "The grey levels are declared inverted, but are mostly dark and were read as they are."
        )
    return lambda values: values


def _as_bytes(values: Array) -> Array:
    return np.asarray(values >> 8, np.uint8) if values.itemsize > 1 else values


def _from_ybr(values: Array) -> Array:
    return convert_color_space(_as_bytes(values), "YBR_FULL", "RGB")


def _palette(header: Dataset, first: Array) -> Array | None:
    """The palette as (entry, 3) bytes, or None if it is missing or blank.

    Its depth is judged by what its tables hold, and not by what is declared.
    """
    descriptor = numbers(header, "RedPaletteColorLookupTableDescriptor")
    entries = (int(descriptor[0]) or 2**16) if descriptor.size == 3 else 0
    stored = [header.get(f"{colour}PaletteColorLookupTableData") for colour in COLOURS]
    if all(isinstance(each, bytes) and each for each in stored):
        size = len(stored[0])
        if size not in (entries, 2 * entries):
            entries = 2 ** (8 * first.itemsize)
        word = "<u2" if header.file_meta.TransferSyntaxUID.is_little_endian else ">u2"
        in_bytes = size == entries and not (
            descriptor.size == 3 and descriptor[2] == 16 and first.max() < size // 2
        )
        table = np.column_stack(
            [np.frombuffer(each, "u1" if in_bytes else word) for each in stored]
        )
    elif entries and "SegmentedRedPaletteColorLookupTableData" in header:
        indices = int(descriptor[1]) + np.arange(entries, dtype=np.uint16)
        table = apply_color_lut(indices, header)[:, :3]
    else:
        return None
    if not np.ptp(table):
        return None
    return np.asarray(table >> 8 if table.max() > 255 else table, np.uint8)
