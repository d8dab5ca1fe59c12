"""The pictures of a DICOM file, one at a time.

Lossless JPEG goes to FFmpeg and not to pydicom's usual choice, GDCM, which can end the program on a
damaged frame.
"""

import io
import math
import struct
from collections.abc import Callable
from typing import Any, BinaryIO

import av
import numpy as np
from PIL import Image
from pydicom import Dataset, encaps, uid
from pydicom.pixels.decoders.base import get_decoder
from pydicom.pixels.utils import as_pixel_options

from pulsemap.core.arrays import Array
from pulsemap.core.errors import ScanError
from pulsemap.formats.limits import damaged
from pulsemap.formats.provenance import Provenance
from pulsemap.formats.screens.dicom_colours import colouring, grey_detail
from pulsemap.formats.screens.dicom_values import number
from pulsemap.formats.screens.video import Video

ITEM = b"\xfe\xff\x00\xe0"  # the tag of a fragment
END = b"\xfe\xff\xdd\xe0"  # the tag that follows the last fragment
# How a JPEG starts, and the two ways in which a JPEG 2000 does.
PICTURE_STARTS = (b"\xff\xd8\xff", b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  ")
# The factor and the margin by which another order of the colours must beat the declared one.
MORE_DETAIL = 5.0
LEAST_DETAIL = 0.02
LOSSY = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit)
PLUGINS = {uid.RLELossless: "pydicom", uid.JPEG2000Lossless: "pillow", uid.JPEG2000: "pillow"}
CODECS = {
    **dict.fromkeys((uid.JPEGLossless, uid.JPEGLosslessSV1), "mjpeg"),
    **dict.fromkeys(uid.JPEGLSTransferSyntaxes, "jpegls"),
}


def decoder(
    file: BinaryIO, header: Dataset, counted: int, provenance: Provenance
) -> tuple[Callable[[int], Array], int]:
    """Chooses how to decode a file's pictures.

    Parameters
    ----------
    file : binary file
        The open file, from which frames are read as they are needed.
    header : Dataset
        The file as pydicom read it.
    counted : int
        The number of frames that the header claims.
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    decode : callable
        From a frame's number to (row, column) grey levels or (row, column, 3) bytes.
    stored : int
        How many of the `counted` frames the file holds, as it may be whole with fewer.

    Raises
    ------
    ScanError
        If the pixels are damaged, are a mask, or are compressed in a way that is not read.
    """
    syntax = header.file_meta.TransferSyntaxUID
    if syntax in uid.MPEGTransferSyntaxes:
        fragments = list(encaps.generate_fragments(header.PixelData))
        stream = b"".join(fragments[1:])  # the first is the table of offsets
        video = provenance.resources.enter_context(
            Video(lambda: io.BytesIO(stream), provenance.path, counted=True)
        )
        return video.decode, min(video.times.size, counted)
    too_deep = syntax == uid.JPEGExtended12Bit and header.BitsStored > 8
    if too_deep or (syntax.is_compressed and syntax not in (*CODECS, *PLUGINS, *LOSSY)):
        raise _not_read(header, provenance)
    if header.BitsAllocated == 1:
        raise ScanError(
            f"{provenance.name} is a mask of one bit a pixel, and no picture: open the cine itself."
        )
    open_frames = _compressed if syntax.is_compressed else _plain
    stored, frames = open_frames(file, header, provenance)
    if not frames:
        raise damaged(provenance.path)
    if frames < counted and not syntax.is_compressed and _length(header) % _frame_size(header) > 1:
        raise damaged(provenance.path)
    to_screen = colouring(header, stored(0), provenance)
    return lambda frame: to_screen(stored(frame)), min(frames, counted)


def _length(header: Dataset) -> int:
    """The size of all the pixel data, in bytes."""
    element: Any = header.get_item("PixelData", keep_deferred=True)
    return int(element.length)


def _frame_size(header: Dataset) -> int:
    """In bytes. Where the colours are subsampled, two pixels share theirs."""
    pixels = int(header.Rows) * int(header.Columns)
    depth = math.ceil(int(header.BitsAllocated) / 8)
    subsampled = str(header.PhotometricInterpretation) == "YBR_FULL_422"
    whole = int(number(header, "NumberOfFrames") or 1) * pixels * 3 * depth
    samples = 2 if subsampled and _length(header) < whole else int(header.SamplesPerPixel)
    return pixels * depth * samples


