"""The size of a DICOM picture's pixels, and where on it the tissue is."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.formats.screens.dicom_values import number, numbers, of_frames

if TYPE_CHECKING:
    from pydicom import Dataset

PLANE = 1  # a RegionSpatialFormat
TISSUE, COLOUR_FLOW = 1, 2  # values of RegionDataType
CENTIMETRES = 3  # a code of PhysicalUnitsXDirection and PhysicalUnitsYDirection
CORNERS = [f"RegionLocation{corner}" for corner in ("MinX0", "MinY0", "MaxX1", "MaxY1")]
OVERHANG = 0.03  # of the picture, by which a region may pass its edge
APART = 0.03  # by which two statements of a pixel's size may differ
PLACEHOLDER = 1e-3  # m: what software writes for a pixel whose size it does not know
NOT_A_SCALE = "The file's pixel size of exactly 1 mm is a placeholder, and was not used."


class Region(NamedTuple):
    """A calibration region of the picture.

    Attributes
    ----------
    left, top, right, bottom : int
        Its bounds in pixels, with both ends included.
    width, height : float
        Of one pixel, in metres.
    """

    left: int
    top: int
    right: int
    bottom: int
    width: float
    height: float


def regions_of(header: "Dataset") -> list[Region]:
    """Finds the calibration regions that show tissue in a plane.

    Parameters
    ----------
    header : Dataset
        The file as pydicom read it.

    Returns
    -------
    list of Region
        Those of tissue with a plausible scale, or failing that those of colour flow over it.
    """
    found: dict[int, list[Region]] = {TISSUE: [], COLOUR_FLOW: []}
    whole = 0, 0, header.Columns - 1, header.Rows - 1
    for each in header.get("SequenceOfUltrasoundRegions") or []:
        width, height = (1e-2 * abs(number(each, f"PhysicalDelta{axis}")) for axis in "XY")
        units = {number(each, f"PhysicalUnits{axis}Direction") for axis in "XY"}
        scaled = units == {CENTIMETRES} and 1e-7 < min(width, height) <= max(width, height) < 1e-2
        kind = int(number(each, "RegionDataType"))
        if scaled and number(each, "RegionSpatialFormat") == PLANE and kind in found:
            corners = []
            for key, edge in zip(CORNERS, whole, strict=True):
                values = numbers(each, key)
                corners.append(int(values[0] if values.size else edge))
            left, top, right, bottom = corners
            found[kind].append(Region(left, top, right, bottom, width, height))
    return found[TISSUE] or found[COLOUR_FLOW]


def regions_fit(regions: list[Region], rows: int, columns: int) -> bool:
    """Whether regions lie within the picture, as they may not in one that was shrunk.

    Parameters
    ----------
    regions : list of Region
        From `regions_of`.
    rows, columns : int
        The picture's size in pixels.

    Returns
    -------
    bool
        True if each has an area, and none passes the edge by more than `OVERHANG`.
    """
    return all(
        each.left < each.right <= (1 + OVERHANG) * columns
        and each.top < each.bottom <= (1 + OVERHANG) * rows
        for each in regions
    )


def scale(regions: list[Region], header: "Dataset", provenance: Provenance) -> tuple[Stated, float]:
    """Finds the size of a picture's pixels.

    Parameters
    ----------
    regions : list of Region
        From `regions_of`.
    header : Dataset
        As pydicom read it.
    provenance : Provenance
        Of this reading, which takes the facts, doubts and notes.

    Returns
    -------
    height : Stated
        Of a pixel, in metres.
    aspect : float
        Its width over its height.
    """
    listed = [
        numbers(each, "PixelSpacing")
        for each in (*of_frames(header, "PixelMeasuresSequence"), header)
    ]
    spacings = [
        (1e-3 * each[0], 1e-3 * each[1]) for each in listed if each.size == 2 and each.min() > 0
    ]
    in_regions = [(each.height, each.width) for each in regions]
    stated = in_regions + spacings
    sizes = [each for each in stated if not np.allclose(each, PLACEHOLDER, rtol=1e-6, atol=0)]
    if not sizes:
        if stated:
            provenance.notes.append(NOT_A_SCALE)
        shape = numbers(header, "PixelAspectRatio")
        aspect = float(shape[1] / shape[0]) if shape.size == 2 and shape.min() > 0 else 1.0
        return ABSENT, aspect
    height, width = sizes[0]
    by_region = sizes[0] in in_regions
    rows, columns = header.Rows, header.Columns
    doubt = None
    if by_region and not regions_fit(regions, rows, columns):
        doubt = (
            f"The scale cannot be trusted, as its calibration region reaches ({regions[0].right}, "
            f"{regions[0].bottom}) "
            f"in a picture of {columns} by {rows} pixels, which was probably shrunk: "
            "measure the pixel size on the picture's ruler (--pixel-size)."
        )
    elif by_region and not np.allclose(in_regions, sizes[0], rtol=1e-3, atol=0):
        doubt = (
            "The picture has regions of different scale: "
            "give the pixel size of the one that shows the artery."
        )
    # Sorted, as some devices swap rows and columns.
    elif not np.allclose(np.sort(sizes), sorted(sizes[0]), rtol=APART, atol=0):
        other = max((each[0] for each in sizes), key=lambda each: abs(each - height))
        doubt = (
            f"The file states the scale as both {1e3 * height:.4g} and {1e3 * other:.4g} mm a "
            "pixel: "
            "measure it on the picture's ruler (--pixel-size)."
        )
    origin = "from the calibration region" if by_region else "from PixelSpacing"
    return Stated(float(height), origin, doubt), float(width / height)
