"""Where the ultrasound image lies within a picture of a scanner's screen.

Tissue is speckle: broad, uneven, and in a cine never quite still. Writing is thin, and panels and
margins are flat.
"""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from pulsemap.core.arrays import Floats, Mask
from pulsemap.imaging.bmode import GREY_RANGE, BMode
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import Scan

# pixels along the shorter side of the screens for which the sizes below are written
USUAL_SIDE = 600
STROKE = 4  # pixels, which no stroke of a letter fills
PATCH = 13  # pixels across the smallest patch of tissue
LEAST_GRAIN = 0.5 / 255  # of white, from one pixel to the next
GRAINY = 0.3  # the share of a patch's pixels that must differ from their neighbour
SMALLEST_PIECE = 0.02  # of the largest piece of tissue
SHARED_WIDTH = 0.6  # of a piece's width that must lie above or below the rest of the image
LIVE = 0.15  # of the largest piece's change from frame to frame, below which a piece is frozen
SAMPLED_FRAMES, SAMPLED_SPAN = 4, 30


@dataclass(frozen=True, eq=False)
class ImageArea:
    """The part of a frame that shows echoes.

    Attributes
    ----------
    mask : ndarray (line, sample) of bool
        True within the image. Its outline is convex, so it holds the lumen and any shadow.
    lines, samples : slice
        The rectangle around the mask.
    """

    mask: Mask
    lines: slice
    samples: slice

    def holds(self, geometry: Geometry, point: tuple[float, float]) -> bool:
        """Test whether a point of the frame lies within the image.

        Parameters
        ----------
        geometry : Geometry
            Of the scan.
        point : (float, float)
            (x, z) in m.

        Returns
        -------
        bool
        """
        line, depth = geometry.locate(np.array(point[0]), np.array(point[1]))
        sample = (depth - geometry.first_depth) / geometry.depth_step
        return bool(
            geometry.covers(line, depth) and self.mask[round(float(line)), round(float(sample))]
        )


# Kept for each scan, since finding the walls and every export ask for it.
_found: WeakKeyDictionary[Scan, ImageArea | None] = WeakKeyDictionary()


def find_image_area(scan: Scan) -> ImageArea | None:
    """Find the ultrasound image in a video, a picture or a DICOM file.

    Parameters
    ----------
    scan : Scan
        Any scan that has an image.

    Returns
    -------
    ImageArea or None
        The whole frame for a scan that is no picture of a screen. None for a screen that shows no
        speckle.
    """
    if scan not in _found:
        _found[scan] = _image_area(scan)
    return _found[scan]


def _image_area(scan: Scan) -> ImageArea | None:
    shape = scan.lines, scan.geometry.samples
    if scan.pixel_size is None:
        return ImageArea(np.ones(shape, bool), slice(0, shape[0]), slice(0, shape[1]))
    step = max(round(min(shape) / USUAL_SIDE), 1)
    grey = _sampled_frames(scan, step)
    pieces, count = ndimage.label(_speckle(grey.max(axis=0)))
    if count == 0:
        return None
    tissue = np.isin(pieces, _pieces_of_one_image(pieces, count, np.ptp(grey, axis=0)))
    mask = _outline(tissue, step, shape)
    return ImageArea(mask, *ndimage.find_objects(mask.view(np.uint8))[0])


def _sampled_frames(scan: Scan, step: int) -> Floats:
    """(frame, line, sample) from 0 for black to 1 for white, at every `step`th pixel."""
    frames = np.unique(
        np.linspace(0, min(scan.frames - 1, SAMPLED_SPAN), SAMPLED_FRAMES).astype(int)
    )
    stored = np.stack([scan.read(frame, frame + 1)[0, ::step, ::step] for frame in frames])
    return np.asarray(1 + BMode(scan).decibels(stored) / GREY_RANGE)


def _speckle(grey: Floats) -> Mask:
    """The patches that are brighter than the background, and uneven even without thin strokes."""
    broad = ndimage.grey_opening(grey, (STROKE, STROKE))
    lit = broad > np.quantile(broad[::4, ::4], 0.02) + 3 * LEAST_GRAIN
    # The border of a panel is uneven in one direction, and so is a grey scale. Speckle is uneven
    # in both.
    for axis in (0, 1):
        uneven = np.abs(np.diff(broad, axis=axis, append=broad.take([-1], axis))) > LEAST_GRAIN
        share = ndimage.uniform_filter(uneven.astype(np.float32), PATCH)
        lit &= share > (GRAINY if axis else GRAINY / 2)
    cores = ndimage.minimum_filter(lit, (PATCH, PATCH // 2))
    return np.asarray(ndimage.maximum_filter(cores, (PATCH, PATCH // 2)))


def _pieces_of_one_image(pieces: np.ndarray, count: int, change: Floats) -> list[int]:
    """The labels of the largest piece of tissue, and of those above and below it past a lumen."""
    sizes = np.bincount(pieces.ravel(), minlength=count + 1)[1:]
    changes = np.bincount(pieces.ravel(), change.ravel(), count + 1)[1:] / sizes
    widths = [across for across, _ in ndimage.find_objects(pieces)]
    largest, *others = np.argsort(-sizes).tolist()
    kept = [largest]
    left, right = widths[largest].start, widths[largest].stop
    for piece in others:
        start, stop = widths[piece].start, widths[piece].stop
        shared = (min(stop, right) - max(start, left)) / min(stop - start, right - left)
        large = sizes[piece] >= SMALLEST_PIECE * sizes[largest]
        if large and shared >= SHARED_WIDTH and changes[piece] >= LIVE * changes[largest]:
            kept.append(piece)
            left, right = min(left, start), max(right, stop)
    return [piece + 1 for piece in kept]


def _outline(tissue: Mask, step: int, shape: tuple[int, int]) -> Mask:
    """The tissue's convex hull at full size, widened by what removing the strokes wore off."""
    from scipy.spatial import ConvexHull  # slow to load, and only screens need it

    lines = np.flatnonzero(tissue.any(axis=1))
    tops = tissue[lines].argmax(axis=1)
    bottoms = tissue.shape[1] - 1 - tissue[lines, ::-1].argmax(axis=1)
    margin = math.ceil(STROKE / 2)
    corners = [
        np.column_stack([ends, lines + sideways])
        for ends in (tops - margin, bottoms + margin)
        for sideways in (-margin, margin)
    ]
    points = step * np.concatenate(corners)
    canvas = Image.new("1", (shape[1], shape[0]))
    ImageDraw.Draw(canvas).polygon(points[ConvexHull(points).vertices].ravel().tolist(), fill=1)
    return np.asarray(np.asarray(canvas, np.uint8) > 0)
