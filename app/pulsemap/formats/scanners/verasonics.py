"""A saved Verasonics Vantage workspace: beamformed IQ, intensity images, or channel data."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.core.errors import ScanError
from pulsemap.formats import carrier
from pulsemap.formats.containers.blobs import Index
from pulsemap.formats.containers.stack import stored_axes
from pulsemap.formats.containers.tree import (
    Node,
    Paired,
    Stored,
    Tree,
    at,
    is_array,
    is_list,
    items,
    number,
    numbers,
)
from pulsemap.formats.lines import Lines
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.formats.repeated_transmits import Instants
from pulsemap.formats.scanners.verasonics_channels import channel_data
from pulsemap.formats.scanners.verasonics_sequence import sequence_of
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
UNKNOWN_RING = (
    "The file does not say which frame of its ring buffer is the newest, so time may jump once: "
    "confirm it."
)


class Buffer(NamedTuple):
    """One receive, IQ or image buffer of the workspace.

    Attributes
    ----------
    name : str
        Its variable, a key of `BUFFERS`.
    number : int
        Its place in that variable's cell array, from 1.
    array : Stored
        Its data.
    """

    name: str
    number: int
    array: Stored

    @property
    def lengths(self) -> dict[str, int]:
        """The length of each axis by name, which is 1 for those that MATLAB has dropped."""
        axes = BUFFERS[self.name][0]
        names = stored_axes(self.array.shape, axes) or ()
        stored = dict(zip(names, self.array.shape, strict=True))
        return dict.fromkeys(axes, 1) | stored

    def get(self, **places: int | slice) -> Array:
        """Reads part of the buffer, as if MATLAB had dropped none of its axes.

        Parameters
        ----------
        **places : int or slice
            An index for any axis, by its name. By default the first section is read, and all of
            every other axis.

        Returns
        -------
        ndarray
            In storage order, without the axes that were indexed by an integer.
        """
        axes = BUFFERS[self.name][0]
        index: Index = tuple(places.get(axis, 0 if axis == "section" else ALL) for axis in axes)
        dropped = len(axes) - len(self.array.shape)
        data = self.array[index[dropped:]]
        restored = sum(isinstance(each, slice) for each in index[:dropped])
        return data[(None,) * restored]


def recognises(tree: Tree) -> bool:
    """Whether a file is a Verasonics workspace.

    Parameters
    ----------
    tree : Tree
        The content of the file.

    Returns
    -------
    bool
        True for a MAT file with one of the `BUFFERS`, and `Trans` or `RcvLastFrame`.
    """
    return (
        tree.matlab
        and bool(set(tree.root) & set(BUFFERS))
        and ("Trans" in tree.root or "RcvLastFrame" in tree.root)
    )


def read(tree: Tree, provenance: Provenance) -> Scan:
    """Opens one buffer of a workspace, with its frames in the order of acquisition.

    Parameters
    ----------
    tree : Tree
        The content of a file that `recognises` accepts.
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Scan
        IQ or envelope lines. Channel data is beamformed.

    Raises
    ------
    ScanError
        If the buffers are empty, or the settings are missing or do not fit them.
    """
    provenance.format = "Verasonics workspace"
    root = tree.root
    frequency = number(root, "Trans", "frequency")
    if not frequency or frequency < 0:
        raise ScanError(
            f"{provenance.name} has Verasonics data without its settings: save Trans, TX, "
            "Receive and Event too."
        )
    buffers = _buffers(root, provenance)
    moving = {
        name: each
        for name, each in buffers.items()
        if each.name == "RcvData" or each.lengths["frame"] * each.lengths.get("page", 1) > 1
    }
    offered = buffers if provenance.given.variable in buffers else moving or buffers
    described = {name: f"{name}: {each.array.shape[::-1]}" for name, each in offered.items()}
    buffer = buffers[provenance.choose(described)]
    speed = number(root, "Resource", "Parameters", "speedOfSound")
    sound = (
        Stated(speed, "from Resource.Parameters")
        if speed
        else Stated(1540.0, "Verasonics' default")
    )
    order = _frame_order(root, buffer, provenance)
    if buffer.name != "RcvData":
        return _lines(root, buffer, order, 1e6 * frequency, sound, provenance).scan(provenance)

    def rows_of(frame: int, rows: slice) -> Array:
        return buffer.get(frame=frame, row=rows)

    size = buffer.lengths["channel"], buffer.lengths["row"]
    sequence = sequence_of(root, buffer.number)
    channels = channel_data(root, sequence, rows_of, size, order, sound, provenance)
    return channels.scan(provenance)


def _buffers(root: Node, provenance: Provenance) -> dict[str, Buffer]:
    """Every buffer that holds data, by its name in MATLAB, such as `IQData{2}`."""
    found = {}
    for name, (axes, _) in BUFFERS.items():
        for count, array in enumerate(items(root.get(name))):
            if not (is_array(array) and 2 <= len(array.shape) <= len(axes)):
                continue
            if name == "IData":
                if count >= len(items(root.get("QData"))):
                    continue
                quadrature = partial(items(root["QData"]).__getitem__, count)
                array = Paired(array, quadrature, provenance.path)
            label = f"{name}{{{count + 1}}}" if is_list(root[name]) else name
            found[label] = Buffer(name, count + 1, array)
    if not found:
        raise ScanError(
            f"The buffers of {provenance.name} are empty: "
            "save the workspace after the acquisition has run."
        )
    return found


def _frame_order(root: Node, buffer: Buffer, provenance: Provenance) -> list[int]:
    """The ring buffer's frames from oldest to newest, without those that were never filled."""
    frames = filled = buffer.lengths["frame"]
    if frames == 1:
        return [0]
    while filled > 1 and not buffer.get(frame=filled - 1).any():
        filled -= 1
    field = BUFFERS[buffer.name][1]
    entries = items(at(root, "Resource", field))
    last = (
        number(entries[buffer.number - 1], "lastFrame") if buffer.number <= len(entries) else None
    )
    if filled < frames:
        stated = Stated(float(filled), "as the later ones were never filled")
    elif last and 1 <= last <= frames:
        stated = Stated(last, f"from Resource.{field}.lastFrame")
    elif buffer.name == "RcvData" and 1 <= (number(root, "RcvLastFrame") or 0) <= frames:
        stated = Stated(number(root, "RcvLastFrame"), "from RcvLastFrame")
    else:
        stated = Stated(float(frames), "as stored", UNKNOWN_RING)
    newest = provenance.take("newest_frame", stated)
    if newest > filled or newest % 1:
        raise ScanError(
            f"{provenance.name} has {filled} frames, so the newest cannot be {newest:g}: "
            "correct it."
        )
    return [*range(int(newest), filled), *range(int(newest))]


