"""Clarius raw data: a .raw or .raw.lzo with its .yml, loose or in the tar that the scanner hands over."""

import re
import struct
import tarfile
from itertools import islice
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.core.errors import ScanError
from pulsemap.formats import shots
from pulsemap.formats.containers import lzop
from pulsemap.formats.containers.blobs import Blob, BlobArray, FileBlob
from pulsemap.formats.containers.stack import Stack
from pulsemap.formats.limits import check_shape, damaged, fewer_frames
from pulsemap.formats.lines import Lines
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.scan.scan import Scan
from pulsemap.scan.source import FramesInMemory

HEADER = struct.Struct("<5I")  # id, frames, lines, samples, bytes a sample
KINDS = {1: ("bmode", "envelope"), 2: ("rf", "RF"), 4: ("iq", "IQ")}  # by bytes a sample
PULSED_DOPPLER = 3
STAMP = 8  # bytes before each frame
RAW = re.compile(r"\.raw(\.lzo)?$")
NUMBER = r"(-?\d+\.?\d*(?:[eE][-+]?\d+)?)"
UNIT = r" *([A-Za-zµμ/]*)"
UNITS = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "m/s": 1.0, "s": 1.0}
UNITS |= {"ms": 1e-3, "ns": 1e-9} | {micro + unit: 1e-6 for micro in "uµμ" for unit in "ms"}
RATES_APART = 1.3  # ratio of the stated and the measured frame rate, beyond which they disagree
LONGEST_SETTINGS = 2**24  # bytes
MOST_MEMBERS = 1000
SOUND_SPEED = 1540.0
NO_FILTER = (
    "The .yml does not say by what frequency the IQ was mixed down, so the transmit frequency stands "
    "in for it, and the distension is off by as much as the two differ."
)


def recognises(head: bytes) -> bool:
    if head.startswith(lzop.SIGNATURE) or head[257:262] == b"ustar":
        return True
    if len(head) < HEADER.size:
        return False
    kind, _, lines, samples, size = HEADER.unpack_from(head)
    return (
        kind <= PULSED_DOPPLER
        and size in KINDS
        and 0 < min(lines, samples) <= max(lines, samples) < 2**20
    )


class Settings(NamedTuple):
    """The .yml, which is not valid YAML."""

    text: str

    def values(self, key: str, bare: float = 1.0) -> list[float]:
        """Every value of a key, in SI units. `bare` is the unit of a number that shows none."""
        units = UNITS | {"": bare}
        found = re.findall(rf"\b{key}: *{NUMBER}{UNIT}", self.text)
        return [float(number) * units[unit] for number, unit in found if unit in units]

    def value(self, key: str, bare: float = 1.0) -> float | None:
        return next(iter(self.values(key, bare)), None)

    def stated(self, key: str) -> Stated:
        return Stated(self.value(key) or None, f"from '{key}' in the .yml")

    def each(self, key: str) -> Floats:
        return np.array(re.findall(rf"\b{key}: *{NUMBER}", self.text), float)


