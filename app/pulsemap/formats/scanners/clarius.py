"""Clarius raw data: a .raw or .raw.lzo with its .yml, loose or in the scanner's own tar."""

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
UNITS |= {"ms": 1e-3, "ns": 1e-9}
# Micro is written as u, as the micro sign or as the Greek mu.
UNITS |= {micro + unit: 1e-6 for micro in "uµμ" for unit in "ms"}
RATES_APART = 1.3  # ratio of the stated and the measured frame rate, beyond which they disagree
LONGEST_SETTINGS = 2**24  # bytes
MOST_MEMBERS = 1000
SOUND_SPEED = 1540.0  # m/s
NO_FILTER = (
    "The .yml does not say by what frequency the IQ was mixed down, "
    "so the transmit frequency stands "
    "in for it, and the distension is off by as much as the two differ."
)


def recognises(head: bytes) -> bool:
    """Whether a file may be Clarius raw data.

    Parameters
    ----------
    head : bytes
        The first bytes of the file.

    Returns
    -------
    bool
        True for any lzop or tar file, and for a header that makes sense, as a .raw has no
        signature.
    """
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
    """The .yml, which is searched as text because it is not valid YAML.

    Attributes
    ----------
    text : str
        Its content.
    """

    text: str

    def values(self, key: str, bare: float = 1.0) -> list[float]:
        """Finds every value of a key, in SI units. One in an unknown unit is skipped.

        Parameters
        ----------
        key : str
            The words before the colon.
        bare : float
            The unit of a number that shows none, such as 1e-6 for micrometres.

        Returns
        -------
        list of float
            In the order of the file.
        """
        units = UNITS | {"": bare}
        found = re.findall(rf"\b{key}: *{NUMBER}{UNIT}", self.text)
        return [float(number) * units[unit] for number, unit in found if unit in units]

    def value(self, key: str, bare: float = 1.0) -> float | None:
        """Finds the first value of a key, in SI units.

        Parameters
        ----------
        key, bare : str, float
            As for `values`.

        Returns
        -------
        float or None
            None if there is none.
        """
        return next(iter(self.values(key, bare)), None)

    def stated(self, key: str) -> Stated:
        """Finds the first value of a key, with words that say where it came from.

        Parameters
        ----------
        key : str
            The words before the colon.

        Returns
        -------
        Stated
            In SI units. Its value is None if the key is absent or zero.
        """
        return Stated(self.value(key) or None, f"from '{key}' in the .yml")

    def each(self, key: str) -> Floats:
        """Finds every value of a key as it is written, whatever its unit.

        Parameters
        ----------
        key : str
            One that is listed for each line, such as "rx element".

        Returns
        -------
        ndarray
            (line,), or empty if the key is absent.
        """
        return np.array(re.findall(rf"\b{key}: *{NUMBER}", self.text), float)


def read(provenance: Provenance) -> Scan:
    """Opens Clarius RF, IQ or envelope data.

    Parameters
    ----------
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Scan
        With the two shots of pulse inversion combined. Colour-mode data opens as its first frame
        alone, marked unfit for analysis.

    Raises
    ------
    ScanError
        If the data is damaged, lacks a .yml that fits it, is pulsed-wave Doppler, or is from a
        curved probe.
    """
    provenance.format = "Clarius"
    data, description = _data_and_settings(provenance)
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
            f"{provenance.name} is Clarius pulsed-wave Doppler IQ, not a B-mode cine: "
            "capture RF or IQ in B-mode."
        )
    if description is None:
        raise ScanError(
            f"{provenance.name} is Clarius data without its .yml, which places its lines: "
            "keep the two together."
        )
    text = description.read(0, min(description.size, LONGEST_SETTINGS))
    # Saved again in a Western code page, µ is the only byte of it that is no UTF-8 and matters.
    settings = Settings(re.sub(rb"(?<!\xc2)\xb5", b"u", text).decode(errors="replace"))
    elements = settings.each("rx element")
    angles = settings.each("angle")  # degrees
    if (
        elements.size != lines
        or angles.size not in (0, lines)
        or not np.isfinite([*elements, *angles]).all()
    ):
        raise ScanError(
            f"The .yml of {provenance.name} lists {elements.size} lines and the data has {lines}: "
            "pair the right two."
        )

    provenance.format = f"Clarius {KINDS[size][1]}"
    shape = (frames, lines, samples, 2) if size == 4 else (frames, lines, samples)
    dtype = np.dtype("u1" if size == 1 else "<i2")
    array = BlobArray(data, HEADER.size + STAMP, shape, dtype, STAMP)
    stack = Stack(array, ("frame", "line", "sample", "iq")[: len(shape)])
    pitch = settings.value("pitch", 1e-6)
    recording = Lines(
        kind=KINDS[size][0],
        source=stack,
        shape=stack.shape,
        time=_time(_timestamps(data, frames), settings),
        elements=elements,
        pitch=Stated(pitch, "from 'pitch' in the .yml") if pitch else ABSENT,
        line_angle=np.radians(angles) if angles.any() else None,
        sampling_frequency=settings.stated("sampling rate"),
        first_sample=settings.value("delay samples"),
        centre_frequency=settings.stated("transmit frequency"),
        sound_speed=_sound_speed(settings),
        sweep_delay=_line_times(settings, lines, samples),
    )
    _apply_receive_filter(recording, settings, size == 4, provenance)
    first = np.flatnonzero(np.diff(elements, prepend=np.nan))  # the first line at each position
    repeats = lines // first.size if lines % first.size == 0 else 1
    if repeats == 2 and size > 1:  # pulse inversion
        recording.source = shots.combined(stack, shots.IN_TURN, provenance)
        recording.shape = (frames, first.size, samples)
        sent = recording.centre_frequency.value
        doubled = None if sent is None else 2 * sent
        harmonic = Stated(doubled, "twice that sent, as the echoes are harmonic")
        recording.other_frequencies += (harmonic,)
    elif repeats > 1:
        what = (
            f"colour-mode Doppler {KINDS[size][1]}, "
            f"{repeats} shots at each of {first.size} positions"
        )
        provenance.format = f"Clarius {what}"
        recording.unmeasurable_reason = (
            f"This is {what}, and no B-mode image of the walls: capture RF or IQ in B-mode."
        )
        # The .yml lists each shot as a line, but those of one position alternate sample by sample.
        ensembles = stack.read(0, 1, slice(None)).reshape(1, first.size, samples, repeats)
        recording.source = FramesInMemory(ensembles[..., 0])
        recording.shape = ensembles.shape[:3]
    if repeats > 1:
        recording.elements = elements[first]
        recording.line_angle = np.radians(angles[first]) if angles.any() else None
        sweep = recording.sweep_delay
        if sweep.value is not None:
            recording.sweep_delay = sweep._replace(value=sweep.value[first])
    if settings.value("radius"):
        raise ScanError(
            f"{provenance.name} is from a curved Clarius probe, whose lines are not placed: "
            "use a linear one."
        )
    return recording.scan(provenance)


