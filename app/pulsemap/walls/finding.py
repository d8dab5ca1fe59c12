"""Choosing the artery among the vessels in a scan."""

from typing import NamedTuple

import numpy as np

from pulsemap.errors import WallError
from pulsemap.progress import Progress, unwatched
from pulsemap.scan.scan import Scan
from pulsemap.walls.lumen import Lumen, find_lumens
from pulsemap.walls.picture import Picture
from pulsemap.walls.tracking import GOOD_QUALITY, track_grey_sparsely
from pulsemap.walls.wall import Point, crossings

RIVAL = 0.45  # of the plainest vessel's evidence
CLOSE = 0.6  # of the likeliest vessel's likeness
UNEVEN = 0.15  # variation in diameter that halves the likeness
SLENDER = 2.0  # diameters in the length of a vessel
LEAST_CONFIDENCE = 0.4
WATCHED_TIME = 2.5  # s
WATCH_INTERVAL = 0.03  # s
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
    progress("Finding the walls", 0.0)
    lumens = [lumen for lumen in find_lumens(Picture.of(scan), click) if _in_image(scan, lumen)]
    if click is not None:
        missed = "No artery was found around the chosen point: click inside the lumen, or draw both walls."
        return Finding(lumens[0]) if lumens else Finding(None, missed)
    rivals = [lumen for lumen in lumens if lumen.plain or lumen.evidence >= RIVAL * lumens[0].evidence]
    if len(rivals) > 1 or (rivals and not rivals[0].plain):
        surges = []
        for number, lumen in enumerate(rivals):
            progress("Telling artery from vein", number / len(rivals))
            surges.append(_surge(scan, lumen))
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


def _surge(scan: Scan, lumen: Lumen) -> float:
    """By how much the fastest widening exceeds the fastest narrowing, in diameters a second.

    An artery fills fast and empties slowly. A vein beside it is still, or is squeezed in the opposite rhythm.
    """
    instants = scan.frame_time[0] + np.arange(0, WATCHED_TIME, WATCH_INTERVAL)
    frames = np.unique([scan.frame_at(instant) for instant in instants])
    if frames.size < 5:
        return 0.0
    near, near_quality = track_grey_sparsely(scan, lumen.anterior, "anterior", frames)
    far, far_quality = track_grey_sparsely(scan, lumen.posterior, "posterior", frames)
    if min(np.median(quality, axis=1).min() for quality in (near_quality, far_quality)) < GOOD_QUALITY:
        return 0.0  # a lost wall jumps, and that is no pulse
    widening = np.median(np.diff(far, axis=0), axis=1) - np.median(np.diff(near, axis=0), axis=1)
    rate = widening / np.diff(scan.frame_time[frames])
    return float((rate.max() + rate.min()) / (far[0].mean() - near[0].mean()))
