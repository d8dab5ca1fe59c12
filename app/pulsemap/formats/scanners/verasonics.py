"""A saved Verasonics Vantage workspace: beamformed IQ, intensity images, or channel data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pulsemap.arrays import Array, Floats
from pulsemap.errors import ScanError
from pulsemap.formats.containers.blobs import Index
from pulsemap.formats.containers.stack import padded
from pulsemap.formats.containers.tree import (
    Node,
    Paired,
    Stored,
    Tree,
    at,
    complex_of,
    is_array,
    is_list,
    items,
    number,
    numbers,
)
from pulsemap.formats.ledger import ABSENT, Ledger, Stated
from pulsemap.formats.limits import damaged
from pulsemap.formats.lines import Lines
from pulsemap.formats.plane_waves import PlaneWaves, not_plane_waves
from pulsemap.formats.scanners.verasonics_sequence import Sequence, sequence_of
from pulsemap.scan.scan import Scan
from pulsemap.scan.source import ALL

IQ_AXES = ("frame", "page", "section", "line", "sample")
# Each variable's stored axes, and the field of Resource that describes it.
BUFFERS = {
    "IQData": (IQ_AXES, "InterBuffer"),
    "IData": (IQ_AXES, "InterBuffer"),
    "ImgData": (("frame", "section", "line", "sample"), "ImageBuffer"),
    "RcvData": (("frame", "channel", "row"), "RcvBuffer"),
}
UNKNOWN_RING = "The file does not say which frame of its ring buffer is the newest, so time may jump once: confirm it."


class Buffer(NamedTuple):
    name: str
    number: int
    array: Stored

    @property
    def lengths(self) -> dict[str, int]:
        axes = BUFFERS[self.name][0]
        return dict.fromkeys(axes, 1) | dict(zip(padded(self.array.shape, axes) or (), self.array.shape, strict=True))

    def get(self, **places: int | slice) -> Array:
        """With axes of length 1 that MATLAB has dropped put back, where they are taken by a slice."""
        axes = BUFFERS[self.name][0]
        index: Index = tuple(places.get(axis, 0 if axis == "section" else ALL) for axis in axes)
        dropped = len(axes) - len(self.array.shape)
        return self.array[index[dropped:]][(None,) * sum(isinstance(each, slice) for each in index[:dropped])]


def recognises(tree: Tree) -> bool:
    return tree.matlab and bool(set(tree.root) & set(BUFFERS)) and ("Trans" in tree.root or "RcvLastFrame" in tree.root)


def read(tree: Tree, ledger: Ledger) -> Scan:
    ledger.format, root = "Verasonics workspace", tree.root
    frequency = number(root, "Trans", "frequency")
    if not frequency or frequency < 0:
        raise ScanError(
            f"{ledger.name} has Verasonics data without its settings: save Trans, TX, Receive and Event too."
        )
    buffers = _buffers(root, ledger)
    moving = {
        name: each
        for name, each in buffers.items()
        if each.name == "RcvData" or each.lengths["frame"] * each.lengths.get("page", 1) > 1
    }
    offered = buffers if ledger.given.variable in buffers else moving or buffers
    buffer = buffers[ledger.choose({name: f"{name}: {each.array.shape[::-1]}" for name, each in offered.items()})]
    speed = number(root, "Resource", "Parameters", "speedOfSound")
    sound = Stated(speed, "from Resource.Parameters") if speed else Stated(1540.0, "Verasonics' default")
    order = _ring(root, buffer, ledger)
    make = _channels if buffer.name == "RcvData" else _lines
    return make(root, buffer, order, 1e6 * frequency, sound, ledger).scan(ledger)


def _buffers(root: Node, ledger: Ledger) -> dict[str, Buffer]:
    found = {}
    for name, (axes, _) in BUFFERS.items():
        for count, array in enumerate(items(root.get(name))):
            if is_array(array) and 2 <= len(array.shape) <= len(axes):
                if name == "IData":
                    if count >= len(items(root.get("QData"))):
                        continue
                    array = Paired(array, partial(items(root["QData"]).__getitem__, count), ledger.path)
                found[f"{name}{{{count + 1}}}" if is_list(root[name]) else name] = Buffer(name, count + 1, array)
    if not found:
        raise ScanError(f"The buffers of {ledger.name} are empty: save the workspace after the acquisition has run.")
    return found


def _ring(root: Node, buffer: Buffer, ledger: Ledger) -> list[int]:
    """The buffer's frames from oldest to newest, without those that were never filled."""
    frames = filled = buffer.lengths["frame"]
    if frames == 1:
        return [0]
    while filled > 1 and not buffer.get(frame=filled - 1).any():
        filled -= 1
    field = BUFFERS[buffer.name][1]
    entries = items(at(root, "Resource", field))
    last = number(entries[buffer.number - 1], "lastFrame") if buffer.number <= len(entries) else None
    if filled < frames:
        stated = Stated(float(filled), "as the later ones were never filled")
    elif last and 1 <= last <= frames:
        stated = Stated(last, f"from Resource.{field}.lastFrame")
    else:
        stated = Stated(float(frames), "as stored", UNKNOWN_RING)
    newest = ledger.take("newest_frame", stated)
    if newest > filled or newest % 1:
        raise ScanError(f"{ledger.name} has {filled} frames, so the newest cannot be {newest:g}: correct it.")
    return [*range(int(newest), filled), *range(int(newest))]


