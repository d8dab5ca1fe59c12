"""Opening a scan together with its analysis, saved or new."""

import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from pulsemap.analysis import saved
from pulsemap.analysis.saved import Analysis
from pulsemap.analysis.settings import Settings
from pulsemap.core.errors import CalibrationNeeded, ScanChanged, ScanMissing
from pulsemap.core.files import checksum, has_checksum, is_sampled, stamp
from pulsemap.core.progress import Progress, unwatched
from pulsemap.formats.calibration import Calibration
from pulsemap.formats.readers import read_file
from pulsemap.scan.fact import PART
from pulsemap.scan.scan import Scan
from pulsemap.simulate.samples import sample_scan


@dataclass(frozen=True)
class Overrides:
    """What the user gave besides the file. It outranks what a saved analysis holds."""

    calibration: Calibration = field(default_factory=Calibration)
    settings: dict[str, Any] = field(default_factory=dict)


class Opened(NamedTuple):
    scan: Scan
    analysis: Analysis


def new_analysis(path: Path) -> Analysis:
    return Analysis(path=Path(os.path.normpath(path.absolute())), stamp=stamp(path))


def located(
    path: Path, scan: Path | None = None, trusting: bool = False, progress: Progress = unwatched
) -> Analysis:
    """The analysis saved at `path`, with its scan found: at `scan` if that is given.

    A scan whose content differs from the one that was analysed is refused, unless the user is `trusting`.
    """
    analysis, places = saved.load(path)
    if analysis.path is None:
        return analysis
    found = [place.absolute() for place in ([scan] if scan else places) if place.exists()]
    if not found:
        name = (scan or analysis.path).name
        raise ScanMissing(
            f"The scan {name} of {path.name} is not where it was: locate it (--scan FILE)."
        )
    for place in found:
        if has_checksum(place, analysis.sha256, progress):
            return replace(analysis, path=place)
    if not trusting:
        raise ScanChanged(
            f"{found[0].name} has changed since {path.name} was saved, so the saved walls may no longer fit it: "
            "restore the scan, or analyse it afresh."
        )
    return replace(
        analysis,
        path=found[0],
        sha256=checksum(found[0], progress, sampled=analysis.calibration.is_partial),
    )


def read_scan(analysis: Analysis, progress: Progress = unwatched) -> Scan:
    if analysis.path is None:
        return sample_scan(str(analysis.sample))
    saved_whole = analysis.sha256 is not None and not is_sampled(analysis.sha256)
    return read_file(analysis.path, analysis.calibration, progress, saved_whole)


def open_with(
    analysis: Analysis, overrides: Overrides, exactly: bool = False, progress: Progress = unwatched
) -> Opened:
    """At another scale or frame rate, what was drawn stays on the same pixels and frames.

    What the overrides leave out of the calibration is kept, unless they are to be taken `exactly`.
    """
    given, kept = overrides.calibration, analysis.calibration
    wanted = given if exactly else given.over(kept)
    scan, settings = read_scan(replace(analysis, calibration=wanted), progress), analysis.settings
    if wanted != kept and settings != Analysis().settings:
        with suppress(CalibrationNeeded), read_scan(analysis, progress) as before:
            same_part = all(getattr(wanted, key) == getattr(kept, key) for key in PART)
            settings = (
                settings.carried_over(before, scan)
                if same_part
                else _on_other_frames(settings, before, scan)
            )
    wanted = replace(wanted, **scan.offers)  # so that the analysis is saved with its part
    if analysis.sha256 is not None and is_sampled(analysis.sha256) != wanted.is_partial:
        analysis = replace(analysis, sha256=None)
    return Opened(
        scan,
        replace(analysis, calibration=wanted, settings=replace(settings, **overrides.settings)),
    )


def _on_other_frames(settings: Settings, before: Scan, after: Scan) -> Settings:
    """For another part of one recording, where walls drawn on the frames of the first would not fit."""
    undrawn = replace(settings, anterior=None, posterior=None, time_window=None, excluded_beats=())
    return undrawn.carried_over(
        replace(before, frame_time=after.frame_time, line_delay=None), after
    )
