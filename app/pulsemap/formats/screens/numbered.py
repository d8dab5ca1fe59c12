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

SHORTEST_CINE = 12
ALIKE = 0.7


def numbered(folder: Path) -> dict[int, Path]:
    """The pictures in order of their numbers. Empty unless all their names differ in one number alone."""
    paths = pictures_in(folder)
    parts = [re.split(r"(\d+)", each.name) for each in paths]
    if len(paths) < 2 or len({len(each) for each in parts}) > 1:
        return {}
    varying = [
        place for place, values in enumerate(zip(*parts, strict=True)) if len(set(values)) > 1
    ]
    if len(varying) != 1 or varying[0] % 2 == 0:
        return {}
    found = {int(each[varying[0]]): path for each, path in zip(parts, paths, strict=True)}
    return dict(sorted(found.items())) if len(found) == len(paths) else {}


def is_cine(folder: Path) -> bool:
    """Rather than a set of stills: there are many, and the middle of each is much like that of the next."""
    with suppress(OSError, ScanError), np.errstate(all="ignore"):
        paths = list(numbered(folder).values())
        if len(paths) >= SHORTEST_CINE:
            likeness = [
                _likeness(*map(load, paths[n : n + 2]))
                for n in (0, len(paths) // 2, len(paths) - 2)
            ]
            return bool(np.median(likeness) > ALIKE)
    return False


def _likeness(one: Array, other: Array) -> float:
    middle = tuple(slice(length // 4, -length // 4) for length in one.shape[:2])
    return (
        float(np.corrcoef(one[middle].ravel(), other[middle].ravel())[0, 1])
        if one.shape == other.shape
        else 0.0
    )


def read(provenance: Provenance) -> Scan:
    found = numbered(provenance.path)
    if not found:
        raise ScanError(
            f"{provenance.name} is a folder, and not one of pictures whose names differ only in a number: choose a file."
        )
    provenance.format = f"folder of {len(found)} numbered pictures"
    paths, steps = list(found.values()), np.diff(np.array(list(found), float))
    slots = None
    if np.ptp(steps):
        provenance.notes.append(
            "The pictures' numbers are uneven, and each was timed by its number."
        )
        slots = np.append(0, np.cumsum(steps / np.quantile(steps, 0.5, method="lower")))
    pictures = Pictures(lambda frame: load(paths[frame]), provenance.path)
    return screen_scan(provenance, pictures, len(paths), slots=slots)
