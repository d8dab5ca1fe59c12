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


def tidied(decibels: Floats) -> Floats:
    """Of a grey (line, sample) picture."""
    grey = np.clip(1 + decibels / GREY_RANGE, 0, None)
    opened = grey_opening(grey, (STROKE, STROKE))
    ink = maximum_filter(grey - opened > INK, STROKE)
    grey = np.where(ink, opened, grey)
    calm = uniform_filter(grey, 5)
    tissue = calm[calm > BLACK]
    if tissue.size:
        usual, white = np.percentile(tissue, [60, 99.5])
        if usual < white:
            grey = (grey / white) ** np.clip(
                np.log(USUAL_TISSUE) / np.log(usual / white), STRONGEST_CURVE, 1
            ) * max(white, DIMMEST_WHITE)
    return np.asarray(GREY_RANGE * (grey - 1))
