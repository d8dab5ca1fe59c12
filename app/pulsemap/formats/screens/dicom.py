"""DICOM ultrasound, single or cine."""

import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pulsemap.arrays import Array
from pulsemap.errors import ScanError
from pulsemap.formats.ledger import ABSENT, Ledger, Stated
from pulsemap.formats.limits import check_shape, intact
from pulsemap.formats.screens.screen import Pictures, screen_scan
from pulsemap.scan.scan import Scan, Signal

if TYPE_CHECKING:
    from pydicom import Dataset

FRAME_TIME = 0x00181063
PLANE, TISSUE, COLOUR_FLOW, CENTIMETRES = 1, 1, 2, 3
OVERHANG = 0.03  # of the picture, by which a region may pass its edge
DEFERRED = 2**20  # bytes, from which a value stays in the file
PATIENT = {"name": "PatientName", "id": "PatientID", "birth_date": "PatientBirthDate"}
NOMINAL = "The frame rate is DICOM's CineRate, which is rounded and may be only that of playback: confirm it."
BURNT_IN = (
    "Any name that the scanner printed on the picture is still there, and so in figures, movies and converted files."
)
LIBRARY_ERRORS = (
    OSError,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    EOFError,
    RuntimeError,
    ArithmeticError,
    StopIteration,
    struct.error,
    zlib.error,
)


class Region(NamedTuple):
    """Pixel bounds, with both ends included, and the size of a pixel in metres."""

    left: int
    top: int
    right: int
    bottom: int
    width: float
    height: float


def recognises(head: bytes) -> bool:
    return head[128:132] == b"DICM"


@contextmanager
def _intact(path: Path) -> Iterator[None]:
    from pydicom.errors import BytesLengthException, InvalidDicomError

    # The warnings are about values that break the standard, as most files have.
    with (
        intact(path, (*LIBRARY_ERRORS, InvalidDicomError, BytesLengthException)),
        warnings.catch_warnings(action="ignore"),
    ):
        yield


class _Bounded(io.BufferedReader):
    """pydicom asks for as many bytes as a header claims, and Python would allocate them before finding out."""

    def read(self, size: int | None = -1) -> bytes:
        if size is not None and size > DEFERRED:
            here = self.tell()
            size = min(size, max(self.seek(0, io.SEEK_END) - here, 0))
            self.seek(here)
        return super().read(size)


