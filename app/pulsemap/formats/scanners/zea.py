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
from pulsemap.formats.limits import MOST_FRAMES, check_shape, damaged
from pulsemap.formats.lines import Lines, along_lines
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.formats.repeated_transmits import unfolded
from pulsemap.formats.screens.screen import InDecibels
from pulsemap.formats.wavefronts import focused
from pulsemap.scan.scan import Scan, Signal

ECHOES = ("raw_data", "beamformed_data")
CONTENTS = (*ECHOES, "envelope_data", "image", "image_sc")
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
    groups = {"": root}
    groups |= {f"{name}/": root[name] for name in root if name.startswith("event_")}
    tracks = root.get("tracks")
    if isinstance(tracks, Mapping):
        groups |= {f"tracks/{name}/": track for name, track in tracks.items()}
    return {path: each for path, each in groups.items() if isinstance(at(each, "data"), Mapping)}


def recognises(tree: Tree) -> bool:
    """Whether a file is zea's.

    Parameters
    ----------
    tree : Tree
        The content of the file.

    Returns
    -------
    bool
        True for HDF5 with one of the `CONTENTS` in a `data` group, and either a `scan` group beside
        it or a `zea_version`.
    """
    tracks = _tracks(tree.root).values() if tree.format == "HDF5" else ()
    return any(
        set(each["data"]) & set(CONTENTS) and ("scan" in each or text(tree.root, "zea_version"))
        for each in tracks
    )


def read(tree: Tree, provenance: Provenance) -> Scan:
    """Opens one of the file's arrays, by default the only one that holds echoes.

    Parameters
    ----------
    tree : Tree
        The content of a file that `recognises` accepts.
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Scan
        With the file's ECG, if it has one. Channel data is beamformed.

    Raises
    ------
    ScanError
        If the settings do not fit the data, it is a volume, or it is channel data of focused waves.
    """
    provenance.format = "zea"
    tracks = _tracks(tree.root)
    found: dict[str, tuple[str, str, Stored]] = {}
    for path, track in tracks.items():
        for content in CONTENTS:
            array = at(track, "data", content, "values") or at(track, "data", content)
            if is_array(array):
                found[f"{path}data/{content}"] = (path, content, array)
    if not found:
        raise damaged(provenance.path)
    # Pictures hold nothing that the echoes they were made from do not.
    echoes = [name for name, (_, content, _) in found.items() if content in ECHOES]
    usual = ABSENT
    if len(echoes) == 1 and len(found) > 1:
        usual = Stated(echoes[0], "the only echoes in the file")
    described = {name: f"{name}: {array.shape}" for name, (_, _, array) in found.items()}
    path, content, values = found[provenance.choose(described, usual)]
    provenance.format += f" {content.replace('_', ' ')}"
    scan = at(tracks[path], "scan")
    data = at(tracks[path], "data", content)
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
    """The timestamps (s), doubted if they are quicker than the transmit intervals allow.

    They may well be slower, as they show pauses that the intervals lack.
    """
    doubt = None
    if intervals.value is not None and stamps.size > 1:
        stamped = np.median(np.diff(stamps))
        programmed = np.median(np.diff(intervals.value))
        if 0 < stamped < 0.7 * programmed:
            doubt = (
                f"The timestamps give {1 / stamped:.4g} frames a second, and time_to_next_transmit "
                f"allows {1 / programmed:.4g}: confirm the rate."
            )
    return Stated(stamps, "from the timestamps", doubt)


def _evened(stamps: Floats) -> Floats:
    """The times made even, if they are uneven only by being stored in single precision."""
    even = np.linspace(stamps[0], stamps[-1], stamps.size)
    return even if np.abs(stamps - even).max() <= 2e-7 * np.abs(stamps).max() else stamps


def _transmits(scan: Node, values: Stored, content: str) -> int | None:
    """How many transmits a stored frame has, if the file shows it."""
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
            theirs = numbers(tracks, f"track_{count}", "scan", "time_to_next_transmit")
            places = np.flatnonzero(schedule == count)
            if theirs is not None:
                intervals[places[: theirs.size]] = theirs.ravel()[: places.size]
        names = [f"tracks/track_{count:.0f}/" for count in schedule.ravel()]
        all_starts = np.concatenate([[0.0], np.cumsum(intervals[:-1])])
        starts = all_starts[np.equal(names, path)]
    if starts.size < frames * transmits:
        return None
    return starts[: frames * transmits].reshape(frames, -1)


