"""Choosing the artery among the vessels in a scan."""

from typing import NamedTuple

import numpy as np

from pulsemap.core.errors import WallError
from pulsemap.core.progress import Progress, no_progress
from pulsemap.scan.enlarged import enlarged
from pulsemap.scan.scan import Scan
from pulsemap.walls.area import ImageArea, find_image_area
from pulsemap.walls.edges import snap
from pulsemap.walls.lumen import Lumen, find_lumens
from pulsemap.walls.picture import Picture, still_echoes
from pulsemap.walls.steadying import mean_picture, place_by_cine
from pulsemap.walls.surge import surge
from pulsemap.walls.wall import Point, Side, Wall, crossings
from pulsemap.walls.zoom import other_zooms, usual_zoom

RIVAL = 0.45  # of the plainest vessel's evidence
CLOSE = 0.6  # of the likeliest vessel's likeness
UNEVEN = 0.15  # variation in diameter that halves the likeness
SLENDER = 2.0  # diameters in the length of a vessel
LEAST_CONFIDENCE = 0.4
FAINT_CONFIDENCE = 0.5  # in both walls together, of a band that only its pulse marks as an artery
NO_ARTERY = "No artery was found: click inside the lumen, or draw both walls."
LEAST_SURGE = 0.1  # diameters a second
FAINT_SURGE = 0.02  # which doubles the likeness
TOUCHING = 0.6  # diameters between an artery and the vein that lies on it, at most
AS_VEIN = 0.5  # what is left of the likeness of a band that lies on another


class Finding(NamedTuple):
    """What a search for the artery came to.

    Attributes
    ----------
    lumen : Lumen or None
        The artery, if there is one.
    remark : str or None
        What the user should know about the choice, or why none was made.
    candidates : tuple of Lumen
        The other bands that could be the artery.
    """

    lumen: Lumen | None
    remark: str | None = None
    candidates: tuple[Lumen, ...] = ()


def find_artery(
    scan: Scan, click: Point | None = None, progress: Progress = no_progress
) -> Finding:
    """Find both walls of the artery in the first frame.

    Parameters
    ----------
    scan : Scan
        Any scan that has an image.
    click : (float, float) or None
        (x, z) in m of a point in the wanted lumen. Without it, the likeliest artery is chosen.
    progress : Progress
        Is told of each stage.

    Returns
    -------
    Finding

    Raises
    ------
    WallError
        If `click` is off the image.
    """
    if click is not None:
        line, depth = scan.geometry.locate(np.array(click[0]), np.array(click[1]))
        if not scan.geometry.covers(line, depth):
            raise WallError(
                f"The point ({1e3 * click[0]:g}, {1e3 * click[1]:g}) mm is off the image: "
                "choose one in the lumen."
            )
    area = find_image_area(scan)
    if click is None and area is None:
        return Finding(
            None,
            "No ultrasound image was found in this picture: "
            "click inside the lumen, or draw both walls.",
        )
    if click is not None and area is not None and not area.holds(scan.geometry, click):
        area = None  # the user knows better
    zoom = usual_zoom(scan)
    finding = _at_zoom(scan, area, zoom, click, progress)
    # Among the small vessels of a mouse, the plainest is often a vein, with the artery too narrow
    # to be seen beside it.
    if finding.lumen is not None and (
        zoom <= 1 or click is not None or _pulses(scan, finding.lumen, zoom)
    ):
        return finding
    for zoom in other_zooms(scan):
        other = _at_zoom(scan, area, zoom, click, progress)
        if other.lumen is not None and (click is not None or _pulses(scan, other.lumen, zoom)):
            return other
    return finding


def snap_wall(scan: Scan, wall: Wall, side: Side) -> Wall:
    """Move a drawn wall onto the nearest boundary of the lumen.

    Parameters
    ----------
    scan, wall : Scan, Wall
        The scan, and the wall as it was drawn on one of its frames.
    side : {"anterior", "posterior"}

    Returns
    -------
    Wall
        In the same frame.

    Raises
    ------
    WallError
        If there is no clear edge near it.
    """
    zoom = usual_zoom(scan)
    picture = Picture.of(enlarged(scan, zoom), wall.frame)
    snapped = snap(picture, wall.enlarged(zoom), side)
    return snapped.enlarged(1 / zoom)


def _pulses(scan: Scan, lumen: Lumen, zoom: float) -> bool:
    return surge(enlarged(scan, zoom), lumen.enlarged(zoom), zoom) >= LEAST_SURGE


