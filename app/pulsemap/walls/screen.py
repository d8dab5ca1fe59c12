"""Undoing what a scanner's screen does to an image: its writing, and its choice of grey curve."""

import numpy as np
from scipy.ndimage import grey_opening, maximum_filter, uniform_filter

from pulsemap.core.arrays import Floats
from pulsemap.imaging.bmode import GREY_RANGE

STROKE = 3  # pixels, which a drawn line does not fill and an echo does
INK = 0.35  # of the grey range, by which a drawn line stands out
BLACK = 0.02
USUAL_TISSUE = 0.35  # of white
DIMMEST_WHITE = 0.8
STRONGEST_CURVE = 0.4  # exponent


def undo_screen_effects(decibels: Floats) -> Floats:
    """Remove thin drawn lines from a grey picture, and bring dark tissue to a usual brightness.

    Parameters
    ----------
    decibels : ndarray (line, sample)
        Nominal decibels, from -GREY_RANGE for black to 0 for white.

    Returns
    -------
    ndarray (line, sample)
        On the same scale.
    """
    grey = np.clip(1 + decibels / GREY_RANGE, 0, None)
    opened = grey_opening(grey, (STROKE, STROKE))
    ink = maximum_filter(grey - opened > INK, STROKE)
    grey = np.where(ink, opened, grey)
    smooth = uniform_filter(grey, 5)
    tissue = smooth[smooth > BLACK]
    if tissue.size:
        usual, white = np.percentile(tissue, [60, 99.5])
        if usual < white:
            exponent = np.clip(np.log(USUAL_TISSUE) / np.log(usual / white), STRONGEST_CURVE, 1)
            grey = (grey / white) ** exponent * max(white, DIMMEST_WHITE)
    return np.asarray(GREY_RANGE * (grey - 1))
