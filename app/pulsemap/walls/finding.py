"""Choosing the artery among the vessels in a scan."""

from typing import NamedTuple

import numpy as np

from pulsemap.errors import WallError
from pulsemap.progress import Progress, unwatched
from pulsemap.scan.enlarged import enlarged
from pulsemap.scan.scan import Scan
from pulsemap.walls.edges import snap
from pulsemap.walls.lumen import Lumen, find_lumens
from pulsemap.walls.picture import Picture, still_echoes
from pulsemap.walls.surge import surge
from pulsemap.walls.wall import Point, Side, Wall, crossings
from pulsemap.walls.zoom import other_zooms, usual_zoom

RIVAL = 0.45  # of the plainest vessel's evidence
CLOSE = 0.6  # of the likeliest vessel's likeness
UNEVEN = 0.15  # variation in diameter that halves the likeness
SLENDER = 2.0  # diameters in the length of a vessel
LEAST_CONFIDENCE = 0.4
LEAST_SURGE = 0.1  # diameters a second


class Finding(NamedTuple):
    """The artery if there is one, and anything that the user should know about the choice."""

    lumen: Lumen | None
    remark: str | None = None


def find_artery(scan: Scan, click: Point | None = None, progress: Progress = unwatched) -> Finding:
    """Both walls in the first frame: of the vessel that holds `click`, or else of the likeliest artery."""
    if click is not None and not scan.geometry.covers(*scan.geometry.locate(np.array(click[0]), np.array(click[1]))):
        raise WallError(
            f"The point ({1e3 * click[0]:g}, {1e3 * click[1]:g}) mm is off the image: choose one in the lumen."
        )
    zoom = usual_zoom(scan)
    finding = _at_zoom(scan, zoom, click, progress)
    # Among the small vessels of a mouse, the plainest is often a vein, with the artery too narrow to be seen beside it.
    if finding.lumen is not None and (zoom <= 1 or click is not None or _pulses(scan, finding.lumen, zoom)):
        return finding
    for zoom in other_zooms(scan):
        other = _at_zoom(scan, zoom, click, progress)
        if other.lumen is not None and (click is not None or _pulses(scan, other.lumen, zoom)):
            return other
    return finding


def snap_wall(scan: Scan, wall: Wall, side: Side) -> Wall:
    """The drawn wall, moved onto the nearest boundary of the lumen."""
    zoom = usual_zoom(scan)
    return snap(Picture.of(enlarged(scan, zoom), wall.frame), wall.enlarged(zoom), side).enlarged(1 / zoom)


def _pulses(scan: Scan, lumen: Lumen, zoom: float) -> bool:
    return surge(enlarged(scan, zoom), lumen.enlarged(zoom), zoom) >= LEAST_SURGE


def _at_zoom(scan: Scan, zoom: float, click: Point | None, progress: Progress) -> Finding:
    """Where the first frame leaves doubt, the motion in later ones tells the walls from clutter."""
    progress("Finding the walls", 0.0)
    large, point = enlarged(scan, zoom), click and (zoom * click[0], zoom * click[1])
    lumen, remark = _in_picture(large, Picture.of(large), point, zoom, progress)
    if (lumen is None or not lumen.clear) and (clutter := still_echoes(large)) is not None:
        progress("Telling the walls from clutter", 0.0)
        moving = _in_picture(large, Picture.of(large, clutter=clutter), point, zoom, progress)
        if moving.lumen is not None and (lumen is None or moving.lumen.evidence > lumen.evidence):
            lumen, remark = moving
    return Finding(lumen and lumen.enlarged(1 / zoom), remark)


def _in_picture(scan: Scan, picture: Picture, click: Point | None, zoom: float, progress: Progress) -> Finding:
    lumens = [lumen for lumen in find_lumens(picture, click) if _in_image(scan, lumen)]
    if click is not None:
        missed = "No artery was found around the chosen point: click inside the lumen, or draw both walls."
        return Finding(lumens[0]) if lumens else Finding(None, missed)
    rivals = [lumen for lumen in lumens if lumen.plain or lumen.evidence >= RIVAL * lumens[0].evidence]
    if len(rivals) > 1 or (rivals and not rivals[0].plain):
        surges = []
        for number, lumen in enumerate(rivals):
            progress("Telling artery from vein", number / len(rivals))
            surges.append(surge(scan, lumen, zoom))
        if max(surges) >= LEAST_SURGE:
            return Finding(rivals[int(np.argmax(surges))])
    return _by_looks(rivals, scan)


def _is_long(lumen: Lumen, scan: Scan) -> bool:
    """A dark patch is no vessel, unless the image is too narrow to show that."""
    left, right = scan.geometry.bounds[:2]
    length = float(np.ptp(lumen.posterior.curve()[0]))
    return scan.lines == 1 or length >= min(SLENDER * float(lumen.diameters.mean()), 0.6 * (right - left))


def _by_looks(rivals: list[Lumen], scan: Scan) -> Finding:
    """Without a pulse to go by. An artery keeps its width, and in the neck and the arm it lies under its vein."""
    if not any(lumen.plain for lumen in rivals):
        return Finding(None, "No artery was found: click inside the lumen, or draw both walls.")

    def likeness(lumen: Lumen) -> float:
        uneven = float(lumen.diameters.std() / lumen.diameters.mean())
        return lumen.evidence * (1.0 if lumen.plain else 0.5) / (1 + (uneven / UNEVEN) ** 2)

    best, *others = sorted(rivals, key=likeness, reverse=True)
    close = [lumen for lumen in others if likeness(lumen) > CLOSE * likeness(best)]
    if not best.plain or any(lumen.depth > best.depth for lumen in close):
        return Finding(None, "More than one band could be the artery: click inside the right lumen.")
    if max(best.confidence.values()) < LEAST_CONFIDENCE or not _is_long(best, scan):
        return Finding(None, "No band is as long and clear as an artery: click inside the lumen, or draw both walls.")
    doubt = "The band above could also be the artery: check the walls, and click in the right lumen if need be."
    return Finding(best, doubt if close else None)


def _in_image(scan: Scan, lumen: Lumen) -> bool:
    try:
        crossings(lumen.anterior, "anterior", scan.geometry)
        crossings(lumen.posterior, "posterior", scan.geometry)
    except WallError:
        return False
    return True