def read(provenance: Provenance) -> Scan:
    provenance.format = "Clarius"
    data, description = _parts(provenance)
    if data.read(0, min(data.size, len(lzop.SIGNATURE))) == lzop.SIGNATURE:
        data = lzop.LzopBlob(data)
    kind, frames, lines, samples, size = HEADER.unpack(data.read(0, HEADER.size))
    stored, spare = divmod(data.size - HEADER.size, STAMP + lines * samples * size)
    if size not in KINDS or spare or stored > frames:
        raise damaged(provenance.path)
    if stored < frames:
        provenance.notes.append(fewer_frames(stored, frames))
        frames = stored
    check_shape(provenance.path, (frames, lines, samples))
    if kind == PULSED_DOPPLER:
        raise ScanError(
            f"{provenance.name} is Clarius pulsed-wave Doppler IQ, not a B-mode cine: capture RF or IQ in B-mode."
        )
    if description is None:
        raise ScanError(
            f"{provenance.name} is Clarius data without its .yml, which places its lines: keep the two together."
        )
    text = description.read(0, min(description.size, LONGEST_SETTINGS))
    # Saved again in a Western code page, µ is the only byte of it that is no UTF-8 and matters.
    settings = Settings(re.sub(rb"(?<!\xc2)\xb5", b"u", text).decode(errors="replace"))
    elements, angles = settings.each("rx element"), settings.each("angle")
    if (
        elements.size != lines
        or angles.size not in (0, lines)
        or not np.isfinite([*elements, *angles]).all()
    ):
        raise ScanError(
            f"The .yml of {provenance.name} lists {elements.size} lines and the data has {lines}: pair the right two."
        )

    provenance.format = f"Clarius {KINDS[size][1]}"
    shape = (frames, lines, samples, *([2] if size == 4 else []))
    array = BlobArray(
        data, HEADER.size + STAMP, shape, np.dtype("u1" if size == 1 else "<i2"), STAMP
    )
    stack, pitch = (
        Stack(array, ("frame", "line", "sample", "iq")[: len(shape)]),
        settings.value("pitch", 1e-6),
    )
    stamps = np.array(
        [
            data.unpack("<Q", HEADER.size + n * (data.size - HEADER.size) // frames)[0]
            for n in range(frames)
        ],
        object,
    )
    recording = Lines(
        kind=KINDS[size][0],
        source=stack,
        shape=stack.shape,
        time=_time(1e-9 * (stamps - stamps[0]).astype(float), settings),
        elements=elements,
        pitch=Stated(pitch, "from 'pitch' in the .yml") if pitch else ABSENT,
        line_angle=np.radians(angles) if angles.any() else None,
        sampling_frequency=settings.stated("sampling rate"),
        first_sample=settings.value("delay samples"),
        centre_frequency=settings.stated("transmit frequency"),
        sound_speed=_sound_speed(settings),
        sweep_delay=_line_times(settings, lines, samples),
    )
    shallow, deep, reach = (
        settings.value(key) for key in ("shallowfreq", "deepfreq", "filterdepth")
    )
    if shallow and deep:
        received = Stated((shallow + deep) / 2, "from the middle of the receive filter in the .yml")
        recording.other_frequencies = (received,)
        if size == 4:
            recording.centre_frequency = received
        if size == 4 and reach and reach > 0:  # the mixing frequency slides with depth
            recording.mixed = lambda depths: np.interp(depths, (0, reach), (shallow, deep))
    elif size == 4 and provenance.given.centre_frequency is None:
        provenance.notes.append(NO_FILTER)
    first = np.flatnonzero(np.diff(elements, prepend=np.nan))
    repeats = lines // first.size if lines % first.size == 0 else 1
    if repeats == 2 and size > 1:
        recording.source = shots.combined(stack, shots.IN_TURN, provenance)
        recording.shape = (frames, first.size, samples)
        sent = recording.centre_frequency.value
        recording.other_frequencies += (
            Stated(sent and 2 * sent, "twice that sent, as the echoes are harmonic"),
        )
    elif repeats > 1:
        what = f"colour-mode Doppler {KINDS[size][1]}, {repeats} shots at each of {first.size} positions"
        provenance.format = f"Clarius {what}"
        recording.unfit = (
            f"This is {what}, and no B-mode image of the walls: capture RF or IQ in B-mode."
        )
        # Though the .yml lists each shot as a line, those of one position take turns sample by sample.
        ensembles = stack.read(0, 1, slice(None)).reshape(1, first.size, samples, repeats)
        recording.source, recording.shape = FramesInMemory(ensembles[..., 0]), ensembles.shape[:3]
    if repeats > 1:
        recording.elements = elements[first]
        recording.line_angle = np.radians(angles[first]) if angles.any() else None
        if recording.sweep_delay.value is not None:
            recording.sweep_delay = recording.sweep_delay._replace(
                value=recording.sweep_delay.value[first]
            )
    if settings.value("radius"):
        raise ScanError(
            f"{provenance.name} is from a curved Clarius probe, whose lines are not placed: use a linear one."
        )
    return recording.scan(provenance)


def _time(stamps: Floats, settings: Settings) -> Stated:
    """The frames' times (s), doubted if the nominal rate in the .yml is far from theirs."""
    nominal, doubt = settings.value("frame rate"), None
    interval = float(np.median(np.diff(stamps))) if stamps.size > 1 else 0.0
    if nominal and interval > 0 and not 1 / RATES_APART < nominal * interval < RATES_APART:
        doubt = (
            f"The timestamps give {1 / interval:.4g} frames a second and the .yml says {nominal:.4g}: "
            "check that the two files belong together, and confirm the rate."
        )
    return Stated(stamps, "from the frames' timestamps", doubt)


def _sound_speed(settings: Settings) -> Stated:
    stated = (settings.stated(key) for key in ("vsound", "speed of sound"))
    return next(
        (each for each in stated if each.value), Stated(SOUND_SPEED, "as Clarius reckons it")
    )


def _line_times(settings: Settings, lines: int, samples: int) -> Stated:
    """When each line fires (s), from their durations. Lines of one transmit fire together."""
    durations = np.array(settings.values("duration", 1e-6))
    if durations.size != lines or not np.all((durations > 0) & (durations < 1)):
        return ABSENT
    sent, heard = settings.each("tx element"), settings.each("rx element")
    starts = np.ones(lines, bool)
    if sent.size == lines and np.ptp(sent):
        starts[1:] = (np.diff(sent) != 0) | (np.diff(heard) == 0)
    transmit = np.cumsum(starts) - 1
    lasting = durations[starts]
    # No transmit is over before its last echo, so shorter durations are each line's share of one.
    if lasting.max() < 0.9 * samples / (settings.value("sampling rate") or np.inf):
        lasting = np.bincount(transmit, durations)
    return Stated((np.cumsum(lasting) - lasting)[transmit], "from the lines' durations in the .yml")


def _parts(provenance: Provenance) -> tuple[Blob, Blob | None]:
    """The data and its description."""
    file = FileBlob.open(provenance)
    if file.size < 512 or file.read(257, 5) != b"ustar":
        beside = provenance.path.with_name(RAW.sub("", provenance.name) + ".yml")
        return file, FileBlob.open(provenance, beside) if beside.is_file() else None
    try:
        with tarfile.open(provenance.path, "r:") as archive:
            members = {
                each.name: file.part(each.offset_data, each.size)
                for each in islice(archive, MOST_MEMBERS)
                if each.isfile()
            }
    except (tarfile.TarError, ValueError, OverflowError, RecursionError, MemoryError) as error:
        raise damaged(provenance.path) from error
    # The names start with the time of capture, which a preset cannot know.
    found = {
        RAW.sub("", name).rpartition("_")[2]: name
        for name in members
        if RAW.search(name) and "._" not in name
    }
    found = {key: name for key, name in found.items() if key in ("rf", "iq", "env")}
    if not found:
        raise ScanError(
            f"{provenance.name} is a tar without Clarius raw data, or is truncated: export it again."
        )
    if provenance.given.variable is None and len(found) > 1:
        found.pop("env", None)  # which holds nothing that the echoes do not
    name = found[provenance.choose(found)]
    return members[name], members.get(RAW.sub(".yml", name))
