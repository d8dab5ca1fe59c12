"""A single picture of a scanner's screen, or a TIFF stack of them."""

import re
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, TiffImagePlugin

from pulsemap.core.arrays import Array
from pulsemap.core.errors import ScanError
from pulsemap.formats.limits import LARGEST_FRAME, damaged, intact
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.formats.screens.screen import Pictures, screen_scan
from pulsemap.scan.scan import Scan

SIGNATURES = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
LENGTHS = {"mm": 1e-3, "cm": 1e-2, "micron": 1e-6, "um": 1e-6, "\\u00B5m": 1e-6}
TIMES = {"sec": 1.0, "s": 1.0, "ms": 1e-3, "msec": 1e-3}
# TIFF tags.
DESCRIPTION, X_RESOLUTION, Y_RESOLUTION = 270, 282, 283
LIBRARY_ERRORS = (OSError, ValueError, SyntaxError, TypeError, EOFError, LookupError, OverflowError)

_intact = partial(intact, errors=(*LIBRARY_ERRORS, Image.DecompressionBombError))


def recognises(head: bytes) -> bool:
    """Whether a file is a picture.

    Parameters
    ----------
    head : bytes
        The first bytes of the file.

    Returns
    -------
    bool
        True for PNG, JPEG, TIFF and BMP.
    """
    is_bmp = head[:2] == b"BM" and b"\0" in head[2:18]  # a table may start with "BMI"
    return head.startswith(SIGNATURES) or is_bmp


def _open(path: Path) -> Image.Image:
    return Image.open(path, formats=("PNG", "JPEG", "TIFF", "BMP"))


def _pixels(stored: Image.Image) -> Array:
    if stored.width * stored.height > LARGEST_FRAME:
        raise ValueError
    image = ImageOps.exif_transpose(stored)
    is_grey = image.mode.startswith(("I", "F")) or image.mode == "L"
    return np.array(image if is_grey else image.convert("RGB"))


def load(path: Path) -> Array:
    """Reads the first picture of a file, turned upright as its EXIF says.

    Parameters
    ----------
    path : Path
        A PNG, JPEG, TIFF or BMP.

    Returns
    -------
    ndarray
        (row, column) grey levels, or (row, column, 3) RGB bytes.

    Raises
    ------
    ScanError
        If it is damaged or too large.
    """
    with _intact(path), _open(path) as stored:
        return _pixels(stored)


def read(provenance: Provenance) -> Scan:
    """Opens a picture or a stack, with its scale and rate if ImageJ stored them.

    Parameters
    ----------
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Scan
        B-mode, with one frame for each picture.

    Raises
    ------
    ScanError
        If it is damaged, or has channels or slices as well as frames.
    """
    with _intact(provenance.path):
        stored = provenance.resources.enter_context(_open(provenance.path))
        # MPO is a camera's JPEG with its thumbnail, which is no second frame.
        frames = 1 if stored.format == "MPO" else getattr(stored, "n_frames", 1)
        provenance.format = f"{stored.format} {'stack' if frames > 1 else 'picture'}"
        if isinstance(stored, TiffImagePlugin.TiffImageFile):
            time, pixel, aspect = _imagej(stored, frames, provenance.path)
        else:
            time, pixel, aspect = ABSENT, ABSENT, 1.0

    def decode(frame: int) -> Array:
        with _intact(provenance.path):
            stored.seek(frame)
            return _pixels(stored)

    return screen_scan(provenance, Pictures(decode, provenance.path), frames, time, pixel, aspect)


def _imagej(
    stored: TiffImagePlugin.TiffImageFile, frames: int, path: Path
) -> tuple[Stated, Stated, float]:
    """The frame rate (Hz), pixel height (m) and aspect that were set in ImageJ.

    Any other TIFF's resolution is only that of a printer, and is not used.
    """
    description = str(stored.tag_v2.get(DESCRIPTION, ""))
    fields: dict[str, str] = {}
    if description.startswith("ImageJ="):
        fields = dict(re.findall(r"^(\w+)=(.*)$", description, re.MULTILINE))
    if int(fields.get("images", frames)) != frames:
        raise damaged(path)
    if (
        int(fields.get("channels", 1)) > 1
        or min(int(fields.get(key, 1)) for key in ("slices", "frames")) > 1
    ):
        raise ScanError(
            f"{path.name} has channels or slices as well as frames: "
            "save one series of grey pictures."
        )
    interval = float(fields.get("finterval", 0)) * TIMES.get(fields.get("tunit", "sec"), 0)
    time = Stated(1 / interval, "from ImageJ's frame interval") if interval > 0 else ABSENT
    across, down = (float(stored.tag_v2.get(tag, 0)) for tag in (X_RESOLUTION, Y_RESOLUTION))
    if fields.get("unit") not in LENGTHS or not (across > 0 and down > 0) or across == down == 1:
        return time, ABSENT, 1.0
    return time, Stated(LENGTHS[fields["unit"]] / down, "from ImageJ's calibration"), down / across
