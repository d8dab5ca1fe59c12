"""Grey levels from a colour picture of a screen."""

import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.core.kernels import kernel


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
                for covered in range(
                    last_flow[column] + 1 if row - last_flow[column] <= 4 else row, row + 1
                ):
                    grey[column, covered] = 0
                last_flow[column] = row
    return grey
