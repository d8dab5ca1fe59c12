"""Everything in one HDF5 file, laid out for MATLAB's h5read. docs/formats.md describes it."""

import json
import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pulsemap.analysis.result import Result
from pulsemap.core.files import replacing
from pulsemap.export.document import result_document
from pulsemap.walls.wall import OUTWARD


def write_hdf5(result: Result, path: str | os.PathLike[str]) -> None:
    """Write the result document and the arrays behind it as one HDF5 file, for MATLAB.

    `/result` holds the result document as groups, and `/json` the same as text. The arrays are in
    `/map`, `/tracks`, `/waveform` and `/signals`, as far as the scan has them. A name ends in its
    unit. None becomes NaN, and the items of a list become the groups `n1`, `n2` and so on (`n01`
    from ten items on). In MATLAB:

        h5read(file, '/result/regions/n1/headline/pwv_m_s')

    Parameters
    ----------
    result : Result
        From `analyze`.
    path : str or path-like
        The file to write. An existing one is replaced.

    Raises
    ------
    PulseMapError
        If the file cannot be written, or is the scan itself.
    """
    document = result_document(result)
    arrays = {"frame_time_s": result.scan.frame_time}
    wave_map = result.wave_map
    if wave_map is not None:
        arrays |= {
            "map/time_s": wave_map.time,
            "map/x_mm": 1e3 * wave_map.x,
            "map/distance_mm": 1e3 * wave_map.distance,
            "map/displacement_mm": 1e3 * wave_map.displacement,
            "map/velocity_mm_s": 1e3 * wave_map.velocity,
            "map/acceleration_mm_s2": 1e3 * wave_map.acceleration,
            "map/quality": wave_map.quality,
        }
    motion = result.motion
    if motion is not None:
        arrays |= {f"tracks/{side}_depth_mm": 1e3 * motion.depth(side) for side in OUTWARD}
        arrays |= {f"tracks/{side}_quality": motion.quality(side) for side in OUTWARD}
    trace = result.vessel.trace
    if trace is not None:
        name = "change_mm" if trace.first_diameter is None else "diameter_mm"
        arrays |= {
            "waveform/time_s": trace.time,
            f"waveform/{name}": 1e3 * (trace.base + trace.unsmoothed),
        }
    for key, signal in result.signals.items():
        arrays[f"signals/{key}/time_s"] = signal.time
        arrays[f"signals/{key}/{'values_pa' if key == 'pressure' else 'values'}"] = signal.values
    with replacing(Path(path), result.scan.path) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(format="pulsemap-export", version=1)
        file["json"] = json.dumps(document, allow_nan=False)
        _store(file, "result", document)
        file.update(arrays)


def _store(group: h5py.Group, name: str, value: Any) -> None:
    """Store a JSON value under `name`, recursively.

    None becomes NaN and a boolean 0 or 1, since MATLAB has no null and reads HDF5's booleans as
    text.
    """
    if isinstance(value, list) and any(isinstance(each, dict) or each is None for each in value):
        digits = len(str(len(value)))
        value = {f"n{number:0{digits}}": each for number, each in enumerate(value, 1)}
    if isinstance(value, dict):
        inner = group.create_group(name)
        for key, each in value.items():
            _store(inner, key, each)
    elif isinstance(value, str) or (
        isinstance(value, list) and value and isinstance(value[0], str)
    ):
        text = value if isinstance(value, str) else "\n".join(value)
        group[name] = text.replace("\0", "").encode(errors="replace").decode()
    else:
        group[name] = np.array(value, float)
