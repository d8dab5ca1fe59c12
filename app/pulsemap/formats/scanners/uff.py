"""The UltraSound ToolBox's UFF, as MATLAB and pyuff-ustb write it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ScanError
from pulsemap.formats.channel_data import ChannelData
from pulsemap.formats.containers.blobs import Index
from pulsemap.formats.containers.hdf5 import text
from pulsemap.formats.containers.stack import CHANNELS, Stack, stored_axes
from pulsemap.formats.containers.tree import Node, Stored, Tree, at, is_array, number, numbers
from pulsemap.formats.limits import LARGEST_FRAME, damaged
from pulsemap.formats.lines import TISSUE, Lines, along_lines
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.formats.repeated_transmits import unfolded
from pulsemap.formats.wavefronts import focused
from pulsemap.scan.scan import Scan
from pulsemap.scan.source import FrameSource

BEAMFORMED, CHANNEL = "uff.beamformed_data", "uff.channel_data"
PAUSES = (
    "The frame rate is the PRF over the waves of a frame, if frames follow without a pause: "
    "confirm it."
)


def _objects(tree: Tree) -> dict[str, Node]:
    """The beamformed and channel data objects at the top of the file, by name."""
    return {
        name: node
        for name, node in tree.root.items()
        if text(node, "class") in (BEAMFORMED, CHANNEL)
    }


def recognises(tree: Tree) -> bool:
    """Whether a file is UFF.

    Parameters
    ----------
    tree : Tree
        The content of the file.

    Returns
    -------
    bool
        True for HDF5 with an object of beamformed data or channel data at its top.
    """
    return tree.format == "HDF5" and bool(_objects(tree))


def read(tree: Tree, provenance: Provenance) -> Scan:
    """Opens one of the file's objects of beamformed data or channel data.

    Parameters
    ----------
    tree : Tree
        The content of a file that `recognises` accepts.
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Scan
        With the waves of each frame compounded.

    Raises
    ------
    ScanError
        If the data is missing or does not fit its grid, or is channel data of focused waves.
    """
    provenance.format = "USTB UFF"
    objects = _objects(tree)
    filled = {
        name: f"{name}: {text(node, 'class')}"
        for name, node in objects.items()
        if is_array(node.get("data"))
    }
    if not filled:
        raise ScanError(
            f"{provenance.name} describes a recording but holds no data: export it again."
        )
    chosen = objects[provenance.choose(filled)]
    if text(chosen, "class") == CHANNEL:
        return _channels(chosen, provenance).scan(provenance)
    siblings = [node for node in objects.values() if text(node, "class") == CHANNEL]
    sibling = siblings[0] if len(siblings) == 1 else None
    return _lines(chosen, sibling, provenance).scan(provenance)


def _waves(node: Node) -> list[Node]:
    """The waves of an object's sequence, in order. A list of one is stored as the wave itself."""
    sequence = at(node, "sequence")
    if not isinstance(sequence, Mapping):
        return []
    numbered = {}
    for name in sequence:
        match = re.fullmatch(r".*_(\d{4,9})", name)
        if match:
            numbered[int(match[1])] = name
    return [sequence[numbered[key]] for key in sorted(numbered)] or [sequence]


def _is_plane(wave: Node) -> bool:
    distance = numbers(wave, "source", "distance")
    return number(wave, "wavefront") == 0 or (
        distance is not None and bool(np.isinf(distance).all())
    )


def _fingerprints(waves: list[Node]) -> list[object]:
    """What tells each wave from another. Waves with equal fingerprints are repeats."""
    fields = [("wavefront",), ("delay",), ("apodization", "apodization_vector")]
    for point in ("source", "origin"):
        fields += [(point, name) for name in ("distance", "azimuth", "elevation")]
    fingerprints: list[object] = []
    for wave in waves:
        found = [numbers(wave, *names) for names in fields]
        fingerprints.append([None if each is None else each.tobytes() for each in found])
    return fingerprints


def _is_unfocused(wave: Node) -> bool:
    """Whether it is plane, or comes from a point behind the probe."""
    distance, azimuth = (number(wave, "source", name) or 0.0 for name in ("distance", "azimuth"))
    return _is_plane(wave) or distance * math.cos(azimuth) < -1e-6


def _delays(wave: Node, x: Floats, z: Floats, speed: float) -> Floats:
    """When a wave passes each element, in seconds from when it passes the origin.

    NaN for an element that does not fire. `x` and `z` are in metres, and `speed` in m/s.
    """
    distance, azimuth = (number(wave, "source", name) or 0.0 for name in ("distance", "azimuth"))
    if _is_plane(wave):
        path = x * math.sin(azimuth) + z * math.cos(azimuth)
    else:
        source_x = distance * math.sin(azimuth)
        source_z = distance * math.cos(azimuth)
        path = np.hypot(x - source_x, z - source_z) - abs(distance)
    firing = numbers(wave, "apodization", "apodization_vector")
    fires = firing.ravel() if firing is not None and firing.size == x.size else 1
    return np.where(fires, path / speed, np.nan)


