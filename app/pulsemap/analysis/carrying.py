"""Carrying settings over to the same recording, read again at another scale or frame rate."""

from dataclasses import replace

import numpy as np

from pulsemap.analysis.settings import DRAWN, Settings
from pulsemap.scan.scan import Scan
from pulsemap.walls.wall import Wall

# The settings that are places or instants in one recording.
PLACED = (
    *DRAWN,
    "lumen",
    "imt_centre",
    "region",
    "transitions",
    "time_window",
    "excluded_beats",
    "kept_beats",
)


def carried_over(settings: Settings, old: Scan, new: Scan) -> Settings:
    """Keep places and instants on the same pixels and frames, when a file is read again.

    Parameters
    ----------
    settings : Settings
        As they were chosen on the `old` reading.
    old, new : Scan
        One recording, before and after a change of its scale or frame rate.

    Returns
    -------
    Settings
        Without anything placed or drawn, if the number of frames, lines or samples differs.
    """
    was, now = old.geometry, new.geometry
    if (old.frames, was.lines, was.samples) != (new.frames, now.lines, now.samples):
        return replace(settings, **{name: getattr(Settings(), name) for name in PLACED})
    zoom = now.line_spacing / was.line_spacing
    stretch = now.depth_step / was.depth_step if was.samples else 1.0

    def scaled(point: tuple[float, float]) -> tuple[float, float]:
        return zoom * point[0], now.first_depth + stretch * (point[1] - was.first_depth)

    def moved(wall: Wall | None) -> Wall | None:
        return None if wall is None else Wall(tuple(map(scaled, wall.points)), wall.frame)

    region = settings.region
    if region is not None:
        region = zoom * region[0], zoom * region[1]
    transitions = settings.transitions
    if transitions is not None:
        transitions = tuple(zoom * x for x in transitions)
    start, end = np.interp(settings.time_window or (0, 0), old.frame_time, new.frame_time)
    return replace(
        settings,
        lumen=None if settings.lumen is None else scaled(settings.lumen),
        region=region,
        transitions=transitions,
        excluded_beats=tuple(np.interp(settings.excluded_beats, old.frame_time, new.frame_time)),
        kept_beats=tuple(np.interp(settings.kept_beats, old.frame_time, new.frame_time)),
        anterior=moved(settings.anterior),
        posterior=moved(settings.posterior),
        intima=moved(settings.intima),
        adventitia=moved(settings.adventitia),
        imt_centre=zoom * settings.imt_centre if settings.imt_centre else settings.imt_centre,
        time_window=(start, end) if start < end else None,
    )
