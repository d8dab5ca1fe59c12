"""Clarius raw data: a .raw or .raw.lzo with its .yml, loose or in the tar that the scanner hands over."""

import re
import struct
import tarfile
from itertools import islice
from typing import NamedTuple

import numpy as np

from pulsemap.arrays import Floats
from pulsemap.errors import ScanError
from pulsemap.formats.containers import lzop
from pulsemap.formats.containers.blobs import Blob, BlobArray, FileBlob
from pulsemap.formats.containers.stack import Stack
from pulsemap.formats.ledger import ABSENT, Ledger, Stated
from pulsemap.formats.limits import check_shape, damaged
from pulsemap.formats.lines import Lines
from pulsemap.scan.scan import Scan
from pulsemap.scan.source import FramesInMemory

HEADER = struct.Struct("<5I")  # id, frames, lines, samples, bytes a sample
KINDS = {1: ("bmode", "envelope"), 2: ("rf", "RF"), 4: ("iq", "IQ")}  # by bytes a sample
PULSED_DOPPLER = 3
STAMP = 8  # bytes before each frame
RAW = re.compile(r"\.raw(\.lzo)?$")
NUMBER = r"(-?\d+\.?\d*(?:[eE][-+]?\d+)?)"
UNITS = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "mm": 1e-3, "cm": 1e-2, "": 1.0}
LONGEST_SETTINGS = 2**24  # bytes
MOST_MEMBERS = 1000
SOUND_SPEED = 1540.0


def recognises(head: bytes) -> bool:
    if head.startswith(lzop.SIGNATURE) or head[257:262] == b"ustar":
        return True
    if len(head) < HEADER.size:
        return False
    kind, _, lines, samples, size = HEADER.unpack_from(head)
    return kind <= PULSED_DOPPLER and size in KINDS and 0 < min(lines, samples) <= max(lines, samples) < 2**20


class Settings(NamedTuple):
    """The .yml, which is not valid YAML."""

    text: str

    def value(self, key: str) -> float | None:
        match = re.search(rf"\b{key}: *{NUMBER} *([A-Za-z]*)", self.text)
        return float(match[1]) * UNITS[match[2]] if match and match[2] in UNITS else None

    def stated(self, key: str) -> Stated:
        return Stated(self.value(key) or None, f"from '{key}' in the .yml")

    def each(self, key: str) -> Floats:
        return np.array(re.findall(rf"\b{key}: *{NUMBER}", self.text), float)


def read(ledger: Ledger) -> Scan:
    ledger.format = "Clarius"
    data, description = _parts(ledger)
    if data.read(0, min(data.size, len(lzop.SIGNATURE))) == lzop.SIGNATURE:
        data = lzop.LzopBlob(data)
    kind, frames, lines, samples, size = HEADER.unpack(data.read(0, HEADER.size))
    if size not in KINDS or data.size != HEADER.size + frames * (STAMP + lines * samples * size):
        raise damaged(ledger.path)
    check_shape(ledger.path, (frames, lines, samples))
    if kind == PULSED_DOPPLER:
        raise ScanError(
            f"{ledger.name} is Clarius pulsed-wave Doppler IQ, not a B-mode cine: capture RF or IQ in B-mode."
        )
    if description is None:
        raise ScanError(
            f"{ledger.name} is Clarius data without its .yml, which places its lines: keep the two together."
        )
    settings = Settings(description.read(0, min(description.size, LONGEST_SETTINGS)).decode(errors="replace"))
    elements, angles = settings.each("rx element"), settings.each("angle")
    if elements.size != lines or angles.size not in (0, lines) or not np.isfinite([*elements, *angles]).all():
        raise ScanError(
            f"The .yml of {ledger.name} lists {elements.size} lines and the data has {lines}: pair the right two."
        )

    ledger.format = f"Clarius {KINDS[size][1]}"
    shape = (frames, lines, samples, *([2] if size == 4 else []))
    array = BlobArray(data, HEADER.size + STAMP, shape, np.dtype("u1" if size == 1 else "<i2"), STAMP)
    stack, pitch = Stack(array, ("frame", "line", "sample", "iq")[: len(shape)]), settings.value("pitch")
    stamps = np.array(
        [data.unpack("<Q", HEADER.size + n * (data.size - HEADER.size) // frames)[0] for n in range(frames)], object
    )
    recording = Lines(
        kind=KINDS[size][0],
        source=stack,
        shape=stack.shape,
        time=Stated(1e-9 * (stamps - stamps[0]).astype(float), "from the frames' timestamps"),
        elements=elements,
        pitch=Stated(1e-6 * pitch, "from 'pitch' in the .yml") if pitch else ABSENT,
        line_angle=np.radians(angles) if angles.any() else None,
        sampling_frequency=settings.stated("sampling rate"),
        first_sample=settings.value("delay samples"),
        centre_frequency=settings.stated("transmit frequency"),
        sound_speed=Stated(SOUND_SPEED, "as Clarius reckons it"),
    )
    shallow, deep, reach = (settings.value(key) for key in ("shallowfreq", "deepfreq", "filterdepth"))
    if size == 4 and shallow and deep and reach and reach > 0:  # the mixing frequency slides with depth
        recording.mixed = lambda depths: np.interp(depths, (0, reach), (shallow, deep))
        recording.centre_frequency = Stated((shallow + deep) / 2, "from the middle of the receive filter in the .yml")
    first = np.flatnonzero(np.diff(elements, prepend=np.nan))
    if (shots := lines // first.size) > 1 and lines == shots * first.size:
        what = f"colour-mode Doppler {KINDS[size][1]}, {shots} shots at each of {first.size} positions"
        ledger.format = f"Clarius {what}"
        recording.unfit = f"This is {what}, and no B-mode image of the walls: capture RF or IQ in B-mode."
        # Though the .yml lists each shot as a line, those of one position take turns sample by sample.
        ensembles = stack.read(0, 1, slice(None)).reshape(1, first.size, samples, shots)
        recording.source, recording.shape = FramesInMemory(ensembles[..., 0]), ensembles.shape[:3]
        recording.elements, recording.line_angle = elements[first], np.radians(angles[first]) if angles.any() else None
    if settings.value("radius"):
        raise ScanError(f"{ledger.name} is from a curved Clarius probe, whose lines are not placed: use a linear one.")
    return recording.scan(ledger)


def _parts(ledger: Ledger) -> tuple[Blob, Blob | None]:
    """The data and its description."""
    file = FileBlob.open(ledger)
    if file.size < 512 or file.read(257, 5) != b"ustar":
        beside = ledger.path.with_name(RAW.sub("", ledger.name) + ".yml")
        return file, FileBlob.open(ledger, beside) if beside.is_file() else None
    try:
        with tarfile.open(ledger.path, "r:") as archive:
            members = {
                each.name: file.part(each.offset_data, each.size)
                for each in islice(archive, MOST_MEMBERS)
                if each.isfile()
            }
    except (tarfile.TarError, ValueError, OverflowError, RecursionError, MemoryError) as error:
        raise damaged(ledger.path) from error
    # The names start with the time of capture, which a preset cannot know.
    found = {RAW.sub("", name).rpartition("_")[2]: name for name in members if RAW.search(name) and "._" not in name}
    found = {key: name for key, name in found.items() if key in ("rf", "iq", "env")}
    if not found:
        raise ScanError(f"{ledger.name} is a tar without Clarius raw data, or is truncated: export it again.")
    if ledger.given.variable is None and len(found) > 1:
        found.pop("env", None)  # which holds nothing that the echoes do not
    name = found[ledger.choose(found)]
    return members[name], members.get(RAW.sub(".yml", name))