def _stated(scan: Node, name: str, provenance: Provenance) -> Stated:
    """A setting that all transmits must share."""
    values = numbers(scan, name)
    if values is not None and not np.ptp(values) <= 1e-6 * np.abs(values).max():
        raise ScanError(
            f"The {name} of {provenance.name} differs between transmits: "
            "export those that share one."
        )
    return Stated(number(scan, name) or None, f"from {name}")


def _whole_field(scan: Node) -> bool:
    """Whether all waves are plane or diverging, and sent and received by the same elements."""
    focus, firing, heard = (numbers(scan, name) for name in ("focus_distances", *APERTURES))
    fires = None if firing is None else firing != 0
    apertures = [each for each in (fires, heard) if each is not None]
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
            f"The {name} of {provenance.name} do not fit its {transmits} transmits: "
            "export it again."
        )
    return np.broadcast_to(rows, (transmits, rows.shape[1]))


def _wiring(heard: Floats, channels: int, elements: int, provenance: Provenance) -> Array:
    """The channel of each element as (transmit, element), or -1 for one that has none.

    This is the inverse of `heard`, the element behind each channel as (transmit, channel).
    """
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
    if geometry is None:
        geometry = numbers(scan, "probe_geometry")
    if (
        len(values.shape) != 5
        or values.shape[4] > 2
        or (geometry is not None and geometry.shape[1:] != (3,))
    ):
        raise damaged(provenance.path)
    check_shape(provenance.path, values.shape[:4])
    last_axis = "iq" if values.shape[4] == 2 else "rf"
    stack = Stack(values, ("frame", "transmit", "sample", "element", last_axis), CHANNELS)
    frames, transmits, channels, _ = stack.shape
    found = {name: _each_transmit(scan, name, transmits, provenance) for name in SETTINGS}
    stored = {name: each for name, each in found.items() if each is not None}
    fingerprints = []  # transmits whose settings are all equal are repeats
    if "t0_delays" in stored:
        for transmit in range(transmits):
            fingerprints.append([each[transmit].tobytes() for each in stored.values()])
    source, shape = unfolded(stack, fingerprints, provenance)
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
    if fired is not None and fired.size == frames * transmits:
        fired = fired.reshape(shape[:2])
    centre = _stated(scan, "center_frequency", provenance)
    pulse = numbers(scan, "waveforms_two_way")
    mixed = _stated(scan, "demodulation_frequency", provenance)
    # zea reckons the echo's peak to come this long after its start.
    if pulse is not None:
        first_waveform = pulse.reshape(-1, pulse.shape[-1])[0]
        peak = np.abs(first_waveform).argmax() / PULSE_RATE
    else:
        peak = 1 / (centre.value or np.inf)
    start_time = ABSENT
    if initial is not None and delays is not None:
        start_time = Stated(initial.ravel() - peak, "from initial_times")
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
        start_time=start_time,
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
    axes = ("frame", "sample", "line", "iq" if parts == (2,) else "rf")
    stack = Stack(values, axes[: len(values.shape)])
    if content == "beamformed_data":
        kind = "iq" if stack.complex else "rf"
    elif content == "envelope_data":
        kind = "envelope"
    else:
        kind = "bmode"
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
    first_frame = (0,) if len(places.shape) == 4 else ()
    x, _, z = np.asarray(places[first_frame], float).T
    placed: dict[str, Any] = along_lines(x, z, "from the coordinates", provenance.name)
    return replace(lines, **placed)


def _ecg(root: Node) -> dict[str, Signal]:
    """The file's ECG, resampled evenly if it has timestamps. Empty if there is none to use."""
    ecg = at(root, "metadata", "ecg")
    values = numbers(ecg, "samples")
    stamps = numbers(ecg, "timestamps")
    rate = number(ecg, "sampling_frequency")
    if values is None or not np.isfinite(values).all():
        return {}
    values = values.ravel()
    start = number(ecg, "start_time_offset") or 0.0
    if (
        stamps is not None
        and stamps.shape == values.shape
        and stamps.size > 1
        and np.all(np.diff(stamps) > 0)
    ):
        even = np.linspace(stamps[0], stamps[-1], stamps.size)
        resampled = np.interp(even, stamps, values)
        return {"ecg": Signal(resampled, 1 / (even[1] - even[0]), start + stamps[0])}
    return {"ecg": Signal(values, rate, start)} if rate and rate > 0 else {}
