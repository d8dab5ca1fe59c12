"""Opening a file of any known format, recognised by its content."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pulsemap.errors import ScanError
from pulsemap.files import cause
from pulsemap.formats import picture, scan_file, video
from pulsemap.formats.calibration import Calibration
from pulsemap.formats.tables import reader as tables
from pulsemap.scan.scan import Scan

HEAD_BYTES = 4096


class Reader(NamedTuple):
    recognises: Callable[[bytes], bool]  # given the start of the file
    read: Callable[[Path, Calibration], Scan]


READERS = (
    Reader(scan_file.recognises, scan_file.read),
    Reader(video.recognises, video.read),
    Reader(picture.recognises, picture.read),
    Reader(tables.recognises, tables.read),
)


def open_scan(
    path: str | os.PathLike[str], *, frame_rate: float | None = None, pixel_size: float | None = None
) -> Scan:
    """Opens a scan file, a video, a picture or a table. Frames are read later, as they are needed.

    `frame_rate` (Hz) replaces the file's. `pixel_size` (metres) is the scale of a video or picture.
    Raises `CalibrationNeeded` if one of them is wanted, and `ScanError` if the file cannot be read.
    """
    file = Path(path)
    calibration = Calibration(frame_rate, pixel_size)
    try:
        if file.is_dir():
            raise ScanError(f"{file} is a folder: choose a scan file, a video or a picture.")
        with file.open("rb") as stream:
            head = stream.read(HEAD_BYTES)
    except OSError as error:
        raise ScanError(f"Cannot open {file} ({cause(error)}): check its name and permissions.") from error
    if not head:
        raise ScanError(f"{file.name} is empty: copy or export it again.")
    for reader in READERS:
        if reader.recognises(head):
            return reader.read(file.absolute(), calibration)
    raise ScanError(
        f"{file.name} is not a format that PulseMap reads: use a PulseMap scan file (HDF5), "
        "a video (MOV, MP4, AVI), a picture (PNG, JPEG, TIFF, BMP) or a table (CSV)."
    )
