"""A single picture of a scanner's screen."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from pulsemap.errors import ScanError
from pulsemap.formats import screen
from pulsemap.formats.calibration import Calibration
from pulsemap.scan.scan import FramesInMemory, Scan

SIGNATURES = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"II*\0", b"MM\0*")


def recognises(head: bytes) -> bool:
    return head.startswith(SIGNATURES) or (head[:2] == b"BM" and b"\0" in head[2:18])  # a table may start with "BMI"


def read(path: Path, calibration: Calibration) -> Scan:
    try:
        with Image.open(path, formats=("PNG", "JPEG", "TIFF", "BMP")) as stored:
            if stored.format != "MPO" and getattr(stored, "n_frames", 1) > 1:
                raise ScanError(f"{path.name} is a stack of pictures: save it as a video, or save one picture of it.")
            image = ImageOps.exif_transpose(stored)
            deep = image.mode.startswith(("I", "F"))
            pixels = np.array(image if deep else image.convert("RGB"))
    except (OSError, ValueError, SyntaxError, TypeError, Image.DecompressionBombError) as error:
        raise ScanError(f"{path.name} is a truncated or damaged picture: copy or export it again.") from error
    frame = pixels.T if deep else screen.grey_lines(pixels, screen.is_tinted(pixels))
    return Scan(
        name=path.name,
        path=path,
        kind="bmode",
        source=FramesInMemory(frame[None]),
        geometry=screen.pixel_geometry(path, pixels, calibration.pixel_size),
        frame_time=np.zeros(1),
        frame_rate=None,
        line_delay=None,
        pixel_size=calibration.pixel_size,
    )