def _at_zoom(
    scan: Scan, area: ImageArea | None, zoom: float, click: Point | None, progress: Progress
) -> Finding:
    """Look for the artery at one zoom.

    The first frame shows the vessel, without its still clutter if need be, and then many frames
    place the walls.
    """
    progress("Finding the walls", 0.0)
    large = enlarged(scan, zoom)
    point = None if click is None else (zoom * click[0], zoom * click[1])
    finding = _in_picture(large, Picture.of(large, area=area), point, zoom, progress)

    removed_clutter = None
    unclear = finding.lumen is None or not finding.lumen.clear
    clutter = still_echoes(large) if unclear else None
    if clutter is not None:
        progress("Telling the walls from clutter", 0.0)
        moving = _in_picture(large, Picture.of(large, clutter=clutter), point, zoom, progress)
        if moving.lumen is not None and (
            finding.lumen is None or moving.lumen.evidence > finding.lumen.evidence
        ):
            finding = moving
            removed_clutter = clutter

    mean = mean_picture(large, area) if finding.lumen is None else None
    if mean is not None:
        again = _in_picture(large, mean, point, zoom, progress)
        # Blurred streaks also form bands, so a faint one counts only under a click.
        if again.lumen is not None and (again.lumen.plain or click is not None):
            finding = again

    lumen = finding.lumen
    if lumen is not None:
        progress("Checking the walls in other frames", 0.0)
        steady = place_by_cine(large, lumen, area, removed_clutter) or lumen
        lumen = (steady if _in_image(large, steady) else lumen).enlarged(1 / zoom)
        confidence = np.mean(list(lumen.confidence.values()))
        if click is None and not lumen.plain and confidence < FAINT_CONFIDENCE:
            return Finding(None, NO_ARTERY)  # noise can make a streak of muscle seem to pulse
    return Finding(
        lumen, finding.remark, tuple(each.enlarged(1 / zoom) for each in finding.candidates)
    )


def _in_picture(
    scan: Scan, picture: Picture, click: Point | None, zoom: float, progress: Progress
) -> Finding:
    lumens = [lumen for lumen in find_lumens(picture, click) if _in_image(scan, lumen)]
    if click is not None:
        missed = (
            "No artery was found around the chosen point: "
            "click inside the lumen, or draw both walls."
        )
        return Finding(lumens[0]) if lumens else Finding(None, missed)
    rivals = [
        lumen for lumen in lumens if lumen.plain or lumen.evidence >= RIVAL * lumens[0].evidence
    ]
    surges = [0.0] * len(rivals)
    if len(rivals) > 1 or (rivals and not rivals[0].plain):
        for number, lumen in enumerate(rivals):
            progress("Telling artery from vein", number / len(rivals))
            surges[number] = surge(scan, lumen, zoom)
        if max(surges) >= LEAST_SURGE:
            return Finding(rivals[int(np.argmax(surges))])
    return _by_looks(rivals, surges, scan)


def _is_long(lumen: Lumen, scan: Scan) -> bool:
    """A dark patch is no vessel, unless the image is too narrow to show that."""
    left, right = scan.geometry.bounds[:2]
    length = float(np.ptp(lumen.posterior.curve()[0]))
    needed = min(SLENDER * float(lumen.diameters.mean()), 0.6 * (right - left))
    return scan.lines == 1 or length >= needed


def _by_looks(rivals: list[Lumen], surges: list[float], scan: Scan) -> Finding:
    """Choose by appearance, where no vessel has a plain pulse.

    An artery keeps its width, and in the neck and the arm it lies under its vein.
    """
    if not any(lumen.plain for lumen in rivals):
        return Finding(None, NO_ARTERY)
    looks = {
        id(lumen): _likeness(lumen, pulse) for lumen, pulse in zip(rivals, surges, strict=True)
    }
    vessels = [lumen for lumen in rivals if lumen.plain and _is_long(lumen, scan)]

    def likeness(lumen: Lumen) -> float:
        lies_on_another = any(_lies_on(lumen, other) for other in vessels)
        return looks[id(lumen)] * (AS_VEIN if lies_on_another else 1.0)

    best, *others = sorted(rivals, key=likeness, reverse=True)
    close = tuple(lumen for lumen in others if looks[id(lumen)] > CLOSE * looks[id(best)])
    if not best.plain or any(lumen.depth > best.depth for lumen in close):
        offered = close or tuple(lumen for lumen in others if lumen.plain)
        return Finding(
            None,
            "More than one band could be the artery: click inside the right lumen.",
            (best, *offered),
        )
    if max(best.confidence.values()) < LEAST_CONFIDENCE or not _is_long(best, scan):
        return Finding(
            None,
            "No band is as long and clear as an artery: "
            "click inside the lumen, or draw both walls.",
        )
    doubt = (
        "The band above could also be the artery: "
        "check the walls, and click in the right lumen if need be."
    )
    return Finding(best, doubt if close else None, close)


def _likeness(lumen: Lumen, pulse: float) -> float:
    """How much a band, taken alone, looks like an artery. `pulse` is its surge."""
    uneven = float(lumen.diameters.std() / lumen.diameters.mean())
    weight = 1 + max(pulse, 0) / FAINT_SURGE if lumen.plain else 0.5
    return weight * lumen.evidence / (1 + (uneven / UNEVEN) ** 2)


def _lies_on(upper: Lumen, lower: Lumen) -> bool:
    """Whether little but their walls lies between two bands, somewhere along their length."""
    x, floor = upper.posterior.curve()
    roof_x, roof = lower.anterior.curve()
    gaps = (np.interp(x, roof_x, roof) - floor)[(x >= roof_x[0]) & (x <= roof_x[-1])]
    return bool(gaps.size and 0 < np.quantile(gaps, 0.25) < TOUCHING * lower.diameters.mean())


def _in_image(scan: Scan, lumen: Lumen) -> bool:
    try:
        crossings(lumen.anterior, "anterior", scan.geometry)
        crossings(lumen.posterior, "posterior", scan.geometry)
    except WallError:
        return False
    return True
