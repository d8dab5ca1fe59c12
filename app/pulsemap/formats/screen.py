"""What videos and pictures share: they show a scanner's screen, in pixels of unknown size and perhaps in colour."""

from pathlib import Path

import numpy as np

from pulsemap.arrays import Array
from pulsemap.errors import CalibrationNeeded, ScanError
from pulsemap.kernels import kernel
from pulsemap.scan.geometry import Geometry

SMALLEST_SIDE = 16  # pixels


def pixel_geometry(
    path: Path, picture: Array, pixel_size: float | None, playback_rate: float | None = None, aspect: float = 1.0
) -> Geometry:
    """One line per column of a grey or colour `picture`, with (0, 0) at the centre of the top-left pixel.

    `aspect` is a pixel's width over its height.
    """
    rows, columns = picture.shape[:2]
    if min(columns, rows) < SMALLEST_SIDE:
        raise ScanError(f"{path.name} is only {columns} by {rows} pixels: export it at the scanner's own size.")
    if pixel_size is None:
        raise CalibrationNeeded(
            f"{path.name} does not state its scale: give the size of a pixel, in mm (--pixel-size).",
            picture=picture,
            aspect=aspect,
            timed=playback_rate is not None,
            playback_rate=playback_rate,
        )
    return Geometry.of(np.arange(columns) * pixel_size * aspect, 0.0, pixel_size, rows)


def is_tinted(rgb: Array) -> bool:
    """Whether the tissue itself is drawn in a strong colour, so that colour does not mean flow."""
    whole = grey_lines(rgb, True)
    return bool(np.count_nonzero(grey_lines(rgb, False) > 30) < 0.5 * np.count_nonzero(whole > 30))


def grey_lines(rgb: Array, tinted: bool) -> Array:
    """(column, row) grey levels of a (row, column, 3) picture.

    Colour flow is painted over blood, so strongly coloured pixels become black, as blood is.
    """
    return _grey_lines(np.require(rgb, np.uint8, ["C", "W"]), tinted)


@kernel
def _grey_lines(rgb: Array, tinted: bool) -> Array:
    rows, columns, _ = rgb.shape
    grey = np.empty((columns, rows), np.uint8)
    last_flow = np.full(columns, -rows)
    for row in range(rows):
        for column in range(columns):
            red, green, blue = (
                np.int32(rgb[row, column, 0]),
                np.int32(rgb[row, column, 1]),
                np.int32(rgb[row, column, 2]),
            )
            brightest = max(red, green, blue)
            chroma = brightest - min(red, green, blue)
            flow = not tinted and chroma > 40 and 2 * chroma > brightest
            grey[column, row] = (77 * red + 150 * green + 29 * blue + 128) >> 8
            if flow:
                # Interlaced capture keeps the colour of only some rows, and leaves grey stripes between them.
                for covered in range(last_flow[column] + 1 if row - last_flow[column] <= 4 else row, row + 1):
                    grey[column, covered] = 0
                last_flow[column] = row
    return grey
