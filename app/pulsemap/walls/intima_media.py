"""The two boundaries of the far wall's intima-media complex, traced on end-diastolic frames."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from pulsemap.core.arrays import Floats, Mask, runs
from pulsemap.scan.enlarged import enlarged
from pulsemap.scan.scan import Scan
from pulsemap.walls.area import find_image_area
from pulsemap.walls.double_line import (
    INTO_LUMEN,
    INTO_WALL,
    SCREEN_EXCESS,
    DoubleLine,
    find_double_line,
    refine_double_line,
)
from pulsemap.walls.edges import columns_under
from pulsemap.walls.picture import Picture
from pulsemap.walls.tracking import Track
from pulsemap.walls.wall import Wall, fit_wall
from pulsemap.walls.zoom import usual_zoom

Boundary = Literal["intima", "adventitia"]  # the layer that starts there
BOUNDARIES: dict[Boundary, str] = {"intima": "lumen-intima", "adventitia": "media-adventitia"}
KNOT_SPACING = 2.5e-3  # m; close enough to follow a plaque
SHORTEST_RUN = 1.5e-3  # m of double line, below which it may be speckle


@dataclass(frozen=True, eq=False)
class Tracing:
    """What the image shows of the far wall's layers. Metres.

    Attributes
    ----------
    x
        Evenly spaced places along the far wall.
    shows
        For each place, whether the double line shows there.
    boundaries
        In the first of the frames, from the first to the last place that shows. Empty if none does.
    per_frame
        (frame, place) distance from one boundary down to the other, in each frame alone.
    """

    x: Floats
    shows: Mask
    boundaries: dict[Boundary, Wall]
    per_frame: Floats


def trace_layers(scan: Scan, far_wall: Track, frames: tuple[int, ...]) -> Tracing:
    """Trace both boundaries in the mean of some frames, each aligned on the tracked far wall.

    Parameters
    ----------
    scan
        A still, a cine, or RF or IQ echoes.
    far_wall
        The posterior wall through all frames.
    frames
        One at the end of each diastole.

    Returns
    -------
    Tracing
    """
    zoom = usual_zoom(scan)
    walls = [far_wall.wall_at(frame, scan.geometry).enlarged(zoom) for frame in frames]
    pictures = _pictures(scan, zoom, walls)
    first = pictures[0]
    columns = columns_under(first, walls[0])
    x = first.x[columns]
    if not x.size:
        return Tracing(x, np.zeros(0, bool), {}, np.empty((len(frames), 0)))
    courses = [np.interp(x, *wall.curve()) for wall in walls]

    def profiles(numbers: range, offsets: Floats) -> Floats:
        each_frame = [pictures[n].at(columns, courses[n] + offsets) for n in numbers]
        return np.asarray(np.mean(each_frame, axis=0))

    line = find_double_line(
        partial(profiles, range(len(frames))), x.size, first.column_step, first.from_screen
    )
    in_image = first.covers(columns, courses[0] + line.adventitia)
    shows = _long_runs(line.shows & in_image, first.column_step)
    each = [line]
    if len(frames) > 1:
        alone = [partial(profiles, range(number, number + 1)) for number in range(len(frames))]
        each = [
            refine_double_line(own, line, first.column_step, first.from_screen) for own in alone
        ]
    excess = SCREEN_EXCESS if first.from_screen else 0.0
    per_frame = np.array([own.adventitia - own.intima - excess for own in each])
    boundaries: dict[Boundary, Wall] = {}
    if shows.any():
        boundaries = _as_walls(x, courses[0], line._replace(shows=shows), excess, frames[0])
    return Tracing(
        x / zoom,
        shows,
        {key: wall.enlarged(1 / zoom) for key, wall in boundaries.items()},
        per_frame / zoom,
    )


def _pictures(scan: Scan, zoom: float, walls: list[Wall]) -> list[Picture]:
    """The band around the far wall in the frame of each of `walls`, which `zoom` has enlarged."""
    large = enlarged(scan, zoom)
    area = find_image_area(scan)
    x, z = walls[0].curve()
    if area is not None and not area.holds(large.geometry, (x[x.size // 2], z[z.size // 2])):
        area = None
    depths = np.concatenate([wall.curve()[1] for wall in walls])
    band = depths.min() - INTO_LUMEN, depths.max() + 2 * INTO_WALL
    return Picture.series(large, [wall.frame for wall in walls], area=area, depths=band)


def _long_runs(shows: Mask, column_step: float) -> Mask:
    kept = shows.copy()
    for run in runs(shows):
        kept[run] = (run.stop - run.start) * column_step >= SHORTEST_RUN
    return kept


def _as_walls(
    x: Floats, course: Floats, line: DoubleLine, excess: float, frame: int
) -> dict[Boundary, Wall]:
    """Fit a wall to each boundary, and move each towards the other by half the `excess` (m).

    Across a gap in the double line, both keep to the far wall's `course`.
    """
    shown = x[line.shows]
    extent = (x >= shown[0]) & (x <= shown[-1])
    offsets: dict[Boundary, Floats] = {
        "intima": line.intima + excess / 2,
        "adventitia": line.adventitia - excess / 2,
    }
    walls: dict[Boundary, Wall] = {}
    for key, below in offsets.items():
        depth = course + np.interp(x, shown, below[line.shows])
        walls[key] = fit_wall(x[extent], depth[extent], frame, KNOT_SPACING)
    return walls
