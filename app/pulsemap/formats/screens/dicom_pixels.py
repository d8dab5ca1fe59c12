"""The pictures of a DICOM file, one at a time.

Lossless JPEG goes to FFmpeg and not to GDCM, pydicom's usual choice, which a damaged frame can make end the program.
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

ITEM, END = (
    b"\xfe\xff\x00\xe0",
    b"\xfe\xff\xdd\xe0",
)  # the tags of a fragment, and of the end of them
PICTURE_STARTS = (
    b"\xff\xd8\xff",
    b"\xff\x4f\xff\x51",
    b"\0\0\0\x0cjP  ",
)  # JPEG, and two of JPEG 2000
MORE_DETAIL, LEAST_DETAIL = (
    5.0,
    0.02,
)  # by which another order of the colours must beat the declared one
LOSSY = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit)
PLUGINS = {uid.RLELossless: "pydicom", uid.JPEG2000Lossless: "pillow", uid.JPEG2000: "pillow"}
CODECS = {
    **dict.fromkeys((uid.JPEGLossless, uid.JPEGLosslessSV1), "mjpeg"),
    **dict.fromkeys(uid.JPEGLSTransferSyntaxes, "jpegls"),
}


def decoder(
    file: BinaryIO, header: Dataset, counted: int, provenance: Provenance
) -> tuple[Callable[[int], Array], int]:
    """A function from a frame's number to (row, column) grey levels or (row, column, 3) bytes.

    With it comes how many of the `counted` frames the file holds, if it is whole with fewer.
    """
    syntax = header.file_meta.TransferSyntaxUID
    if syntax in uid.MPEGTransferSyntaxes:
        stream = b"".join(list(encaps.generate_fragments(header.PixelData))[1:])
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
    stored, frames = (_compressed if syntax.is_compressed else _plain)(file, header, provenance)
    if not frames:
        raise damaged(provenance.path)
    if frames < counted and not syntax.is_compressed and _length(header) % _frame_size(header) > 1:
        raise damaged(provenance.path)
    to_screen = colouring(header, stored(0), provenance)
    return lambda frame: to_screen(stored(frame)), min(frames, counted)


def _length(header: Dataset) -> int:
    element: Any = header.get_item("PixelData", keep_deferred=True)
    return int(element.length)


def _frame_size(header: Dataset) -> int:
    """In bytes. Where the colours are subsampled, two pixels share theirs."""
    pixels, depth = int(header.Rows) * int(header.Columns), math.ceil(int(header.BitsAllocated) / 8)
    subsampled = str(header.PhotometricInterpretation) == "YBR_FULL_422"
    whole = int(number(header, "NumberOfFrames") or 1) * pixels * 3 * depth
    return (
        pixels
        * depth
        * (2 if subsampled and _length(header) < whole else int(header.SamplesPerPixel))
    )


def _plain(
    file: BinaryIO, header: Dataset, provenance: Provenance
) -> tuple[Callable[[int], Array], int]:
    """The stored values of any frame, and how many frames there are."""
    element: Any = header.get_item("PixelData", keep_deferred=True)
    syntax, size, length = header.file_meta.TransferSyntaxUID, _frame_size(header), _length(header)
    options = as_pixel_options(
        header, number_of_frames=1, pixel_keyword="PixelData", pixel_vr=element.VR
    )
    if options["samples_per_pixel"] == 3 and size == 3 * header.Rows * header.Columns * (
        header.BitsAllocated // 8
    ):
        options["photometric_interpretation"] = (
            "RGB"  # which says no more than that nothing is subsampled
        )
    start = element.value_tell
    if syntax.is_deflated:
        file, start = io.BytesIO(header.PixelData), 0
    if start + length > file.seek(0, io.SEEK_END):
        raise damaged(provenance.path)

    def values(frame: int, **changed: Any) -> Array:
        file.seek(start + frame * size)
        return get_decoder(syntax).as_array(
            file.read(size + size % 2), raw=True, **(options | changed)
        )[0]

    if options["samples_per_pixel"] == 3 and options["photometric_interpretation"] == "RGB":
        declared = options.get("planar_configuration") or 0
        as_declared, otherwise = (
            grey_detail(values(0, planar_configuration=each)) for each in (declared, 1 - declared)
        )
        if otherwise > MORE_DETAIL * as_declared + LEAST_DETAIL:
            options["planar_configuration"] = 1 - declared
            provenance.notes.append(
                "The colours are not stored in the order that is declared, and were read as they lie."
            )
    return values, length // size


def _compressed(
    file: BinaryIO, header: Dataset, provenance: Provenance
) -> tuple[Callable[[int], Array], int]:
    """The same for frames that are compressed one by one."""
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
        if (
            picture.mode == "RGB"
        ):  # asked for the colour space that it takes the stream to be in, it converts nothing
            picture.tile = [picture.tile[0]._replace(args=("RGB", "RGB"))]
        return np.array(picture)


def _not_read(header: Dataset, provenance: Provenance) -> ScanError:
    name = header.file_meta.TransferSyntaxUID.name.split(":")[0]
    return ScanError(
        f"{provenance.name} is compressed as a kind of {name} that is not read: export it uncompressed."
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
    if header.SamplesPerPixel == 1:
        deep = picture.format.components[0].bits > 8  # and then moved up to fill 16 bits
        return np.asarray(
            picture.to_ndarray(format="gray16le") >> 16 - header.BitsStored
            if deep
            else picture.to_ndarray(format="gray")
        )
    return np.asarray(picture.to_ndarray(format="rgb24"))
