"""zea's HDF5 files: the current layout with tracks, and the older one without."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pulsemap.arrays import Floats
from pulsemap.errors import ScanError
from pulsemap.formats.containers.hdf5 import text
from pulsemap.formats.containers.stack import CHANNELS, Stack
from pulsemap.formats.containers.tree import Node, Stored, Tree, at, is_array, number, numbers
from pulsemap.formats.ledger import ABSENT, Ledger, Stated
from pulsemap.formats.limits import damaged
from pulsemap.formats.lines import Lines, along_lines
from pulsemap.formats.plane_waves import PlaneWaves, not_plane_waves
from pulsemap.formats.screens.screen import InDecibels
from pulsemap.scan.scan import Scan, Signal

CONTENTS = ("raw_data", "beamformed_data", "envelope_data", "image", "image_sc")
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
        set(each["data"]) & set(CONTENTS) and ("scan" in each or text(tree.root, "zea_version")) for each in tracks
    )


def read(tree: Tree, ledger: Ledger) -> Scan:
    ledger.format = "zea"
    tracks = _tracks(tree.root)
    found = {
        f"{path}data/{content}": (path, content, values)
        for path, track in tracks.items()
        for content in CONTENTS
        if is_array(values := at(track, "data", content, "values") or at(track, "data", content))
    }
    if not found:
        raise damaged(ledger.path)
    path, content, values = found[ledger.choose({name: f"{name}: {each[2].shape}" for name, each in found.items()})]
    ledger.format += f" {content.replace('_', ' ')}"
    scan, data = at(tracks[path], "scan"), at(tracks[path], "data", content)
    stamps = numbers(data, "timestamps")
    if stamps is not None:
        time = Stated(_evened(stamps.ravel()) + (number(data, "start_time_offset") or 0.0), "from the timestamps")
    else:
        time = _from_intervals(tree.root, path, values.shape[0])
    recording = (
        _channels(values, scan, tree.root, ledger)
        if content == "raw_data"
        else _lines(values, content, data, scan, ledger)
    )
    return replace(recording, time=time, signals=_ecg(tree.root)).scan(ledger)


def _evened(stamps: Floats) -> Floats:
    """Times that are even but for being stored in single precision."""
    even = np.linspace(stamps[0], stamps[-1], stamps.size)
    return even if np.abs(stamps - even).max() <= 2e-7 * np.abs(stamps).max() else stamps


def _from_intervals(root: Node, path: str, frames: int) -> Stated:
    """The clock runs through the transmits of every track, in the order of the schedule."""
    tracks = at(root, "tracks") if path.startswith("tracks/") else None
    own = numbers(root, *path.split("/")[:-1], "scan", "time_to_next_transmit")
    if own is None:
        return ABSENT
    transmits = -(-own.size // frames)
    starts = np.concatenate([[0.0], np.cumsum(own)])
    if tracks is not None and len(tracks) > 1:
        schedule = numbers(root, "track_schedule")
        if schedule is None:
            return ABSENT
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
    return Stated(starts[::transmits][:frames], "from time_to_next_transmit")


def _stated(scan: Node, name: str, ledger: Ledger) -> Stated:
    values = numbers(scan, name)
    if values is not None and not np.ptp(values) <= 1e-6 * np.abs(values).max():
        raise ScanError(f"The {name} of {ledger.name} differs between transmits: export those that share one.")
    return Stated(number(scan, name) or None, f"from {name}")


def _is_plane(scan: Node) -> bool:
    focus = numbers(scan, "focus_distances")
    return focus is not None and bool(np.all(np.isinf(focus) | (focus == 0)))


def _channels(values: Stored, scan: Node, root: Node, ledger: Ledger) -> PlaneWaves:
    geometry = numbers(root, "probe", "probe_geometry")
    geometry = numbers(scan, "probe_geometry") if geometry is None else geometry
    delays, firing, initial = (numbers(scan, name) for name in ("t0_delays", "tx_apodizations", "initial_times"))
    if len(values.shape) != 5 or values.shape[4] > 2 or (geometry is not None and geometry.shape[1:] != (3,)):
        raise damaged(ledger.path)
    if numbers(scan, "focus_distances") is not None and not _is_plane(scan):
        raise not_plane_waves(ledger.name)
    if (aperture := numbers(scan, "rx_aperture_indices")) is not None and np.any(
        aperture != np.arange(aperture.shape[-1])
    ):
        raise ScanError(f"The receiving aperture of {ledger.name} moves between transmits: beamform it first.")
    stack = Stack(values, ("frame", "transmit", "sample", "element", "iq" if values.shape[4] == 2 else "rf"), CHANNELS)
    if delays is not None:
        if delays.size != stack.shape[1] * stack.shape[2] or (firing is not None and firing.size != delays.size):
            raise damaged(ledger.path)
        delays = np.where(1 if firing is None else firing.reshape(delays.shape), delays, np.nan).reshape(
            stack.shape[1:3]
        )
    centre, pulse = _stated(scan, "center_frequency", ledger), numbers(scan, "waveforms_two_way")
    # zea reckons the echo's peak to come this long after its start.
    peak = (
        np.abs(pulse.reshape(-1, pulse.shape[-1])[0]).argmax() / PULSE_RATE
        if pulse is not None
        else 1 / (centre.value or np.inf)
    )
    return PlaneWaves(
        source=stack,
        shape=stack.shape,
        complex=stack.complex,
        element_x=ABSENT if geometry is None else Stated(geometry[:, 0], "from probe_geometry"),
        element_z=None if geometry is None else np.hypot(geometry[:, 1], geometry[:, 2]),
        delays=delays,
        start_time=ABSENT
        if initial is None or delays is None
        else Stated(initial.ravel() - peak, "from initial_times"),
        sampling_frequency=_stated(scan, "sampling_frequency", ledger),
        centre_frequency=centre,
        mixed=_stated(scan, "demodulation_frequency", ledger).value,
        sound_speed=_stated(scan, "sound_speed", ledger),
    )


def _lines(values: Stored, content: str, data: Node, scan: Node, ledger: Ledger) -> Lines:
    parts = values.shape[3:]
    if len(values.shape) < 3 or parts not in ((), (1,), (2,)):
        raise ScanError(f"The {content} of {ledger.name} is not a plane: export one slice along the artery.")
    stack = Stack(values, ("frame", "sample", "line", "iq" if parts == (2,) else "rf")[: len(values.shape)])
    kind = {"beamformed_data": "iq" if stack.complex else "rf", "envelope_data": "envelope"}.get(content, "bmode")
    lines = Lines(
        kind=kind,
        source=InDecibels(stack) if kind == "bmode" and values.dtype.kind == "f" else stack,
        shape=stack.shape,
        line_delay=Stated(0.0, "as the transmits are plane waves") if _is_plane(scan) else ABSENT,
        centre_frequency=_stated(scan, "center_frequency", ledger),
        sound_speed=_stated(scan, "sound_speed", ledger),
    )
    places = at(data, "coordinates")
    if not is_array(places):
        return lines
    if places.shape[-3:] != (*values.shape[1:3], 3) or len(places.shape) > 4:
        raise damaged(ledger.path)
    x, _, z = np.asarray(places[(0,) * (len(places.shape) - 3)], float).T
    placed: dict[str, Any] = along_lines(x, z, "from the coordinates", ledger.name)
    return replace(lines, **placed)


def _ecg(root: Node) -> dict[str, Signal]:
    ecg = at(root, "metadata", "ecg")
    values, stamps, rate = numbers(ecg, "samples"), numbers(ecg, "timestamps"), number(ecg, "sampling_frequency")
    if values is None or not np.isfinite(values).all():
        return {}
    values, start = values.ravel(), number(ecg, "start_time_offset") or 0.0
    if stamps is not None and stamps.shape == values.shape and stamps.size > 1 and np.all(np.diff(stamps) > 0):
        even = np.linspace(stamps[0], stamps[-1], stamps.size)
        return {"ecg": Signal(np.interp(even, stamps, values), 1 / (even[1] - even[0]), start + stamps[0])}
    return {"ecg": Signal(values, rate, start)} if rate and rate > 0 else {}
