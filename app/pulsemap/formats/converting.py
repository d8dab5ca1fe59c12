"""Writing any scan as a scan file."""

import json
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pulsemap.core.errors import ScanError
from pulsemap.core.files import replacing
from pulsemap.core.progress import Progress, no_progress
from pulsemap.formats.scan_file import FORMAT, VERSION
from pulsemap.scan.scan import MapContent, Scan
from pulsemap.scan.source import ALL

BYTES_PER_WRITE = 2**25
Fields = dict[str, Any]


def write_scan(scan: Scan, path: str | os.PathLike[str], progress: Progress = no_progress) -> None:
    """Write a scan as a PulseMap scan file, a few frames at a time.

    Channel data stays channel data, and each fact keeps its origin and any doubt.

    Parameters
    ----------
    scan : Scan
        Of any format.
    path : str or path-like
        The HDF5 file to write.
    progress : Progress
        Is told the fraction of the frames that is written.

    Raises
    ------
    ScanError
        If a doubted fact, such as the sign of IQ, makes the scan unfit to measure.
    """
    doubts = [
        fact.doubt for fact in scan.facts if fact.doubt and fact.doubt == scan.unmeasurable_reason
    ]
    if doubts:
        raise ScanError(doubts[0])
    attributes, datasets = _lines(scan) if scan.channels is None else _channels(scan)
    attributes |= {
        "format": FORMAT,
        "version": VERSION,
        "frame_rate": scan.frame_rate,
        "history": _history(scan),
    }
    attributes |= {"centre_frequency": scan.centre_frequency, "sound_speed": scan.sound_speed}
    if scan.line_delay is None:  # or the file would claim that all lines fire at once
        attributes["line_timing"] = "unknown"
    optional = {
        "frame_time": scan.frame_time,
        "true_speeds": np.array(scan.true_speeds),
        "gaps": np.array(scan.gaps),
    }
    source = scan.source if scan.channels is None else scan.channels.source
    with replacing(Path(path), scan.path) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update({key: value for key, value in attributes.items() if value is not None})
        file.update(datasets | {key: values for key, values in optional.items() if values.any()})
        for key, signal in scan.signals.items():
            file[f"signals/{key}"] = signal.values
            file["signals"][key].attrs.update(
                sample_rate=signal.sample_rate, start_time=signal.start_time
            )
            if signal.gaps:
                file[f"signals/{key}_gaps"] = signal.gaps
        first = source.read(0, 1, ALL)
        data = file.create_dataset("data", (scan.frames, *first.shape[1:]), first.dtype)
        step = max(BYTES_PER_WRITE // first.nbytes, 1)
        for start in range(0, scan.frames, step):
            progress("Writing the scan", start / scan.frames)
            stop = min(start + step, scan.frames)
            data[start:stop] = source.read(start, stop, ALL)


def _lines(scan: Scan) -> tuple[Fields, Fields]:
    """The attributes and the datasets that describe lines or a map."""
    geometry = scan.geometry
    attributes: Fields = {"kind": scan.kind, "pixel_size": scan.pixel_size}
    if scan.kind != "map":
        attributes |= {"first_depth": geometry.first_depth, "depth_step": geometry.depth_step}
    if scan.content != MapContent():
        attributes |= scan.content._asdict()
    optional = {
        "line_z": geometry.line_z,
        "line_angle": geometry.line_angle,
        "line_delay": scan.line_delay,
    }
    present = {key: each for key, each in optional.items() if np.any(each)}
    return attributes, {"line_x": geometry.line_x} | present


def _channels(scan: Scan) -> tuple[Fields, Fields]:
    """The attributes and the datasets that describe channel data."""
    channels = scan.channels
    assert channels is not None
    attributes = {
        "kind": "channel",
        "sampling_frequency": channels.sampling_frequency,
        "start_time": channels.start_time[0],
        "demodulation_frequency": channels.mixed,
        "bandwidth": channels.bandwidth,
        "quadrature_lag": channels.quadrature_lag or None,
    }
    optional = {
        "element_z": channels.element_z,
        "transmit_angle": channels.angles if channels.delays is None else None,
        "transmit_delay": channels.delays,
        "receive_aperture": None if channels.heard is None else channels.heard.astype(np.uint8),
        "line_delay": scan.line_delay
        if channels.heard is not None or channels.delays is not None
        else None,
    }
    present = {key: each for key, each in optional.items() if each is not None}
    datasets = {"element_x": channels.element_x} | present
    if np.ptp(channels.start_time):
        datasets["transmit_start"] = channels.start_time - channels.start_time[0]
    return attributes, datasets


def _history(scan: Scan) -> str | None:
    """The facts' origins, the notes and the patient as JSON, or None if there are none."""
    facts = {
        fact.key: (fact.origin.removesuffix(", before conversion"), fact.doubt)
        for fact in scan.facts
    }
    scale = facts.get("pixel_size") or facts.get("pitch")
    if scale:
        derived = {"line_spacing": scale}
        if scan.pixel_size:
            derived["depth_step"] = scale
        facts = derived | facts
    history = {
        "facts": facts,
        "notes": scan.notes,
        "unfit": scan.unmeasurable_reason,
        "patient": dict(scan.patient),
    }
    return json.dumps(history) if any(history.values()) else None
