"""PulseMap's own HDF5 scan file, as docs/formats.md describes it."""

import os
from pathlib import Path
from typing import cast, get_args

import h5py
import numpy as np

from pulsemap.arrays import Floats
from pulsemap.errors import CalibrationNeeded, ScanError
from pulsemap.files import replacing
from pulsemap.formats import hdf5
from pulsemap.formats.calibration import Calibration
from pulsemap.progress import Progress, unwatched
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import SIGNALS, Kind, Scan, Signal

FORMAT = "pulsemap-scan"
VERSION = 1
MOST_FRAMES = 10_000_000
LARGEST_FRAME = 50_000_000  # samples
FRAMES_PER_WRITE = 32


def recognises(head: bytes) -> bool:
    """HDF5, which may start after a user block such as MATLAB's."""
    return any(head.startswith(hdf5.SIGNATURE, offset) for offset in (0, 512, 1024, 2048))


def read(path: Path, calibration: Calibration) -> Scan:
    try:
        file = h5py.File(path, "r", locking=False)
        try:
            return _scan(file, path, calibration)
        except BaseException:
            file.close()
            raise
    except hdf5.LIBRARY_ERRORS as error:
        raise hdf5.damaged(path) from error


def _scan(file: h5py.File, path: Path, calibration: Calibration) -> Scan:
    kind = _kind(file, path.name)
    data = _data(file, kind, path.name)
    frames, lines = data.shape[:2]
    geometry = _geometry(file, data, path.name)
    frame_rate, frame_time = _timing(file, frames, calibration.frame_rate, path.name)
    line_delay = hdf5.vector(file, "line_delay", lines, "line")
    frequency, sound_speed = _acoustics(file, kind, geometry, path.name) if kind in ("rf", "iq") else (None, None)
    true_speeds = hdf5.vector(file, "true_speeds")
    notes = []
    if calibration.frame_rate is not None:
        notes.append(f"The frame rate of {frame_rate:g} Hz was given by the user.")
    if calibration.pixel_size is not None:
        notes.append("The pixel size given was not used: a scan file states its own scale.")
    return Scan(
        name=path.name,
        path=path,
        kind=kind,
        source=hdf5.DatasetFrames(data, path),
        geometry=geometry,
        frame_time=frame_time,
        frame_rate=frame_rate,
        line_delay=np.zeros(lines) if line_delay is None else line_delay,
        centre_frequency=frequency,
        sound_speed=sound_speed,
        signals=_signals(file),
        true_speeds=() if true_speeds is None else tuple(true_speeds.tolist()),
        notes=tuple(notes),
    )


def _kind(file: h5py.File, name: str) -> Kind:
    if hdf5.text(file, "format") != FORMAT:
        raise ScanError(f"{name} is HDF5 but not a PulseMap scan file: its attribute 'format' must be '{FORMAT}'.")
    version = hdf5.number(file, "version")
    if version != VERSION:
        raise ScanError(f"{name} is a version {version:g} scan file and this PulseMap reads {VERSION}: upgrade it.")
    kind = hdf5.text(file, "kind")
    if kind == "channel":
        raise ScanError(f"{name} holds channel data, which PulseMap does not beamform: save it as 'rf' or 'iq'.")
    if kind not in get_args(Kind):
        raise ScanError(f"The attribute 'kind' of {name} is {kind!r}: it must be 'rf', 'iq', 'bmode' or 'map'.")
    return cast(Kind, kind)


def _data(file: h5py.File, kind: Kind, name: str) -> h5py.Dataset:
    data = file.get("data")
    if not isinstance(data, h5py.Dataset) or not data.size:
        raise ScanError(f"{name} has no frames in /data: export it again.")
    axes = ("frame", "line") if kind == "map" else ("frame", "line", "sample")
    if data.ndim != len(axes):
        raise ScanError(f"/data in {name} has {data.ndim} axes: the kind '{kind}' needs {', '.join(axes)}.")
    if not (hdf5.is_complex(data.dtype) if kind == "iq" else data.dtype.kind in "iuf"):
        wanted = "complex" if kind == "iq" else "real"
        raise ScanError(f"/data in {name} does not hold {wanted} numbers, as the kind '{kind}' does: correct either.")
    if data.shape[0] > MOST_FRAMES or data.size // data.shape[0] > LARGEST_FRAME:
        raise ScanError(f"/data in {name} claims the shape {data.shape}, beyond any recording: export it again.")
    if not data.is_virtual and data.id.get_storage_size() == 0:
        raise ScanError(f"/data in {name} was created but never filled: export it again.")
    if kind != "map" and data.shape[2] < 8:
        raise ScanError(f"/data in {name} has only {data.shape[2]} samples a line: its axes must be {', '.join(axes)}.")
    return data


