"""Taking up a scan where its user left it: with the analysis saved beside it, or with edits that were never saved."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from pulsemap.analysis import saved
from pulsemap.analysis.opening import Overrides, located, new_analysis, open_with
from pulsemap.analysis.record import Record
from pulsemap.analysis.recovery import Recovery
from pulsemap.analysis.saved import Analysis
from pulsemap.core.errors import CalibrationNeeded, ScanError
from pulsemap.core.progress import Progress
from pulsemap.scan.scan import Scan

RESTORED = "Edits that were never saved have been restored."


@dataclass(frozen=True, kw_only=True)
class Source:
    """A scan or a saved analysis at `path`, or a `sample`."""

    path: Path | None = None
    sample: str | None = None
    overrides: Overrides = field(default_factory=Overrides)
    typed: bool = False  # whether the calibration came from a dialog, and so is work to be saved
    subject: str = ""  # for a scan that has no analysis yet
    scan: Path | None = None  # where a saved analysis's scan has gone
    trusting: bool = False  # even if that scan has changed


class Resumed(NamedTuple):
    """`baseline` is what needs no saving. `saved_to` is where Save writes without asking, if it may."""

    scan: Scan
    analysis: Analysis
    baseline: Analysis
    saved_to: Path | None
    remark: str | None = None


class Unsettled(CalibrationNeeded):
    """Something is missing or doubtful in how the scan of this `analysis` is read, so the user must be asked."""

    def __init__(self, message: str, analysis: Analysis) -> None:
        super().__init__(message)
        self.analysis = analysis


def resume(source: Source, recovery: Recovery, progress: Progress) -> Resumed:
    stored, saved_to, remark = _stored(source, progress)
    unsaved = recovery.of(stored)
    start = unsaved or stored
    known = replace(start, calibration=source.overrides.calibration.over(start.calibration))
    try:
        scan, analysis = open_with(start, source.overrides, source.typed, progress)
    except CalibrationNeeded as error:
        raise Unsettled(str(error), known) from error
    if (scan.doubts or scan.offers) and not source.typed:
        scan.close()
        raise Unsettled([*scan.doubts, *scan.notes][0], known)
    if unsaved is not None and saved.choices(start) != saved.choices(stored):
        return Resumed(scan, analysis, stored, saved_to, remark or RESTORED)
    if source.scan is not None or source.trusting:  # the new place or checksum is worth saving
        return Resumed(scan, analysis, replace(stored, sha256=None), saved_to)
    return Resumed(scan, analysis, stored if source.typed else analysis, saved_to, remark)


def _stored(source: Source, progress: Progress) -> tuple[Analysis, Path | None, str | None]:
    path = source.path
    if path is None:
        return Analysis(sample=source.sample), None, None
    if saved.is_analysis(path):
        return located(path, source.scan, source.trusting, progress), path.absolute(), None
    fresh, own = (
        replace(new_analysis(path), record=Record(subject=source.subject)),
        saved.beside(path.absolute()),
    )
    if not own.exists():
        return fresh, own, None
    try:
        return located(own, path, progress=progress), own, None
    except (
        ScanError
    ) as error:  # that file is someone's work, so Save must ask before writing over it
        return fresh, None, f"The scan was analysed afresh. {error}"
