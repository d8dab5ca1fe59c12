"""Choosing the artery among the vessels in a scan."""

from typing import NamedTuple

import numpy as np

from pulsemap.errors import WallError
from pulsemap.progress import Progress, unwatched
from pulsemap.scan.scan import Scan
from pulsemap.walls.lumen import Lumen, find_lumens
from pulsemap.walls.picture import Picture
from pulsemap.walls.tracking import track_grey_sparsely
from pulsemap.walls.wall import Point

RIVAL = 0.4  # of the plainest vessel's evidence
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
    lumens = find_lumens(Picture.of(scan), click)
    if not lumens:
        if click is None:
            return Finding(None, "No artery was found: click inside the lumen, or draw both walls.")
        return Finding(None, "No artery was found around the chosen point: click inside the lumen, or draw both walls.")
    rivals = [lumen for lumen in lumens if lumen.evidence >= RIVAL * lumens[0].evidence]
    if len(rivals) == 1:
        return Finding(rivals[0])
    surges = []
    for number, lumen in enumerate(rivals):
        progress("Telling artery from vein", number / len(rivals))
        surges.append(_surge(scan, lumen))
    if max(surges) >= LEAST_SURGE:
        return Finding(rivals[int(np.argmax(surges))])
    return Finding(
        rivals[0], "More than one band could be the artery: check the walls, and click in the right lumen if need be."
    )


def _surge(scan: Scan, lumen: Lumen) -> float:
    """By how much the fastest widening exceeds the fastest narrowing, in diameters a second.

    An artery fills fast and empties slowly. A vein beside it is still, or is squeezed in the opposite rhythm.
    """
    instants = scan.frame_time[0] + np.arange(0, WATCHED_TIME, WATCH_INTERVAL)
    frames = np.unique([scan.frame_at(instant) for instant in instants])
    if frames.size < 5:
        return 0.0
    near, far = track_grey_sparsely(scan, lumen.anterior, lumen.posterior, frames)
    widening = np.median(np.diff(far, axis=0), axis=1) - np.median(np.diff(near, axis=0), axis=1)
    rate = widening / np.diff(scan.frame_time[frames])
    return float((rate.max() + rate.min()) / (far[0].mean() - near[0].mean()))
