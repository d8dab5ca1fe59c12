"""Grey levels from a colour picture of a screen."""

import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.core.kernels import kernel


def is_tinted(rgb: Array) -> bool:
    """Tell whether the tissue itself is drawn in a strong colour, so that colour is not flow.

    Parameters
    ----------
    rgb : ndarray of uint8
        (row, column, 3).

    Returns
    -------
    bool
        True if blacking out strong colours would remove over half of what is not dark.
    """
    bright = np.count_nonzero(grey_lines(rgb, True) > 30)
    bright_without_colour = np.count_nonzero(grey_lines(rgb, False) > 30)
    return bool(bright_without_colour < 0.5 * bright)


def grey_lines(rgb: Array, tinted: bool) -> Array:
    """Convert a colour picture to lines of grey levels.

    Colour flow is painted over blood, so strongly coloured pixels become black, as blood is.

    Parameters
    ----------
    rgb : ndarray of uint8
        (row, column, 3).
    tinted : bool
        From `is_tinted`. If True, no pixel is taken for flow.

    Returns
    -------
    ndarray of uint8
        (column, row).
    """
    return _grey_lines(np.require(rgb, np.uint8, ["C", "W"]), tinted)


@kernel
def _grey_lines(rgb: Array, tinted: bool) -> Array:
    rows, columns, _ = rgb.shape
    grey = np.empty((columns, rows), np.uint8)
    last_flow = np.full(columns, -rows)
    for row in range(rows):
        for column in range(columns):
            red = np.int32(rgb[row, column, 0])
            green = np.int32(rgb[row, column, 1])
            blue = np.int32(rgb[row, column, 2])
            brightest = max(red, green, blue)
            chroma = brightest - min(red, green, blue)
            flow = not tinted and chroma > 40 and 2 * chroma > brightest
            grey[column, row] = (77 * red + 150 * green + 29 * blue + 128) >> 8
            if flow:
                # Interlaced capture keeps the colour of only some rows, and leaves grey stripes
                # between them.
                top = last_flow[column] + 1 if row - last_flow[column] <= 4 else row
                for covered in range(top, row + 1):
                    grey[column, covered] = 0
                last_flow[column] = row
    return grey