def _plain(
    file: BinaryIO, header: Dataset, provenance: Provenance
) -> tuple[Callable[[int], Array], int]:
    """A function that reads the stored values of an uncompressed frame, and the frame count."""
    element: Any = header.get_item("PixelData", keep_deferred=True)
    syntax = header.file_meta.TransferSyntaxUID
    size = _frame_size(header)
    length = _length(header)
    options = as_pixel_options(
        header, number_of_frames=1, pixel_keyword="PixelData", pixel_vr=element.VR
    )
    full_size = 3 * header.Rows * header.Columns * (header.BitsAllocated // 8)
    if options["samples_per_pixel"] == 3 and size == full_size:
        # Here this says no more than that nothing is subsampled.
        options["photometric_interpretation"] = "RGB"
    start = element.value_tell
    if syntax.is_deflated:
        file = io.BytesIO(header.PixelData)
        start = 0
    if start + length > file.seek(0, io.SEEK_END):
        raise damaged(provenance.path)

    def values(frame: int, **changed: Any) -> Array:
        file.seek(start + frame * size)
        data = file.read(size + size % 2)
        array, _ = get_decoder(syntax).as_array(data, raw=True, **(options | changed))
        return array

    if options["samples_per_pixel"] == 3 and options["photometric_interpretation"] == "RGB":
        declared = options.get("planar_configuration") or 0
        as_declared, otherwise = (
            grey_detail(values(0, planar_configuration=each)) for each in (declared, 1 - declared)
        )
        if otherwise > MORE_DETAIL * as_declared + LEAST_DETAIL:
            options["planar_configuration"] = 1 - declared
            provenance.notes.append(
                "The colours are not stored in the order that is declared, "
                "and were read as they lie."
            )
    return values, length // size


def _compressed(
    file: BinaryIO, header: Dataset, provenance: Provenance
) -> tuple[Callable[[int], Array], int]:
    """As `_plain`, for frames that are compressed one by one."""
    element: Any = header.get_item("PixelData", keep_deferred=True)
    syntax = header.file_meta.TransferSyntaxUID
    file.seek(element.value_tell)
    encaps.parse_basic_offsets(file)
    frames: list[list[tuple[int, int]]] = []  # the place and the length of each one's fragments
    while True:
        tag, length = struct.unpack("<4sI", file.read(8))
        if tag != ITEM:
            break
        place = file.tell()
        if syntax == uid.RLELossless or file.read(8).startswith(PICTURE_STARTS) or not frames:
            frames.append([])
        frames[-1].append((place, length))
        file.seek(place + length)
    if tag != END:
        raise damaged(provenance.path)

    def values(frame: int) -> Array:
        stream = b""
        for place, length in frames[frame]:
            file.seek(place)
            stream += file.read(length)
        if syntax in CODECS:
            return _lossless(stream, header, provenance)
        if syntax in LOSSY:
            return _lossy(stream, header, provenance)
        options = as_pixel_options(header, number_of_frames=1)
        options.pop("extended_offsets", None)
        packed = encaps.encapsulate([stream])
        return get_decoder(syntax).as_array(
            packed, raw=True, decoding_plugin=PLUGINS[syntax], **options
        )[0]

    return values, len(frames)


def _lossy(stream: bytes, header: Dataset, provenance: Provenance) -> Array:
    """The components as they are stored, whatever the header or the stream calls them."""
    with Image.open(io.BytesIO(stream), formats=("JPEG",)) as picture:
        if picture.size != (header.Columns, header.Rows) or picture.mode not in ("L", "RGB"):
            raise damaged(provenance.path)
        if picture.mode == "RGB":
            # Asked for the colour space that it takes the stream to be in, PIL converts nothing.
            picture.tile = [picture.tile[0]._replace(args=("RGB", "RGB"))]
        return np.array(picture)


def _not_read(header: Dataset, provenance: Provenance) -> ScanError:
    name = header.file_meta.TransferSyntaxUID.name.split(":")[0]
    return ScanError(
        f"{provenance.name} is compressed as a kind of {name} that is not read: "
        "export it uncompressed."
    )


def _lossless(stream: bytes, header: Dataset, provenance: Provenance) -> Array:
    codec: Any = av.CodecContext.create(CODECS[header.file_meta.TransferSyntaxUID], "r")
    codec.options = {
        "max_pixels": str(4 * (header.Rows + 64) * (header.Columns + 64)),
        "err_detect": "explode",
    }
    try:
        picture = (codec.decode(av.Packet(stream)) or codec.decode(None))[0]
    except av.error.PatchWelcomeError as error:
        raise _not_read(header, provenance) from error
    except av.FFmpegError as error:
        raise damaged(provenance.path) from error
    if (picture.height, picture.width) != (header.Rows, header.Columns):
        raise damaged(provenance.path)
    if header.SamplesPerPixel != 1:
        return np.asarray(picture.to_ndarray(format="rgb24"))
    if picture.format.components[0].bits > 8:  # FFmpeg has shifted the values up to fill 16 bits
        return np.asarray(picture.to_ndarray(format="gray16le") >> (16 - header.BitsStored))
    return np.asarray(picture.to_ndarray(format="gray"))
