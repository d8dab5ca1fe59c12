"""The scans in a folder, each with its saved analysis if it has one."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pulsemap.analysis import saved
from pulsemap.analysis.opening import located, new_analysis, read_scan
from pulsemap.analysis.record import Record
from pulsemap.analysis.saved import Analysis
from pulsemap.analysis.settings import OPTIONS, Settings
from pulsemap.core.errors import CalibrationNeeded, ScanError
from pulsemap.core.files import PICTURES
from pulsemap.core.progress import Progress, unwatched
from pulsemap.formats.calibration import Calibration
from pulsemap.formats.inspection import inspect
from pulsemap.formats.screens import dicom
from pulsemap.formats.screens.numbered import is_cine
from pulsemap.formats.tables.reader import holds_motion
from pulsemap.walls.tracking import SUITED

SUFFIXES = (
    *(
        ".h5",
        ".hdf5",
        ".mat",
        ".npy",
        ".npz",
        ".uff",
        ".dcm",
        ".dicom",
        ".rf",
        ".bpr",
        ".b8",
        ".b32",
    ),
    *(".tar", ".raw", ".lzo", ".mov", ".mp4", ".avi", ".wmv", *PICTURES, ".csv", ".tsv"),
)
EXPORTED = (
    *("results", "stiffness", "waveform", "map", "walls", "beats", "cine", "static", "parameters"),
    *("two_wave", "correlation", "transitions", "piecewise", "phase", "array", "diastolic"),
)
OF_STUDY = ("results", "repeatability", "agreement", "plan")
CLAIMS = ".pulsemap-claims"  # marks a folder of results
# Choices of method. Walls, windows, transitions, pressures and signals belong to one scan.
OF_ONE_SCAN = ("correlation_peak", "phase_periods")
SHARED = (
    *(
        "tracker",
        "tracking_window",
        "map_source",
        "low_pass",
        "auc_area",
        "scale_pressure",
        "density",
        "wall_law",
    ),
    *("piecewise_kernel", "piecewise_overlap"),
    *(name for name, option in OPTIONS.items() if option.method and name not in OF_ONE_SCAN),
)


class Member(NamedTuple):
    """A scan or a saved analysis. `name` is its path within the study."""

    path: Path
    name: str
    in_study: bool = False  # and so goes with the analysis saved beside it

    @property
    def subject(self) -> str:
        """Until it has a saved analysis, a scan in a subfolder takes that folder's name as its subject."""
        return self.name.split("/")[0] if self.in_study and "/" in self.name else ""

    def analysis(self, scan: Path | None = None, progress: Progress = unwatched) -> Analysis:
        if saved.is_analysis(self.path):
            return located(self.path, scan, progress=progress)
        if self.in_study and saved.beside(self.path).exists():
            return located(saved.beside(self.path), self.path, progress=progress)
        return replace(new_analysis(self.path), record=Record(subject=self.subject))


def members(folder: Path) -> list[Member]:
    """In the order of their names, subfolders included. PulseMap's own exports are not scans."""
    found = []
    for place, folders, names in os.walk(folder):
        folders[:] = [
            each for each in folders if each[0] != "." and not Path(place, each, CLAIMS).exists()
        ]
        files = [
            Path(place, name)
            for name in names
            if name[0] != "." and _may_be_scan(Path(place, name))
        ]
        if is_cine(Path(place)):
            files = [Path(place), *(each for each in files if each.suffix.lower() not in PICTURES)]
        exports = _exports(files) | ({"results.csv"} if Path(place, CLAIMS).exists() else set())
        found += [each for each in files if each.name not in exports]
    if not found:
        raise ScanError(
            f"There are no scans, videos, pictures or tables in {folder}: choose another folder."
        )
    named = {
        each: folder.resolve().name if each == folder else each.relative_to(folder).as_posix()
        for each in found
    }
    return sorted(
        (
            Member(Path(os.path.normpath(each.absolute())), name, True)
            for each, name in named.items()
        ),
        key=_in_order,
    )


def _exports(files: list[Path]) -> set[str]:
    """The names that PulseMap offers for what it exports of these, as far as they could be taken for scans."""
    of_scan = [f"{what}.{suffix}" for what in EXPORTED for suffix in ("csv", "png")] + [
        "cine.mp4",
        "everything.h5",
    ]
    names = {
        f"{stem}-{ending}"
        for stem in (*(each.stem for each in files), "simulated")
        for ending in of_scan
    }
    return names | {f"study-{what}.{suffix}" for what in OF_STUDY for suffix in ("csv", "png")}


def _may_be_scan(path: Path) -> bool:
    """By its name, but for DICOM, which is often called by a number alone."""
    if path.suffix.lower() in SUFFIXES:
        return True
    if (
        path.suffix.lower() == ".xlsx"
    ):  # most of which, in a study's folder, are lists and not recordings
        return holds_motion(path)
    if path.name != "DICOMDIR" and not path.suffix.strip(".0123456789") and path.is_file():
        with suppress(OSError), path.open("rb") as file:
            return dicom.recognises(file.read(132))
    return False


def _in_order(member: Member) -> str:
    """With scan before scan2, and that before scan10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), member.name.casefold())


def share_settings(
    member: Member, source: Settings, description: Calibration | None = None
) -> None:
    """Saves the choices of method from `source` with a scan, as far as they suit its kind.

    A bare array that nobody has described yet takes the `description` of another one.
    """
    analysis, shared = member.analysis(), {name: getattr(source, name) for name in SHARED}
    undescribed = description and description.axes and not analysis.calibration.given()
    if description and undescribed and inspect(member.path, analysis.calibration).provenance.bare:
        analysis = replace(analysis, calibration=description)
    try:
        with read_scan(analysis) as scan:
            kind = scan.kind
    except CalibrationNeeded as error:
        raise ScanError(f"{member.name} has no scale or frame rate yet: open it first.") from error
    if source.tracker not in (None, *SUITED[kind]):
        del shared["tracker"]
    if kind == "map":
        del shared["map_source"]
    saved.save(
        replace(analysis, settings=replace(analysis.settings, **shared)), saved.beside(member.path)
    )
