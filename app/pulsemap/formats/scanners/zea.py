"""zea's HDF5 files: the current layout with tracks, and the older one without."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ScanError
from pulsemap.formats.channel_data import ChannelData
from pulsemap.formats.containers.hdf5 import text
from pulsemap.formats.containers.stack import CHANNELS, Stack
from pulsemap.formats.containers.tree import Node, Stored, Tree, at, is_array, number, numbers
from pulsemap.formats.instants import unfolded
from pulsemap.formats.limits import MOST_FRAMES, check_shape, damaged
from pulsemap.formats.lines import Lines, along_lines
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.formats.screens.screen import InDecibels
from pulsemap.formats.wavefronts import focused
from pulsemap.scan.scan import Scan, Signal

CONTENTS = ("raw_data", "beamformed_data", "envelope_data", "image", "image_sc")
APERTURES = ("tx_apodizations", "rx_aperture_indices")
SETTINGS = (
    "t0_delays",
    *APERTURES,
    "focus_distances",
    "initial_times",
    "polar_angles",
    "waveforms_one_way",
)
INTERVALS = "from time_to_next_transmit"
PULSE_RATE = 250e6  # Hz, at which zea samples its waveforms


def _tracks(root: Node) -> dict[str, Node]:
    """Each group that has a `data` group, by its path."""
    groups = {"": root, **{f"{name}/": root[name] for name in root if name.startswith("event_")}}
    if isinstance(tracks := root.get("tracks"), Mapping):
        groups |= {f"tracks/{name}/": track for name, track in tracks.items()}
    return {path: each for path, each in groups.items() if isinstance(at(each, "data"), Mapping)}


def recognises(tree: Tree) -> bool:
    tracks = _tracks(tree.root).values() if tree.format == "HDF5" else ()
    return any(
        set(each["data"]) & set(CONTENTS) and ("scan" in each or text(tree.root, "zea_version"))
        for each in tracks
    )


def read(tree: Tree, provenance: Provenance) -> Scan:
    provenance.format = "zea"
    tracks = _tracks(tree.root)
    found = {
        f"{path}data/{content}": (path, content, values)
        for path, track in tracks.items()
        for content in CONTENTS
        if is_array(values := at(track, "data", content, "values") or at(track, "data", content))
    }
    if not found:
        raise damaged(provenance.path)
    # Pictures hold nothing that the echoes they were made from do not.
    echoes = [name for name, each in found.items() if each[1] in CONTENTS[:2]]
    usual = (
        Stated(echoes[0], "the only echoes in the file")
        if len(echoes) == 1 < len(found)
        else ABSENT
    )
    described = {name: f"{name}: {each[2].shape}" for name, each in found.items()}
    path, content, values = found[provenance.choose(described, usual)]
    provenance.format += f" {content.replace('_', ' ')}"
    scan, data = at(tracks[path], "scan"), at(tracks[path], "data", content)
    fired = _transmit_times(tree.root, path, values.shape[0], _transmits(scan, values, content))
    if content == "raw_data":
        recording: ChannelData | Lines = _channels(values, scan, tree.root, fired, provenance)
    else:
        recording = _lines(values, content, data, scan, provenance)
        recording.time = ABSENT if fired is None else Stated(fired[:, 0], INTERVALS)
    stamps = numbers(data, "timestamps")
    if stamps is not None and stamps.size == recording.shape[0]:
        offset = number(data, "start_time_offset") or 0.0
        recording.time = _cross_checked(_evened(stamps.ravel()) + offset, recording.time)
    return replace(recording, signals=_ecg(tree.root)).scan(provenance)


def _cross_checked(stamps: Floats, intervals: Stated) -> Stated:
    """Timestamps may show pauses that the intervals lack, but no frame can be quicker than those."""
    doubt = None
    if intervals.value is not None and stamps.size > 1:
        stamped, programmed = np.median(np.diff(stamps)), np.median(np.diff(intervals.value))
        if 0 < stamped < 0.7 * programmed:
            doubt = (
                f"The timestamps give {1 / stamped:.4g} frames a second, and time_to_next_transmit "
                f"allows {1 / programmed:.4g}: confirm the rate."
            )
    return Stated(stamps, "from the timestamps", doubt)


def _evened(stamps: Floats) -> Floats:
    """Times that are even but for being stored in single precision."""
    even = np.linspace(stamps[0], stamps[-1], stamps.size)
    return even if np.abs(stamps - even).max() <= 2e-7 * np.abs(stamps).max() else stamps


def _transmits(scan: Node, values: Stored, content: str) -> int | None:
    """How many a stored frame has, if the file shows it."""
    if content == "raw_data" and len(values.shape) > 1:
        return values.shape[1]
    initial = numbers(scan, "initial_times")
    return None if initial is None else initial.size


def _transmit_times(root: Node, path: str, frames: int, transmits: int | None) -> Floats | None:
    """When each transmit fired (s), as (frame, transmit).

    The clock runs through the transmits of every track, in the order of the schedule.
    """
    tracks = at(root, "tracks") if path.startswith("tracks/") else None
    own = numbers(root, *path.split("/")[:-1], "scan", "time_to_next_transmit")
    if own is None:
        return None
    if own.size == transmits and frames <= MOST_FRAMES // own.size:  # one frame's stand for all
        own = np.tile(own.ravel(), frames)
    transmits = math.ceil(own.size / frames)
    starts = np.concatenate([[0.0], np.cumsum(own)])
    if tracks is not None and len(tracks) > 1:
        schedule = numbers(root, "track_schedule")
        if schedule is None:
            return None
        intervals = np.full(schedule.size, np.nan)
        for count in range(len(tracks)):
            theirs, places = (
                numbers(tracks, f"track_{count}", "scan", "time_to_next_transmit"),
                np.flatnonzero(schedule == count),
            )
            if theirs is not None:
                intervals[places[: theirs.size]] = theirs.ravel()[: places.size]
        names = [f"tracks/track_{count:.0f}/" for count in schedule.ravel()]
        starts = np.concatenate([[0.0], np.cumsum(intervals[:-1])])[np.equal(names, path)]
    return (
        starts[: frames * transmits].reshape(frames, -1)
        if starts.size >= frames * transmits
        else None
    )


def _stated(scan: Node, name: str, provenance: Provenance) -> Stated:
    values = numbers(scan, name)
    if values is not None and not np.ptp(values) <= 1e-6 * np.abs(values).max():
        raise ScanError(
            f"The {name} of {provenance.name} differs between transmits: export those that share one."
        )
    return Stated(number(scan, name) or None, f"from {name}")


def _whole_field(scan: Node) -> bool:
    """Whether the waves are plane or diverging, and all are sent and heard by the same elements."""
    focus, firing, heard = (numbers(scan, name) for name in ("focus_distances", *APERTURES))
    apertures = [
        each for each in (None if firing is None else firing != 0, heard) if each is not None
    ]
    unfocused = focus is not None and bool(np.all(np.isinf(focus) | (focus <= 0)))
    return unfocused and all(np.all(each == each[0]) for each in apertures if each.ndim == 2)


def _each_transmit(scan: Node, name: str, transmits: int, provenance: Provenance) -> Floats | None:
    """A setting as (transmit, value). One row may stand for all."""
    values = numbers(scan, name)
    if values is None:
        return None
    rows = values.reshape(len(values), -1)
    if values.ndim == 1 and name in ("t0_delays", *APERTURES):
        rows = rows.T
    if len(rows) not in (1, transmits):
        raise ScanError(
            f"The {name} of {provenance.name} do not fit its {transmits} transmits: export it again."
        )
    return np.broadcast_to(rows, (transmits, rows.shape[1]))


def _wiring(heard: Floats, channels: int, elements: int, provenance: Provenance) -> Array:
    """The channel (transmit, element) of each element or -1, from the element behind each channel."""
    if heard.shape[1] != channels or not heard.max() < elements:
        raise ScanError(
            f"The receiving aperture of {provenance.name} does not fit its probe: export it again."
        )
    wiring = np.full((len(heard), elements), -1)
    transmit, channel = np.nonzero(heard >= 0)
    wiring[transmit, heard[transmit, channel].astype(int)] = channel
    return wiring


def _channels(
    values: Stored, scan: Node, root: Node, fired: Floats | None, provenance: Provenance
) -> ChannelData:
    geometry = numbers(root, "probe", "probe_geometry")
    geometry = numbers(scan, "probe_geometry") if geometry is None else geometry
    if (
        len(values.shape) != 5
        or values.shape[4] > 2
        or (geometry is not None and geometry.shape[1:] != (3,))
    ):
        raise damaged(provenance.path)
    check_shape(provenance.path, values.shape[:4])
    stack = Stack(
        values,
        ("frame", "transmit", "sample", "element", "iq" if values.shape[4] == 2 else "rf"),
        CHANNELS,
    )
    frames, transmits, channels, _ = stack.shape
    found = {name: _each_transmit(scan, name, transmits, provenance) for name in SETTINGS}
    stored = {name: each for name, each in found.items() if each is not None}
    kinds = [[each[number].tobytes() for each in stored.values()] for number in range(transmits)]
    source, shape = unfolded(stack, kinds if "t0_delays" in stored else [], provenance)
    settings = {name: each[: shape[1]] for name, each in stored.items()}
    delays, firing, heard = (settings.get(name) for name in ("t0_delays", *APERTURES))
    focus, initial, angles = (
        settings.get(name) for name in ("focus_distances", "initial_times", "polar_angles")
    )
    if focus is not None and np.any(np.isfinite(focus) & (focus > 0)):
        raise focused(provenance.name)
    if delays is not None and firing is not None:
        if firing.shape != delays.shape:
            raise damaged(provenance.path)
        delays = np.where(firing, delays, np.nan)
    elements = channels if geometry is None else len(geometry)
    wiring = None if heard is None else _wiring(heard, channels, elements, provenance)
    if wiring is not None and delays is not None and delays.shape[1] == channels != elements:
        delays = np.where(wiring >= 0, np.take_along_axis(delays, wiring, axis=1), np.nan)
    fired = (
        fired.reshape(shape[:2])
        if fired is not None and fired.size == frames * transmits
        else fired
    )
    centre, pulse = (
        _stated(scan, "center_frequency", provenance),
        numbers(scan, "waveforms_two_way"),
    )
    mixed = _stated(scan, "demodulation_frequency", provenance)
    # zea reckons the echo's peak to come this long after its start.
    peak = (
        np.abs(pulse.reshape(-1, pulse.shape[-1])[0]).argmax() / PULSE_RATE
        if pulse is not None
        else 1 / (centre.value or np.inf)
    )
    timed = fired is not None and fired.shape[1] == shape[1]
    return ChannelData(
        source=source,
        shape=shape,
        complex=stack.complex,
        time=ABSENT if fired is None or len(fired) != shape[0] else Stated(fired[:, 0], INTERVALS),
        element_x=ABSENT if geometry is None else Stated(geometry[:, 0], "from probe_geometry"),
        element_y=None if geometry is None else geometry[:, 1],
        element_z=None if geometry is None else geometry[:, 2],
        wiring=wiring,
        delays=delays,
        angles=ABSENT if angles is None else Stated(angles.ravel(), "from polar_angles"),
        transmit_time=Stated(fired[0], INTERVALS) if fired is not None and timed else ABSENT,
        start_time=ABSENT
        if initial is None or delays is None
        else Stated(initial.ravel() - peak, "from initial_times"),
        sampling_frequency=_stated(scan, "sampling_frequency", provenance),
        centre_frequency=centre,
        other_frequencies=(mixed,),
        mixed=mixed.value,
        sound_speed=_stated(scan, "sound_speed", provenance),
    )


def _lines(values: Stored, content: str, data: Node, scan: Node, provenance: Provenance) -> Lines:
    parts = values.shape[3:]
    if len(values.shape) < 3 or parts not in ((), (1,), (2,)):
        raise ScanError(
            f"The {content} of {provenance.name} is not a plane: export one slice along the artery."
        )
    stack = Stack(
        values, ("frame", "sample", "line", "iq" if parts == (2,) else "rf")[: len(values.shape)]
    )
    kind = {"beamformed_data": "iq" if stack.complex else "rf", "envelope_data": "envelope"}.get(
        content, "bmode"
    )
    sent, mixed = (
        _stated(scan, name, provenance) for name in ("center_frequency", "demodulation_frequency")
    )
    lines = Lines(
        kind=kind,
        source=InDecibels(stack) if kind == "bmode" and values.dtype.kind == "f" else stack,
        shape=stack.shape,
        line_delay=Stated(0.0, "as each wave lights all lines") if _whole_field(scan) else ABSENT,
        centre_frequency=mixed if kind == "iq" and mixed.value else sent,
        other_frequencies=(mixed,),
        sound_speed=_stated(scan, "sound_speed", provenance),
    )
    places = at(data, "coordinates")
    if not is_array(places):
        return lines
    if places.shape[-3:] != (*values.shape[1:3], 3) or len(places.shape) > 4:
        raise damaged(provenance.path)
    x, _, z = np.asarray(places[(0,) * (len(places.shape) - 3)], float).T
    placed: dict[str, Any] = along_lines(x, z, "from the coordinates", provenance.name)
    return replace(lines, **placed)


def _ecg(root: Node) -> dict[str, Signal]:
    ecg = at(root, "metadata", "ecg")
    values, stamps, rate = (
        numbers(ecg, "samples"),
        numbers(ecg, "timestamps"),
        number(ecg, "sampling_frequency"),
    )
    if values is None or not np.isfinite(values).all():
        return {}
    values, start = values.ravel(), number(ecg, "start_time_offset") or 0.0
    if (
        stamps is not None
        and stamps.shape == values.shape
        and stamps.size > 1
        and np.all(np.diff(stamps) > 0)
    ):
        even = np.linspace(stamps[0], stamps[-1], stamps.size)
        return {
            "ecg": Signal(
                np.interp(even, stamps, values), 1 / (even[1] - even[0]), start + stamps[0]
            )
        }
    return {"ecg": Signal(values, rate, start)} if rate and rate > 0 else {}
