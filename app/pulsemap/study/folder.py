"""The scans in a folder, each with its saved analysis if it has one."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pulsemap.analysis import saved
from pulsemap.analysis.opening import located, new_analysis, read_scan
from pulsemap.analysis.record import Record
from pulsemap.analysis.saved import Analysis
from pulsemap.analysis.settings import Settings
from pulsemap.errors import CalibrationNeeded, ScanError
from pulsemap.progress import Progress, unwatched
from pulsemap.walls.tracking import SUITED

RECORDINGS = (".h5", ".hdf5", ".mov", ".mp4", ".avi")
OTHERS = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".csv", ".tsv")
EXPORTED = (
    *("results", "stiffness", "waveform", "map", "walls", "beats", "cine", "everything", "static", "parameters"),
    *("two_wave", "correlation", "transitions", "piecewise", "phase", "array"),
)
CLAIMS = ".pulsemap-claims"  # marks a folder of results
# Choices of method. Walls, windows, transitions, pressures and signals belong to one scan.
SHARED = (
    *("tracker", "tracking_window", "map_source", "low_pass", "upsampling", "auc_area", "correlation_window"),
    *("piecewise_kernel", "piecewise_overlap", "array_band", "scale_pressure", "density"),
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
        return replace(new_analysis(self.path, progress), record=Record(subject=self.subject))


def members(folder: Path) -> list[Member]:
    """In the order of their names, subfolders included. PulseMap's own exports are not scans."""
    found = []
    for place, folders, names in os.walk(folder):
        folders[:] = [each for each in folders if each[0] != "." and not Path(place, each, CLAIMS).exists()]
        files = [
            Path(place, name) for name in names if name[0] != "." and Path(name).suffix.lower() in RECORDINGS + OTHERS
        ]
        exports = {f"{stem}-{what}" for stem in (*(each.stem for each in files), "simulated") for what in EXPORTED}
        exports |= {"results"} if Path(place, CLAIMS).exists() else set()
        found += [each for each in files if each.stem not in exports and not each.stem.startswith("study-")]
    if not found:
        raise ScanError(f"There are no scans, videos, pictures or tables in {folder}: choose another folder.")
    return sorted((Member(each.absolute(), each.relative_to(folder).as_posix(), True) for each in found), key=_in_order)


def _in_order(member: Member) -> str:
    """With scan before scan2, and that before scan10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), member.name.casefold())


def share_settings(member: Member, source: Settings) -> None:
    """Saves the choices of method from `source` with a scan, as far as they suit its kind."""
    analysis, shared = member.analysis(), {name: getattr(source, name) for name in SHARED}
    try:
        with read_scan(analysis) as scan:
            kind = scan.kind
    except CalibrationNeeded as error:
        raise ScanError(f"{member.name} has no scale or frame rate yet: open it first.") from error
    if source.tracker not in (None, *SUITED[kind]):
        del shared["tracker"]
    if kind == "map":
        del shared["map_source"]
    saved.save(replace(analysis, settings=replace(analysis.settings, **shared)), saved.beside(member.path))