def _geometry(file: h5py.File, data: h5py.Dataset, name: str) -> Geometry:
    x, z, angle = (hdf5.vector(file, key, data.shape[1], "line") for key in ("line_x", "line_z", "line_angle"))
    if x is None:
        raise ScanError(f"{name} lacks /line_x: add the position of each line, in metres.")
    if data.ndim == 2:
        return Geometry.of(x, line_z=z)
    first_depth, step = hdf5.number(file, "first_depth", positive=False), hdf5.number(file, "depth_step")
    return Geometry.of(x, first_depth, step, data.shape[2], z, angle)


def _timing(file: h5py.File, frames: int, given_rate: float | None, name: str) -> tuple[float | None, Floats]:
    """The frame rate and each frame's time. Stored times outrank the stored rate, and a given rate rescales them."""
    times = hdf5.vector(file, "frame_time", frames, "frame")
    stated = hdf5.number(file, "frame_rate") if given_rate is None and "frame_rate" in file.attrs else None
    if times is None or frames == 1:
        rate = given_rate or stated
        if rate is None and frames > 1:
            raise CalibrationNeeded(f"{name} does not state its frame rate: give it, in Hz (--frame-rate).")
        return rate, np.arange(frames) / (rate or 1.0)
    if np.any(np.diff(times) <= 0):
        raise ScanError(f"/frame_time in {name} does not increase: store the frames in the order they were acquired.")
    measured = 1 / float(np.median(np.diff(times)))
    if given_rate is not None:
        return given_rate, times[0] + (times - times[0]) * measured / given_rate
    if stated is not None and not 0.2 < stated / measured < 5:
        raise ScanError(
            f"{name} states {stated:g} frames a second but its /frame_time gives {measured:g}: "
            "check that the times are in seconds."
        )
    return measured, times


def _acoustics(file: h5py.File, kind: Kind, geometry: Geometry, name: str) -> tuple[float, float]:
    frequency, sound_speed = hdf5.number(file, "centre_frequency"), hdf5.number(file, "sound_speed")
    if not 1e5 <= frequency <= 2e8:
        raise ScanError(f"The centre frequency of {name} is {frequency:g}, which is not ultrasound: give it in Hz.")
    if not 300 <= sound_speed <= 6000:
        raise ScanError(f"The sound speed of {name} is {sound_speed:g}: give it in metres a second.")
    samples_per_cycle = sound_speed / (2 * frequency * geometry.depth_step)
    if kind == "rf" and samples_per_cycle < 2.4:
        raise ScanError(
            f"The RF in {name} has {samples_per_cycle:.1f} samples a cycle, too few to follow its phase: "
            "check 'depth_step', or save it as 'iq'."
        )
    return frequency, sound_speed


def _signals(file: h5py.File) -> dict[str, Signal]:
    signals = {}
    for key in SIGNALS:
        values = hdf5.vector(file, f"signals/{key}")
        if values is not None:
            node = file["signals"][key]
            signals[key] = Signal(
                values, hdf5.number(node, "sample_rate"), hdf5.number(node, "start_time", positive=False)
            )
    return signals


def write(scan: Scan, path: str | os.PathLike[str], progress: Progress = unwatched) -> None:
    """Writes a scan whose line timing is known, a few frames at a time."""
    assert scan.line_delay is not None, "a file without /line_delay would claim that all lines fire at once"
    geometry = scan.geometry
    attributes = {
        "format": FORMAT,
        "version": VERSION,
        "kind": scan.kind,
        "frame_rate": scan.frame_rate,
        "centre_frequency": scan.centre_frequency,
        "sound_speed": scan.sound_speed,
    }
    if scan.kind != "map":
        attributes |= {"first_depth": geometry.first_depth, "depth_step": geometry.depth_step}
    optional = {
        "line_z": geometry.line_z,
        "line_angle": geometry.line_angle,
        "line_delay": scan.line_delay,
        "frame_time": scan.frame_time,
        "true_speeds": np.array(scan.true_speeds),
    }
    with replacing(Path(path), scan.path) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update({key: value for key, value in attributes.items() if value is not None})
        file["line_x"] = geometry.line_x
        file.update({key: values for key, values in optional.items() if values.any()})
        for key, signal in scan.signals.items():
            file[f"signals/{key}"] = signal.values
            file["signals"][key].attrs.update(sample_rate=signal.sample_rate, start_time=signal.start_time)
        first = scan.read(0, 1)
        data = file.create_dataset("data", (scan.frames, *first.shape[1:]), first.dtype)
        for start in range(0, scan.frames, FRAMES_PER_WRITE):
            progress("Writing the scan", start / scan.frames)
            stop = min(start + FRAMES_PER_WRITE, scan.frames)
            data[start:stop] = scan.read(start, stop)
