"""The pictures of a DICOM file, one at a time.

Lossless JPEG goes to FFmpeg and not to GDCM, pydicom's usual choice, which a damaged frame can make end the program.
"""

import io
from collections.abc import Callable
from typing import Any, BinaryIO

import av
import numpy as np
from pydicom import Dataset, encaps, uid
from pydicom.pixels.processing import apply_color_lut, convert_color_space
from pydicom.pixels.utils import get_expected_length, pixel_array

from pulsemap.arrays import Array
from pulsemap.errors import ScanError
from pulsemap.formats.ledger import Ledger
from pulsemap.formats.limits import damaged
from pulsemap.formats.screens.video import Video

PLUGINS = {
    uid.RLELossless: "pydicom",
    **dict.fromkeys((uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit, uid.JPEG2000Lossless, uid.JPEG2000), "pillow"),
}
CODECS = {
    **dict.fromkeys((uid.JPEGLossless, uid.JPEGLosslessSV1), "mjpeg"),
    **dict.fromkeys(uid.JPEGLSTransferSyntaxes, "jpegls"),
}


def decoder(file: BinaryIO, header: Dataset, frames: int, ledger: Ledger) -> Callable[[int], Array]:
    """From a frame's number to (row, column) grey levels, or (row, column, 3) bytes."""
    syntax, kind = header.file_meta.TransferSyntaxUID, header.PhotometricInterpretation
    if syntax in uid.MPEGTransferSyntaxes:
        stream = b"".join(list(encaps.generate_fragments(header.PixelData))[1:])
        video = ledger.resources.enter_context(Video(lambda: io.BytesIO(stream), ledger.path, counted=True))
        if video.times.size != frames:
            raise damaged(ledger.path)
        return video.decode
    if (
        syntax.is_compressed
        and syntax not in CODECS
        and (syntax not in PLUGINS or (syntax == uid.JPEGExtended12Bit and header.BitsStored > 8))
    ):
        raise _not_read(header, ledger)
    stored: Any = header.get_item("PixelData", keep_deferred=True)
    if syntax.is_compressed:
        file.seek(stored.value_tell)
        encaps.parse_basic_offsets(file)
        whole = encaps.parse_fragments(file)[0] >= frames
    else:
        room = stored.length if syntax.is_deflated else ledger.path.stat().st_size - stored.value_tell
        whole = get_expected_length(header) <= min(stored.length, room)
    if not whole:
        raise damaged(ledger.path)

    def decode(frame: int) -> Array:
        file.seek(stored.value_tell if syntax in CODECS else 0)
        if syntax in CODECS:
            data = _lossless(encaps.get_frame(file, frame, number_of_frames=frames), header, ledger)
        else:  # which turns YBR into RGB
            data = pixel_array(
                header if syntax.is_deflated else file, index=frame, decoding_plugin=PLUGINS.get(syntax, "")
            )
        if kind == "PALETTE COLOR":
            data = apply_color_lut(data, header)[..., :3]
        if kind == "MONOCHROME1":
            data = ((1 << int(header.BitsStored)) - 1 - data.astype(np.int64)).astype(data.dtype)
        return np.asarray(data >> 8, np.uint8) if data.ndim == 3 and data.itemsize > 1 else data

    return decode


def _not_read(header: Dataset, ledger: Ledger) -> ScanError:
    name = header.file_meta.TransferSyntaxUID.name.split(":")[0]
    return ScanError(f"{ledger.name} is compressed as a kind of {name} that is not read: export it uncompressed.")


def _lossless(stream: bytes, header: Dataset, ledger: Ledger) -> Array:
    codec: Any = av.CodecContext.create(CODECS[header.file_meta.TransferSyntaxUID], "r")
    codec.options = {"max_pixels": str(4 * (header.Rows + 64) * (header.Columns + 64)), "err_detect": "explode"}
    try:
        picture = (codec.decode(av.Packet(stream)) or codec.decode(None))[0]
    except av.error.PatchWelcomeError as error:
        raise _not_read(header, ledger) from error
    except av.FFmpegError as error:
        raise damaged(ledger.path) from error
    if (picture.height, picture.width) != (header.Rows, header.Columns):
        raise damaged(ledger.path)
    if header.SamplesPerPixel == 1:
        deep = picture.format.components[0].bits > 8  # and then moved up to fill 16 bits
        return np.asarray(
            picture.to_ndarray(format="gray16le") >> 16 - header.BitsStored
            if deep
            else picture.to_ndarray(format="gray")
        )
    colours: Array = picture.to_ndarray(format="rgb24")
    return (
        convert_color_space(colours, "YBR_FULL", "RGB")
        if header.PhotometricInterpretation.startswith("YBR")
        else colours
    )
