"""Ultrasonix's files: 19 integers, and then frames with or without a tag before each."""

import struct
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.core.errors import ScanError
from pulsemap.formats import shots
from pulsemap.formats.containers.blobs import BlobArray, FileBlob
from pulsemap.formats.containers.stack import Stack
from pulsemap.formats.limits import damaged, fewer_frames
from pulsemap.formats.lines import Lines
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.formats.screens.screen import Pictures, screen_scan
from pulsemap.scan.scan import Scan
from pulsemap.scan.source import ALL, FrameSource

HEADER = struct.Struct("<5i32x6i")
# The types of data that are read. Those in OTHERS are refused by name.
RF, PRE_SCAN, GREY, COLOUR = 16, 2, 4, 8
BITS = {RF: 16, PRE_SCAN: 8, GREY: 8, COLOUR: 32}
OTHERS = {
    32: "M-mode",
    128: "Doppler RF",
    512: "colour-mode RF",
    65536: "ECG",
    524288: "timing",
    2097152: "M-mode RF",
}
TAG = 4  # bytes
COARSE = 20  # Hz, under which a rate in whole numbers may be 5 % off


class Header(NamedTuple):
    """The fields of a file's header, without the eight of its region of interest.

    Attributes
    ----------
    type : int
        What the frames hold, such as `RF` or `GREY`.
    frames : int
        How many the header claims.
    width, height : int
        Lines and samples, or a picture's columns and rows.
    bits : int
        Of one sample or pixel.
    transmit_frequency, sampling_frequency, frame_rate : int
        In Hz.
    line_density : int
        The number of line positions.
    probe, extra : int
        Not used.
    """

    type: int
    frames: int
    width: int
    height: int
    bits: int
    probe: int
    transmit_frequency: int
    sampling_frequency: int
    frame_rate: int
    line_density: int
    extra: int


def recognises(head: bytes) -> bool:
    """Whether a file is Ultrasonix's.

    Parameters
    ----------
    head : bytes
        The first bytes of the file.

    Returns
    -------
    bool
        True if they make sense as a header, as the format has no signature.
    """
    if len(head) < HEADER.size:
        return False
    header = Header(*HEADER.unpack_from(head))
    sized = 0 < min(header.width, header.height) <= max(header.width, header.height) < 2**20
    return sized and (
        header.bits == BITS.get(header.type)
        or (header.type in OTHERS and header.bits in (8, 16, 32))
    )


def read(provenance: Provenance) -> Scan:
    """Opens Ultrasonix RF, B-mode lines before scan conversion, or pictures of the screen.

    Parameters
    ----------
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Scan
        With the two shots of pulse inversion combined.

    Raises
    ------
    ScanError
        If the file is damaged, or holds a type of data in `OTHERS`.
    """
    file = FileBlob.open(provenance)
    header = Header(*HEADER.unpack(file.read(0, HEADER.size)))
    if header.type in OTHERS:
        raise ScanError(
            f"{provenance.name} is Ultrasonix {OTHERS[header.type]} data, not a B-mode cine: "
            "save RF or B-mode."
        )
    size = header.width * header.height * header.bits // 8
    tag, count = _layout(header.frames, size, file.size - HEADER.size, provenance)
    header = header._replace(frames=count)
    rounded = (
        "The frame rate is stored as a whole number, and so may be off by over 5 %: confirm it."
    )
    rate = Stated(
        float(header.frame_rate), "from the header", rounded if header.frame_rate < COARSE else None
    )

    def frames(dtype: str, *shape: int) -> BlobArray:
        return BlobArray(file, HEADER.size + tag, (header.frames, *shape), np.dtype(dtype), tag)

    if header.type in (GREY, COLOUR):
        provenance.format = "Ultrasonix screen pictures"
        colours = (4,) if header.type == COLOUR else ()  # blue, green, red and a spare byte
        stored = frames("u1", header.height, header.width, *colours)

        def picture(frame: int) -> Array:
            return stored[(frame,)][..., 2::-1] if header.type == COLOUR else stored[(frame,)]

        return screen_scan(provenance, Pictures(picture, provenance.path), header.frames, rate)
    content = "RF" if header.type == RF else "B-mode lines"
    provenance.format = f"Ultrasonix {content} at line density {header.line_density}"
    stack = Stack(
        frames("<i2" if header.type == RF else "u1", header.width, header.height),
        ("frame", "line", "sample"),
    )

    def hertz(value: int) -> Stated:
        return Stated(float(value), "from the header") if 5e5 <= value <= 2e8 else ABSENT

    source, lines = _combine_pulse_inversion(stack, header, provenance)
    sent = hertz(header.transmit_frequency)
    doubled = None if sent.value is None else 2 * sent.value
    harmonic = Stated(doubled, "twice the header's, as the echoes are harmonic")
    return Lines(
        kind="rf" if header.type == RF else "bmode",
        source=source,
        shape=(header.frames, lines, header.height),
        time=rate,
        # Grey lines are thinned out by a factor that the header does not give.
        sampling_frequency=hertz(header.sampling_frequency) if header.type == RF else ABSENT,
        centre_frequency=sent,
        other_frequencies=(harmonic,) if lines < header.width else (),
    ).scan(provenance)


def _layout(counted: int, size: int, stored: int, provenance: Provenance) -> tuple[int, int]:
    """The bytes before each frame of `size` bytes, and how many frames the `stored` bytes are."""
    for tag in (0, TAG):
        if counted > 0 and counted * (size + tag) == stored:
            return tag, counted
    # A copy that was cut short would hardly end on the last byte of a frame.
    fitting = [tag for tag in (0, TAG) if stored % (size + tag) == 0]
    if len(fitting) != 1 or stored // (size + fitting[0]) >= counted:
        raise damaged(provenance.path)
    frames = stored // (size + fitting[0])
    provenance.notes.append(fewer_frames(frames, counted))
    return fitting[0], frames


def _combine_pulse_inversion(
    stack: Stack, header: Header, provenance: Provenance
) -> tuple[FrameSource, int]:
    """The frames and their number of lines, with one line for each position.

    Pulse inversion stores two lines for each position that the line density counts.
    """
    if header.type != RF or header.width % 2:
        return stack, header.width
    pairs = shots.pairing(stack.read(0, 1, ALL)[0])
    too_many = header.width == 2 * header.line_density
    if pairs is None and not too_many and provenance.given.shots is None:
        return stack, header.width
    stated = ABSENT if pairs is None else Stated("pairs", "as the echoes show")
    if provenance.need("shots", stated) != "pairs":
        return stack, header.width
    return shots.combined(stack, pairs or shots.IN_TURN, provenance), header.width // 2