@dataclass(frozen=True)
class _Images:
    """A `FrameSource` for buffer frames in `order`, each of which holds `count` images."""

    order: list[int]
    count: int
    get: Callable[[int, slice, slice], Array]  # buffer frame, images, samples

    def read(self, start: int, stop: int, samples: slice) -> Array:
        count = self.count
        frames = range(start // count, (stop - 1) // count + 1)
        spans = [(self.order[n], slice(max(start - n * count, 0), min(stop - n * count, count))) for n in frames]
        return np.concatenate([self.get(frame, images, samples) for frame, images in spans])


def _lines(root: Node, buffer: Buffer, order: list[int], frequency: float, sound: Stated, ledger: Ledger) -> Lines:
    lengths, is_iq = buffer.lengths, buffer.name != "ImgData"
    ledger.format = f"Verasonics {'IQ' if is_iq else 'intensity images'}"
    if lengths["section"] > 1 or (is_iq and buffer.array.dtype.kind != "c"):
        raise ScanError(f"{buffer.name} in {ledger.name} is a volume, or has lost its phase: save one plane as it was.")
    pages = lengths.get("page", 1)
    summed = pages > 1 and ledger.need("pages") == "angles"
    images, sequence = 1 if summed else pages, sequence_of(root, None)

    def get(frame: int, chosen: slice, samples: slice) -> Array:
        if not is_iq:
            return buffer.get(frame=frame, sample=samples)[None]
        data = buffer.get(frame=frame, page=ALL if summed else chosen, sample=samples)
        return data.sum(axis=0, keepdims=True) if summed else data

    lines = Lines(
        kind="iq" if is_iq else "envelope",
        source=_Images(order, images, get),
        shape=(len(order) * images, lengths["line"], lengths["sample"]),
        time=sequence.times(len(order), images) if is_iq else ABSENT,  # images skip the frames that came too fast
        line_delay=Stated(0.0, "as the transmits are plane waves") if sequence.plane else ABSENT,
        centre_frequency=Stated(frequency, "from Trans.frequency"),
        sound_speed=sound,
    )
    if len(order) > 1 < images and lines.time.value is None:
        ledger.notes.append("Any pause between buffer frames is unknown, so exclude the beats that span one.")
    _place(lines, root, sound.value / frequency)
    return lines


def _place(lines: Lines, root: Node, wavelength: float) -> None:
    """From the one entry of PData that has the buffer's size. Failing that, the user is asked."""
    grids = set()
    for entry in items(root.get("PData")):
        size, delta, origin = (numbers(entry, name) for name in ("Size", "PDelta", "Origin"))
        if (
            size is not None
            and delta is not None
            and origin is not None
            and delta.size == origin.size == 3
            and tuple(size.flat[:2]) == lines.shape[:0:-1]
        ):
            grids.add((*delta.flat, origin.flat[2], at(entry, "Coord") == "polar"))
    if len(grids) == 1:
        [(across, radial, down, top, polar)] = grids
        places, origin_words = across * np.arange(lines.shape[1]), "from PData, in wavelengths"
        lines.line_x = Stated(0 * places if polar else wavelength * places, origin_words)
        lines.line_angle = places - places.mean() if polar else None
        lines.depth_step = Stated(wavelength * (radial if polar else down), origin_words)
        lines.first_depth = Stated(0.0 if polar else wavelength * top, origin_words)


def _channels(
    root: Node, buffer: Buffer, order: list[int], frequency: float, sound: Stated, ledger: Ledger
) -> PlaneWaves:
    ledger.format = "Verasonics channel data"
    sequence, wavelength = sequence_of(root, buffer.number), sound.value / frequency
    positions = numbers(root, "Trans", "ElementPos")
    if not sequence.acquisitions or positions is None or positions.ndim != 2 or len(positions) < 3:
        raise ScanError(
            f"{ledger.name} does not say how {buffer.name} was acquired: save Trans, TX, Receive and Event too."
        )
    if not sequence.plane:
        raise not_plane_waves(ledger.name)
    receive, waves = (
        sequence.acquisitions[0].receive,
        [each.transmit for each in sequence.acquisitions[: sequence.cycle]],
    )
    unit = 1e-3 if at(root, "Trans", "units") == "mm" else wavelength
    elements, columns = _connected(root, sequence, positions.shape[1], buffer.lengths["channel"], ledger)
    first, length = _rows(sequence, buffer.lengths["row"], ledger)
    mode, rate = at(receive, "sampleMode"), number(receive, "decimSampleRate")
    if mode == "NS200BWI":
        raise ScanError(
            f"{ledger.name} is sampled in the interleaved mode NS200BWI, which is not read: beamform it first."
        )
    paired = (
        {"BS100BW": 4, "BS50BW": 8}.get(mode) if isinstance(mode, str) else None
    )  # converter ticks for each I and Q

    def get(frame: int, images: slice, samples: slice) -> Array:
        rows = first.reshape(-1, sequence.cycle)[images]
        block = buffer.get(frame=frame, row=slice(int(rows.min()), int(rows.max()) + length))
        data = np.array([[block[columns, row : row + length] for row in image] for image in rows - rows.min()])
        return (complex_of(data[..., 0::2], -data[..., 1::2].astype(np.float32)) if paired else data)[..., samples]

    depth, lens = number(receive, "startDepth"), (number(root, "Trans", "lensCorrection") or 0.0) * unit / wavelength
    pulses = items(root.get("TW"))
    pulse = int(number(waves[0], "waveform") or 1)
    peak = (number(pulses[pulse - 1], "peak") if 1 <= pulse <= len(pulses) else None) or 0.0
    demodulation = number(receive, "demodFrequency") or (rate or 0.0) / 4
    return PlaneWaves(
        source=_Images(order, sequence.images, get),
        shape=(len(order) * sequence.images, sequence.cycle, elements.size, length // (2 if paired else 1)),
        complex=bool(paired),
        time=sequence.times(len(order), sequence.images),
        element_x=Stated(unit * positions[0, elements], "from Trans.ElementPos"),
        element_z=unit * np.hypot(*positions[1:3, elements]),
        delays=np.array([_delays(wave, elements, ledger) for wave in waves]) / frequency,
        start_time=Stated(
            None if depth is None else (2 * depth - peak - 2 * lens) / frequency,
            "from startDepth, TW.peak and the lens",
        ),
        sampling_frequency=Stated(rate and 1e6 * rate / (paired or 1), "from Receive.decimSampleRate"),
        centre_frequency=Stated(frequency, "from Trans.frequency"),
        mixed=1e6 * demodulation,
        quadrature_lag=1e-6 / rate if paired and rate else 0.0,
        sound_speed=sound,
    )


def _connected(root: Node, sequence: Sequence, count: int, channels: int, ledger: Ledger) -> tuple[Array, Array]:
    """The elements that were listened to, and the column of each."""
    receives = [each.receive for each in sequence.acquisitions[: sequence.cycle]]
    if len({(number(each, "aperture"), str(numbers(each, "Apod"))) for each in receives}) > 1:
        raise ScanError(f"The receiving aperture of {ledger.name} moves between transmits: beamform it first.")
    table, aperture = numbers(root, "Trans", "HVMux", "ApertureES"), int(number(receives[0], "aperture") or 0)
    if table is not None and 1 <= aperture <= len(table):
        wiring: Floats | None = table[aperture - 1]
    else:
        wiring = next(
            (each for name in ("Connector", "ConnectorES") if (each := numbers(root, "Trans", name)) is not None), None
        )
    wiring = np.arange(1.0, count + 1) if wiring is None else wiring.ravel()
    if wiring.size != count or not (0 <= wiring.min() <= wiring.max() <= channels and wiring.any()):
        raise ScanError(f"The probe of {ledger.name} is wired to channels that RcvData lacks: save the whole buffer.")
    elements = np.flatnonzero(wiring)
    return elements, wiring[elements].astype(int) - 1


def _rows(sequence: Sequence, rows: int, ledger: Ledger) -> tuple[Array, int]:
    """Each acquisition's first row, and how many it has."""
    ends = [
        [number(each.receive, name) or 0 for name in ("startSample", "endSample")] for each in sequence.acquisitions
    ]
    first, last = np.clip(ends, 0, rows + 1).astype(int).T
    length = int(last[0] - first[0] + 1)
    if first.min() < 1 or last.max() > rows or np.ptp(last - first) or length < 2 or length % 2:
        raise ScanError(
            f"Receive in {ledger.name} does not match the rows of RcvData: save both after the acquisition."
        )
    return first - 1, length


def _delays(wave: Node, elements: Array, ledger: Ledger) -> Floats:
    """In periods, and NaN for an element that does not fire. A multiplexed probe may list its aperture alone."""
    delay, firing = numbers(wave, "Delay"), numbers(wave, "Apod")
    if delay is None or (firing is not None and firing.size != delay.size):
        raise damaged(ledger.path)
    delay = np.where(1 if firing is None else firing.ravel(), delay.ravel(), np.nan)
    if delay.size != elements.size and delay.size <= elements.max():
        raise damaged(ledger.path)
    return delay if delay.size == elements.size else delay[elements]
