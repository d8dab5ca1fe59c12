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
from pulsemap.core.progress import Progress, no_progress
from pulsemap.formats import bare_array, scan_file
from pulsemap.formats.calibration import Calibration
from pulsemap.formats.containers.tree import Tree
from pulsemap.formats.presets import load_preset
from pulsemap.formats.provenance import Provenance
from pulsemap.formats.scanners import must, uff, verasonics, zea
from pulsemap.scan.fact import PART, TOPICS, USER
from pulsemap.scan.scan import Scan

HEAD_BYTES = 4096
# Each module has `recognises(head)` and `read(provenance)`, and is loaded only when those before it
# have declined.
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
# What a container's tree may turn out to be.
# Each has `recognises(tree)` and `read(tree, provenance)`.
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
    """Open a recording of any format that PulseMap reads, which is recognised by its content.

    Frames are read later, as they are needed. Everything is in SI units. A keyword outranks the
    `preset`, which outranks the file. Of a very long recording only the first 3 s are opened, at a
    reduced frame rate if it is 2 kHz or more, unless `time_range` or `frame_step` is given.

    Parameters
    ----------
    path : str or path-like
        An HDF5, MATLAB, NumPy, DICOM, Clarius or Ultrasonix file, a video, a picture, a folder of
        numbered pictures, or a table (CSV or XLSX).
    frame_rate : float, optional
        Frames acquired a second, in Hz.
    pixel_size : float, optional
        The height of one pixel of a picture or video, in metres.
    preset : str or path-like, optional
        The name of a saved set of these keywords, or its JSON file.
    **given
        Any of the keywords below, where the file does not state the value or states it wrongly. One
        that does not apply to the file is named in the scan's `notes`.

    Returns
    -------
    Scan
        Use it in a `with` block, or call `close()`, to release the file. Its `facts` say where each
        value came from, and its `notes` what was noticed or assumed.

    Other Parameters
    ----------------
    time_range : (float, float)
        The start and the end of the part to open, in seconds.
    frame_step : int
        Opens one frame in this many.
    variable : str
        Which of the file's arrays, sheets or blocks holds the recording.
    axes : str or sequence of str
        What each axis of an array runs over, such as "sample,line,frame", out of frame, line,
        sample, iq, transmit and element. For a MATLAB file, use the order that MATLAB shows.
    kind : {"rf", "iq", "envelope", "bmode", "channel", "map"}
        What the array's numbers are. A map is the rate of distension in m/s.
    columns : str or sequence of str
        A table's headings, such as "time (s),diameter (mm)", with "-" for a column to ignore.
    pages : {"time", "angles"}
        Whether the pages of a Verasonics IQ buffer are instants, or steering angles to be summed.
    newest_frame : int
        The frame of a ring buffer that was filled last, counted from 1.
    shots : {"single", "pairs"}
        Whether the stored lines are pairs of shots, as in pulse inversion.
    line_spacing, pitch, depth_step : float
        From one line, one element and one sample to the next, in metres.
    first_depth : float
        Of the first sample of a line, in metres.
    sampling_frequency, centre_frequency : float
        Of the samples along a line, and of the echoes, in Hz.
    sound_speed : float
        In m/s.
    sweep : {"none", "forward", "backward", "unknown"}
        The order in which a frame's lines were fired. "none" is all at once.
    sweep_time : float
        From the firing of one end line to the other's, in seconds.
    iq_sign : {"normal", "reversed"}
        I + jQ or I − jQ. The wrong one makes systole look like narrowing.
    angles : sequence of float
        Each transmit's steering angle in radians, positive towards the last element.
    start_time : float
        Of the first sample of channel data, in seconds after the wave crosses the probe's middle.
    bandwidth : float
        Kept around the centre frequency of channel data, as a fraction of it.
    f_number : float
        Depth over the width of the receiving aperture.
    apodisation : {"tukey", "hann", "flat"}
        How that aperture tapers.
    patient : {"omit", "keep"}
        Whether the patient's identity, and the picture's margins where scanners print it, are kept.
        By default they are not.

    Raises
    ------
    CalibrationNeeded
        If a value is needed that the file does not state. Its `missing` holds the keywords wanted
        so far.
    ScanError
        If the file is absent, damaged or of an unknown format.
    SettingsError
        If a keyword or the preset is unknown, or a value is out of range.

    Examples
    --------
    >>> with pulsemap.open_scan("cine.avi", frame_rate=50, pixel_size=0.06e-3) as scan:
    ...     result = pulsemap.analyze(scan)
    """
    unknown = sorted(set(given) - set(TOPICS))
    if unknown:
        raise SettingsError(
            f"A scan has no '{unknown[0]}' to give: choose from {', '.join(TOPICS)}."
        )
    calibration = Calibration(frame_rate, pixel_size, **given)
    if preset is not None:
        calibration = calibration.over(load_preset(preset))
    return read_file(Path(path), calibration)


def read_file(
    path: Path, calibration: Calibration, progress: Progress = no_progress, whole: bool = False
) -> Scan:
    """Open a recording as `open_scan` does, with the keywords gathered in a `Calibration`.

    Parameters
    ----------
    path : Path
        A file, or a folder of pictures.
    calibration : Calibration
        What the user gives.
    progress : Progress
        Is told how the slow steps advance.
    whole : bool
        Whether to open all of a very long recording. Otherwise it is cut to its first beats, unless
        a part is given.

    Returns
    -------
    Scan
        To be closed by the caller.
    """
    provenance = Provenance(path, calibration, progress)
    provenance.offering = not whole
    return read_with(provenance)


def read_with(provenance: Provenance, failing: Callable[[], object] = lambda: None) -> Scan:
    """Open a recording, and record what is learnt of it even if that fails.

    Parameters
    ----------
    provenance : Provenance
        Holds the path and what the user gives, and takes the facts, doubts and notes.
    failing : callable
        Is called after a `ScanError`, while the file is still open.

    Returns
    -------
    Scan
        With its facts and notes. It takes over the open files.
    """
    asked = provenance.path
    provenance.path = Path(os.path.normpath(asked.absolute()))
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
                f"What was given as the {' and '.join(unused)} does not apply here, and was "
                "not used."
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
        reader = load(f".{name}")
        if reader.recognises(head):
            content: Scan | Tree = reader.read(provenance)
            return _interpreted(content, provenance) if isinstance(content, Tree) else content
    if head.startswith(PICKLE):
        raise ScanError(
            f"{provenance.name} is a Python pickle, which could run code and is never loaded: "
            "save it as HDF5."
        )
    raise ScanError(
        f"{provenance.name} is not a format that PulseMap reads: "
        "use HDF5, MATLAB, NumPy, DICOM, Clarius or Ultrasonix, "
        "a video (MOV, MP4, AVI, WMV), a picture (PNG, JPEG, TIFF, BMP) or a table (CSV, XLSX)."
    )


def _interpreted(tree: Tree, provenance: Provenance) -> Scan:
    """Read a tree by its layout. Given axes make a bare array of all but a scan file."""
    layouts = LAYOUTS if provenance.given.axes is None else (scan_file,)
    layout = next((each for each in layouts if each.recognises(tree)), bare_array)
    scan: Scan = layout.read(tree, provenance)
    return scan