def read(ledger: Ledger) -> Scan:
    import pydicom  # here, as every file is shown to this module and pydicom is slow to load

    from pulsemap.formats.screens.dicom_pixels import decoder

    file = ledger.resources.enter_context(_Bounded(io.FileIO(str(ledger.path))))
    with _intact(ledger.path):
        header = pydicom.dcmread(file, defer_size=DEFERRED)
        header.buffer = header.buffer or file  # from which large values are read later
        if "PixelData" not in header:
            raise ScanError(f"{ledger.name} is DICOM without pictures, or is truncated: export the cine itself.")
        frames, rows, columns = int(header.get("NumberOfFrames") or 1), int(header.Rows), int(header.Columns)
        check_shape(ledger.path, (frames, columns, rows))
        ledger.format = f"DICOM, {header.file_meta.TransferSyntaxUID.name.split(':')[0]}"
        decode, time = decoder(file, header, frames, ledger), _time(header, frames)
        regions = _regions(header)
        pixel, aspect = _scale(regions, header, rows, columns)
        signals = _ecg(header)
        identity = {key: str(header.get(keyword) or "") for key, keyword in PATIENT.items()}
    keep = ledger.take("patient", Stated("omit", "by default")) == "keep"
    shown = np.ones((rows, columns), bool)
    if regions and not keep and _fit(regions, rows, columns):
        shown[:] = False
        for each in regions:
            shown[each.top : each.bottom + 1, each.left : each.right + 1] = True
    if not keep and shown[: max(rows // 50, 1)].all() and header.get("BurnedInAnnotation") != "NO":
        ledger.notes.append(BURNT_IN)

    def picture(frame: int) -> Array:
        with _intact(ledger.path):
            pixels = decode(frame)
            return np.asarray(pixels * (shown if pixels.ndim == 2 else shown[..., None]))

    scan = screen_scan(ledger, Pictures(picture, ledger.path), frames, time, pixel, aspect, signals)
    return replace(scan, patient=identity if keep else {})


def _time(header: "Dataset", frames: int) -> Stated:
    """RecommendedDisplayFrameRate is a hint for playback, and is never used."""
    interval, vector = float(header.get("FrameTime") or 0), header.get("FrameTimeVector")
    steps = np.array([] if vector is None or isinstance(vector, bytes) else vector, float).ravel()
    by_vector = steps.size == frames and np.all(steps[1:] > 0)
    if by_vector and not (interval > 0 and header.get("FrameIncrementPointer") == FRAME_TIME):
        return Stated(1e-3 * np.cumsum(steps), "from FrameTimeVector")
    if interval > 0:
        return Stated(1e-3 * (float(header.get("FrameDelay") or 0) + interval * np.arange(frames)), "from FrameTime")
    return Stated(float(header.CineRate), "from CineRate", NOMINAL) if header.get("CineRate") else ABSENT


def _regions(header: "Dataset") -> list[Region]:
    """Those that show tissue in a plane, or failing that colour flow over it."""
    planes = [
        each
        for each in header.get("SequenceOfUltrasoundRegions") or []
        if each.get("RegionSpatialFormat") == PLANE
        and each.get("PhysicalUnitsXDirection") == each.get("PhysicalUnitsYDirection") == CENTIMETRES
        and all(1e-5 < abs(each.get(f"PhysicalDelta{axis}") or 0) < 1 for axis in "XY")
    ]
    chosen = [each for each in planes if each.get("RegionDataType") == TISSUE] or [
        each for each in planes if each.get("RegionDataType") == COLOUR_FLOW
    ]
    corners = [f"RegionLocation{corner}" for corner in ("MinX0", "MinY0", "MaxX1", "MaxY1")]
    return [
        Region._make(
            [
                *(int(each[key].value) for key in corners),
                1e-2 * abs(each.PhysicalDeltaX),
                1e-2 * abs(each.PhysicalDeltaY),
            ]
        )
        for each in chosen
    ]


def _fit(regions: list[Region], rows: int, columns: int) -> bool:
    return all(
        each.left < each.right <= (1 + OVERHANG) * columns and each.top < each.bottom <= (1 + OVERHANG) * rows
        for each in regions
    )


def _scale(regions: list[Region], header: "Dataset", rows: int, columns: int) -> tuple[Stated, float]:
    """The height of a pixel, and its width over that."""
    if not regions:
        spacing, shape = (
            np.array(header.get(key) or (), float).ravel() for key in ("PixelSpacing", "PixelAspectRatio")
        )
        if spacing.size == 2 and np.all(spacing > 0):
            return Stated(1e-3 * float(spacing[0]), "from PixelSpacing"), float(spacing[1] / spacing[0])
        return ABSENT, float(shape[1] / shape[0]) if shape.size == 2 and np.all(shape > 0) else 1.0
    first, doubt = regions[0], None
    if not _fit(regions, rows, columns):
        doubt = (
            f"The scale cannot be trusted, as its calibration region reaches ({first.right}, {first.bottom}) "
            f"in a picture of {columns} by {rows} pixels, which was probably shrunk: "
            "measure the pixel size on the picture's ruler (--pixel-size)."
        )
    elif not np.allclose([each[4:] for each in regions], first[4:], rtol=1e-3, atol=0):
        doubt = "The picture has regions of different scale: give the pixel size of the one that shows the artery."
    return Stated(first.height, "from the calibration region", doubt), first.width / first.height


def _ecg(header: "Dataset") -> dict[str, Signal]:
    """The first channel that is one. An ECG that is only drawn on the picture is not read."""
    for number, group in enumerate(header.get("WaveformSequence") or []):
        for channel, definition in enumerate(group.get("ChannelDefinitionSequence") or []):
            source = (definition.get("ChannelSourceSequence") or [{}])[0]
            words = f"{group.get('MultiplexGroupLabel')} {definition.get('ChannelLabel')} {source.get('CodeMeaning')}"
            if re.search(r"ecg|ekg|lead|electrocard", words, re.IGNORECASE) and float(group.SamplingFrequency) > 0:
                values = header.waveform_array(number)[:, channel].astype(float)
                start = 1e-3 * float(group.get("MultiplexGroupTimeOffset") or 0)
                return {"ecg": Signal(values, float(group.SamplingFrequency), start)}
    return {}
