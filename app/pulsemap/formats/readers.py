"""Opening a file of any known format, recognised by its content."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from pulsemap.core.errors import CalibrationNeeded, ScanError, SettingsError
from pulsemap.core.files import readable
from pulsemap.core.progress import Progress, unwatched
from pulsemap.formats import bare_array, scan_file
from pulsemap.formats.calibration import Calibration
from pulsemap.formats.containers.tree import Tree
from pulsemap.formats.presets import load_preset
from pulsemap.formats.provenance import Provenance
from pulsemap.formats.scanners import must, uff, verasonics, zea
from pulsemap.scan.fact import PART, TOPICS, USER
from pulsemap.scan.scan import Scan

HEAD_BYTES = 4096
# Each module has `recognises(head)` and `read(provenance)`, and is loaded only when those before it have declined.
READERS = (
    "containers.hdf5",
    "containers.matlab",
    "containers.numpy_files",
    "screens.dicom",
    "screens.picture",
    "scanners.clarius",
    "scanners.ultrasonix",
    "screens.video",
    "tables.reader",
)
# What a container's tree may turn out to be. Each has `recognises(tree)` and `read(tree, provenance)`.
LAYOUTS = (scan_file, uff, zea, verasonics, must)
PICKLE = tuple(bytes([0x80, protocol]) for protocol in range(2, 6))


def open_scan(
    path: str | os.PathLike[str],
    *,
    frame_rate: float | None = None,
    pixel_size: float | None = None,
    preset: str | os.PathLike[str] | None = None,
    **given: Any,
) -> Scan:
    """Opens a recording of any format that PulseMap reads. Frames are read later, as they are needed.

    What is given, in SI units, outranks the `preset`, which outranks the file. docs/formats.md lists the keywords.
    Raises `CalibrationNeeded` if something is wanted that the file does not state, and `ScanError` if it is unreadable.
    """
    if unknown := sorted(set(given) - set(TOPICS)):
        raise SettingsError(
            f"A scan has no '{unknown[0]}' to give: choose from {', '.join(TOPICS)}."
        )
    calibration = Calibration(frame_rate, pixel_size, **given)
    return read_file(
        Path(path), calibration if preset is None else calibration.over(load_preset(preset))
    )


def read_file(
    path: Path, calibration: Calibration, progress: Progress = unwatched, whole: bool = False
) -> Scan:
    """A very long recording is cut to its first beats, unless it is wanted `whole` or a part is given."""
    provenance = Provenance(path, calibration, progress)
    provenance.offering = not whole
    return read_with(provenance)


def read_with(provenance: Provenance, failing: Callable[[], object] = lambda: None) -> Scan:
    """`failing` is called after an error, while the file is still open."""
    asked, provenance.path = provenance.path, Path(os.path.normpath(provenance.path.absolute()))
    with provenance.resources, readable(asked):
        try:
            scan = _read(provenance)
        except ScanError as error:
            if isinstance(error, CalibrationNeeded):
                error.missing = provenance.missing
            failing()
            raise
        unused = [
            TOPICS[key].label
            for key in provenance.given.given()
            if key not in provenance.facts or provenance.facts[key].options == {}
        ]
        for fact in provenance.facts.values():
            if fact.origin.startswith(USER + " in place") and fact.key not in PART:
                provenance.restated.append(f"The {TOPICS[fact.key].label} is {fact}.")
        if unused:
            provenance.notes.append(
                f"What was given as the {' and '.join(unused)} does not apply here, and was not used."
            )
        return replace(
            scan,
            path=provenance.path,
            format=provenance.format,
            facts=tuple(fact for fact in provenance.facts.values() if fact.value is not None),
            notes=(*scan.notes, *provenance.notes, *provenance.restated),
            resources=provenance.resources.pop_all(),
        )


def _read(provenance: Provenance) -> Scan:
    load = partial(import_module, package=__package__)
    if provenance.path.is_dir():
        from_pictures: Scan = load(".screens.numbered").read(provenance)
        return from_pictures
    with provenance.path.open("rb") as stream:
        head = stream.read(HEAD_BYTES)
    if not head:
        raise ScanError(f"{provenance.name} is empty: copy or export it again.")
    for name in READERS:
        if (reader := load(f".{name}")).recognises(head):
            content: Scan | Tree = reader.read(provenance)
            return _interpreted(content, provenance) if isinstance(content, Tree) else content
    if head.startswith(PICKLE):
        raise ScanError(
            f"{provenance.name} is a Python pickle, which could run code and is never loaded: save it as HDF5."
        )
    raise ScanError(
        f"{provenance.name} is not a format that PulseMap reads: use HDF5, MATLAB, NumPy, DICOM, Clarius or Ultrasonix, "
        "a video (MOV, MP4, AVI, WMV), a picture (PNG, JPEG, TIFF, BMP) or a table (CSV, XLSX)."
    )


def _interpreted(tree: Tree, provenance: Provenance) -> Scan:
    """Axes that the user names make a bare array of anything but a scan file."""
    layouts = LAYOUTS if provenance.given.axes is None else (scan_file,)
    scan: Scan = next((each for each in layouts if each.recognises(tree)), bare_array).read(
        tree, provenance
    )
    return scan