def _lines(
    root: Node,
    buffer: Buffer,
    order: list[int],
    frequency: float,
    sound: Stated,
    provenance: Provenance,
) -> Lines:
    """Describes an IQ or image buffer. `frequency` is the probe's, in Hz."""
    lengths = buffer.lengths
    is_iq = buffer.name != "ImgData"
    provenance.format = f"Verasonics {'IQ' if is_iq else 'intensity images'}"
    if lengths["section"] > 1 or (is_iq and buffer.array.dtype.kind != "c"):
        raise ScanError(
            f"{buffer.name} in {provenance.name} is a volume, or has lost its phase: "
            "save one plane as it was."
        )
    pages = lengths.get("page", 1)
    summed = pages > 1 and provenance.need("pages") == "angles"
    images = 1 if summed else pages
    sequence = sequence_of(root, None)

    def get(frame: int, chosen: slice, samples: slice) -> Array:
        if not is_iq:
            return buffer.get(frame=frame, sample=samples)[None]
        data = buffer.get(frame=frame, page=ALL if summed else chosen, sample=samples)
        return data.sum(axis=0, keepdims=True) if summed else data

    # Images skip the frames that came too fast, and so does IQ made from the newest frame only.
    newest_only = any(number(each, "rcvBufFrame") == -1 for each in items(root.get("Recon")))
    skipping = not is_iq or (newest_only and len(order) > 1)
    receive = sequence.acquisitions[0].receive if sequence.acquisitions else root.get("Receive")
    nominal = Stated(frequency, "from Trans.frequency")
    mixed = Stated(1e6 * (number(receive, "demodFrequency") or 0.0), "from Receive.demodFrequency")
    lines = Lines(
        kind="iq" if is_iq else "envelope",
        source=Instants(order, images, get),
        shape=(len(order) * images, lengths["line"], lengths["sample"]),
        time=ABSENT if skipping else sequence.times(len(order), images),
        line_delay=Stated(0.0, "as each wave lights all lines") if sequence.whole_field else ABSENT,
        centre_frequency=carrier.likeliest([nominal, mixed], mixed.value),
        sound_speed=sound,
    )
    if len(order) > 1 and images > 1 and lines.time.value is None:
        provenance.notes.append(
            "Any pause between buffer frames is unknown, so exclude the beats that span one."
        )
    _place_lines(lines, root, sound.value / frequency)
    return lines


def _place_lines(lines: Lines, root: Node, wavelength: float) -> None:
    """Sets the geometry of `lines` from the one entry of PData that has the buffer's size.

    Failing that it is left unset, and the user is asked. `wavelength` is in metres.
    """
    grids = set()
    _, columns, rows = lines.shape
    for entry in items(root.get("PData")):
        size, delta, origin = (numbers(entry, name) for name in ("Size", "PDelta", "Origin"))
        if size is None or delta is None or origin is None:
            continue
        if delta.size == origin.size == 3 and size.flat[:2].tolist() == [rows, columns]:
            grids.add((*delta.flat, origin.flat[2], at(entry, "Coord") == "polar"))
    if len(grids) == 1:
        [(across, radial, down, top, polar)] = grids
        places = across * np.arange(columns)
        origin_words = "from PData, in wavelengths"
        lines.line_x = Stated(0 * places if polar else wavelength * places, origin_words)
        lines.line_angle = places - places.mean() if polar else None
        lines.depth_step = Stated(wavelength * (radial if polar else down), origin_words)
        lines.first_depth = Stated(0.0 if polar else wavelength * top, origin_words)
