"""A folder of numbered pictures, as one cine."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.core.errors import ScanError
from pulsemap.core.files import pictures_in
from pulsemap.formats.provenance import Provenance
from pulsemap.formats.screens.picture import load
from pulsemap.formats.screens.screen import Pictures, screen_scan
from pulsemap.scan.scan import Scan

SHORTEST_CINE = 12  # pictures
ALIKE = 0.7  # correlation between neighbouring pictures, above which they are a cine


def numbered(folder: Path) -> dict[int, Path]:
    """Lists a folder's pictures in order of the numbers in their names.

    Parameters
    ----------
    folder : Path
        Where they are.

    Returns
    -------
    dict of int to Path
        Empty unless there are several, and all their names differ in one number alone.
    """
    paths = pictures_in(folder)
    parts = [re.split(r"(\d+)", each.name) for each in paths]
    if len(paths) < 2 or len({len(each) for each in parts}) > 1:
        return {}
    varying = [
        place for place, values in enumerate(zip(*parts, strict=True)) if len(set(values)) > 1
    ]
    # Splitting leaves the numbers at the odd places.
    if len(varying) != 1 or varying[0] % 2 == 0:
        return {}
    found = {int(each[varying[0]]): path for each, path in zip(parts, paths, strict=True)}
    return dict(sorted(found.items())) if len(found) == len(paths) else {}


def is_cine(folder: Path) -> bool:
    """Whether a folder's pictures are one cine, and not a set of stills.

    Parameters
    ----------
    folder : Path
        Where they are.

    Returns
    -------
    bool
        True if there are many numbered ones, and at three places the middle of one is mostly much
        like that of the next. False if they cannot be read.
    """
    with suppress(OSError, ScanError), np.errstate(all="ignore"):
        paths = list(numbered(folder).values())
        if len(paths) >= SHORTEST_CINE:
            starts = (0, len(paths) // 2, len(paths) - 2)
            likeness = [_likeness(load(paths[n]), load(paths[n + 1])) for n in starts]
            return bool(np.median(likeness) > ALIKE)
    return False


def _likeness(one: Array, other: Array) -> float:
    """The correlation between the middles of two pictures."""
    if one.shape != other.shape:
        return 0.0
    middle = tuple(slice(length // 4, -length // 4) for length in one.shape[:2])
    return float(np.corrcoef(one[middle].ravel(), other[middle].ravel())[0, 1])


def read(provenance: Provenance) -> Scan:
    """Opens a folder of numbered pictures. Gaps in the numbers become gaps in time.

    Parameters
    ----------
    provenance : Provenance
        Names the folder, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Scan
        B-mode, with one frame for each picture.

    Raises
    ------
    ScanError
        If the pictures' names do not differ in one number alone.
    """
    found = numbered(provenance.path)
    if not found:
        raise ScanError(
            f"{provenance.name} is a folder, and not one of pictures whose names differ only in a "
            "number: choose a file."
        )
    provenance.format = f"folder of {len(found)} numbered pictures"
    paths = list(found.values())
    steps = np.diff(np.array(list(found), float))
    slots = None
    if np.ptp(steps):
        provenance.notes.append(
            "The pictures' numbers are uneven, and each was timed by its number."
        )
        usual_step = np.quantile(steps, 0.5, method="lower")
        slots = np.append(0, np.cumsum(steps / usual_step))
    pictures = Pictures(lambda frame: load(paths[frame]), provenance.path)
    return screen_scan(provenance, pictures, len(paths), slots=slots)