def _apply_receive_filter(
    recording: Lines, settings: Settings, is_iq: bool, provenance: Provenance
) -> None:
    """Adds the receive filter's frequency to `recording`. It is what IQ was mixed down by."""
    shallow = settings.value("shallowfreq")
    deep = settings.value("deepfreq")
    reach = settings.value("filterdepth")
    if shallow and deep:
        received = Stated((shallow + deep) / 2, "from the middle of the receive filter in the .yml")
        recording.other_frequencies = (received,)
        if is_iq:
            recording.centre_frequency = received
        if is_iq and reach and reach > 0:  # the mixing frequency slides with depth
            recording.mixed = lambda depths: np.interp(depths, (0, reach), (shallow, deep))
    elif is_iq and provenance.given.centre_frequency is None:
        provenance.notes.append(NO_FILTER)


def _timestamps(data: Blob, frames: int) -> Floats:
    """Each frame's time in seconds from the first, from the nanoseconds stored before it."""
    frame_bytes = (data.size - HEADER.size) // frames
    stored = [data.unpack("<Q", HEADER.size + n * frame_bytes)[0] for n in range(frames)]
    # As Python's integers, whose differences are exact and cannot wrap around.
    stamps = np.array(stored, object)
    seconds: Floats = 1e-9 * (stamps - stamps[0]).astype(float)
    return seconds


def _time(stamps: Floats, settings: Settings) -> Stated:
    """The frames' times (s), doubted if the nominal rate in the .yml is far from theirs."""
    nominal = settings.value("frame rate")
    doubt = None
    interval = float(np.median(np.diff(stamps))) if stamps.size > 1 else 0.0
    if nominal and interval > 0 and not 1 / RATES_APART < nominal * interval < RATES_APART:
        doubt = (
            f"The timestamps give {1 / interval:.4g} frames a second and the .yml says "
            f"{nominal:.4g}: "
            "check that the two files belong together, and confirm the rate."
        )
    return Stated(stamps, "from the frames' timestamps", doubt)


def _sound_speed(settings: Settings) -> Stated:
    for key in ("vsound", "speed of sound"):
        stated = settings.stated(key)
        if stated.value:
            return stated
    return Stated(SOUND_SPEED, "as Clarius reckons it")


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
    fired = np.cumsum(lasting) - lasting
    return Stated(fired[transmit], "from the lines' durations in the .yml")


def _data_and_settings(provenance: Provenance) -> tuple[Blob, Blob | None]:
    """The raw data and its .yml, from a tar or from two files side by side."""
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
    found = {}
    for name in members:
        key = RAW.sub("", name).rpartition("_")[2]
        if RAW.search(name) and "._" not in name and key in ("rf", "iq", "env"):
            found[key] = name
    if not found:
        raise ScanError(
            f"{provenance.name} is a tar without Clarius raw data, or is truncated: "
            "export it again."
        )
    if provenance.given.variable is None and len(found) > 1:
        found.pop("env", None)  # which holds nothing that the echoes do not
    name = found[provenance.choose(found)]
    return members[name], members.get(RAW.sub(".yml", name))