def _rate(node: Node, repeats: int = 1) -> Stated:
    """The rate of images in Hz, where `repeats` of them make one stored frame.

    UFF's own `frame_rate` is only that of a saved video, and is not used.
    """
    prf = number(node, "PRF") or number(node, "prf")
    waves = len(_waves(node))
    if not (prf and waves):
        return ABSENT
    return Stated(
        prf * repeats / waves,
        "from the PRF and the number of waves",
        PAUSES if waves > 1 else None,
    )


def _stated(*names: str, of: tuple[Node, ...]) -> Stated:
    """A field's number, from the first of the nodes in which it is present and not zero."""
    values = (number(node, *names) for node in of)
    first = next((value for value in values if value), None)
    return Stated(first, f"from {'/'.join(names)}")


def _channels(node: Node, provenance: Provenance) -> ChannelData:
    provenance.format += " channel data"
    data = node["data"]
    waves = _waves(node)
    geometry = numbers(node, "probe", "geometry")  # seven values an element, from x, y and z
    axes = stored_axes(data.shape, CHANNELS)
    if (
        axes is None
        or not waves
        or geometry is None
        or geometry.ndim != 2
        or 7 not in geometry.shape
    ):
        raise damaged(provenance.path)
    if not all(map(_is_unfocused, waves)) or any(
        number(wave, "source", "elevation") for wave in waves
    ):
        raise focused(provenance.name)
    x, y, z = (geometry if len(geometry) == 7 else geometry.T)[:3]
    stack = Stack(data, axes, CHANNELS)
    initial = number(node, "initial_time")
    source, shape = unfolded(stack, _fingerprints(waves), provenance)
    if source is not stack:  # a stored frame repeats its waves, and was split into several
        waves = waves[: shape[1]]
    lags = np.array([number(wave, "delay") or 0.0 for wave in waves])
    sound = _stated("sound_speed", of=(node,))
    prf = number(node, "PRF") or number(node, "prf")
    delays = np.array([_delays(wave, x, z, sound.value or TISSUE.value) for wave in waves])
    by_angles = all(map(_is_plane, waves)) and not np.ptp(z) and np.isfinite(delays).all()
    return ChannelData(
        source=source,
        shape=shape,
        complex=stack.complex,
        time=_rate(node, shape[0] // stack.shape[0]),
        element_x=Stated(x, "from probe/geometry"),
        element_y=y,
        element_z=z,
        angles=Stated(
            [number(wave, "source", "azimuth") or 0.0 for wave in waves], "from the sequence"
        ),
        delays=None if by_angles else delays,
        transmit_time=Stated(np.arange(len(waves)) / prf, "from the PRF") if prf else ABSENT,
        start_time=Stated(
            None if initial is None else initial + lags, "from initial_time and each wave's delay"
        ),
        sampling_frequency=_stated("sampling_frequency", of=(node,)),
        centre_frequency=_stated("pulse", "center_frequency", of=(node,)),
        other_frequencies=(_stated("modulation_frequency", of=(node,)),),
        mixed=number(node, "modulation_frequency") or 0.0,
        sound_speed=sound,
    )


def _lines(node: Node, sibling: Node, provenance: Provenance) -> Lines:
    """Describes beamformed data. `sibling` is the file's one channel data object, or None."""
    provenance.format += " beamformed data"
    data = node["data"]
    x, z, depth_first = _grid(at(node, "scan"), provenance)
    # MATLAB's files have the pixels last, and pyuff-ustb's have them first.
    names: tuple[str, ...] = ("frame", "wave", "channel", "pixel")
    if len(data.shape) > len(names) or x.size not in (data.shape[0], data.shape[-1]):
        raise ScanError(
            f"The data of {provenance.name} does not have its scan's {x.size} pixels: "
            "export it again."
        )
    rank = len(data.shape)
    pixels_last = data.shape[-1] == x.size
    names = names[-rank:] if pixels_last else names[::-1][:rank]
    axis = names.index("pixel")
    grid_axes = ("line", "sample") if depth_first else ("sample", "line")
    grid_shape = x.shape if depth_first else x.shape[::-1]
    pixels = _SplitAxis(data, axis, grid_shape)
    split_names = (*names[:axis], *grid_axes, *names[axis + 1 :])
    axes = ["transmit" if name == "wave" else name for name in split_names]
    stack = Stack(pixels, axes, ("frame", "transmit", "line", "sample"))
    waves = _waves(node) or _waves(sibling)
    source, shape = unfolded(stack, _fingerprints(waves), provenance)
    channels = dict(zip(names, data.shape, strict=True)).get("channel", 1)
    for name, length in (("wave", shape[1]), ("channel", channels)):
        if length > 1:
            provenance.notes.append(f"The {length} {name}s of each frame were summed.")
    # USTB's beamformer leaves IQ mixed down as its channels were, and its output does not say so.
    modulation = _stated("modulation_frequency", of=(node, sibling))
    sent = _stated("pulse", "center_frequency", of=(node, sibling))
    baseband = stack.complex and bool(modulation.value)
    if stack.complex:
        kind = "iq"
    else:
        choices = {"rf": "RF lines", "envelope": "Envelope, linear", "bmode": "Grey levels"}
        kind = provenance.need("kind", ABSENT, choices) or "rf"
    time = _rate(sibling, shape[0] // stack.shape[0])
    whole_field = bool(waves) and all(map(_is_unfocused, waves))
    lines = Lines(
        kind=kind,
        source=_Compounded(source),
        shape=(shape[0], *shape[2:]),
        time=time,
        line_delay=Stated(0.0, "as each wave lights all lines") if whole_field else ABSENT,
        centre_frequency=modulation if baseband else sent,
        other_frequencies=(modulation,),
        sound_speed=_stated("sound_speed", of=(sibling, *waves[:1])),
        baseband=baseband and bool(number(node, "modulation_frequency")),
    )
    placed: dict[str, Any] = along_lines(x, z, "from the scan's grid", provenance.name)
    return replace(lines, **placed)


def _grid(scan: Node, provenance: Provenance) -> tuple[Floats, Floats, bool]:
    """The pixels' x and z (m) as (line, sample), and whether depth varies fastest in storage."""
    sector = text(scan, "class") == "uff.sector_scan"
    axis_names = ("azimuth_axis", "depth_axis") if sector else ("x_axis", "z_axis")
    across, down = (numbers(scan, name) for name in axis_names)
    if across is None or down is None or across.size * down.size > LARGEST_FRAME:
        raise ScanError(
            f"The scan of {provenance.name} is no linear or sector grid: beamform it on one."
        )
    across, down = across.reshape(-1, 1), down.reshape(1, -1)
    x, z = numbers(scan, "x"), numbers(scan, "z")
    if x is not None and z is not None and x.size == z.size == across.size * down.size > 1:
        x, z = x.ravel(), z.ravel()
        descends = abs(z[1] - z[0]) > 0.3 * np.ptp(down) / max(down.size - 1, 1)
        if across.size == 1 or (descends and _straight(x[: down.size], z[: down.size])):
            return x.reshape(across.size, -1), z.reshape(across.size, -1), True
        return x.reshape(down.size, -1).T, z.reshape(down.size, -1).T, False
    if not sector:
        return across + 0 * down, down + 0 * across, True
    origin = at(scan, "origin") or at(scan, "apex")
    if isinstance(origin, Mapping) and "distance" not in origin:
        raise ScanError(
            f"The lines of {provenance.name} have origins of their own but no positions: "
            "save x and z too."
        )
    distance, azimuth = number(origin, "distance") or 0.0, number(origin, "azimuth") or 0.0
    x = distance * math.sin(azimuth) + down * np.sin(across)
    z = distance * math.cos(azimuth) + down * np.cos(across)
    return x, z, True


def _straight(x: Floats, z: Floats) -> bool:
    """Whether points lie along one straight line, unlike those of several rows or of an arc."""
    chord = np.hypot(x[-1] - x[0], z[-1] - z[0])
    length = np.hypot(np.diff(x), np.diff(z)).sum()
    return bool(chord > 0.999 * length)


@dataclass(frozen=True)
class _Compounded:
    """A `FrameSource` of the sum over the waves of (frame, wave, line, sample)."""

    source: FrameSource

    def read(self, start: int, stop: int, samples: slice) -> Array:
        data = self.source.read(start, stop, samples)
        return np.asarray(data[:, 0] if data.shape[1] == 1 else data.sum(axis=1))


@dataclass(frozen=True)
class _SplitAxis:
    """A `Stored` array with one axis split into two."""

    array: Stored
    axis: int
    parts: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return *self.array.shape[: self.axis], *self.parts, *self.array.shape[self.axis + 1 :]

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype

    def __getitem__(self, index: Index) -> Array:
        axis = self.axis
        data = self.array[*index[:axis], slice(None), *index[axis + 2 :]]
        data = data.reshape(*data.shape[:axis], *self.parts, *data.shape[axis + 1 :])
        return data[*[slice(None)] * axis, *index[axis : axis + 2]]
