"""What can be learnt of a file, even if it cannot be opened yet."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.core.errors import PulseMapError
from pulsemap.core.progress import Progress, unwatched
from pulsemap.formats.calibration import Calibration
from pulsemap.formats.provenance import Provenance
from pulsemap.formats.readers import read_with
from pulsemap.imaging.bmode import GREY_RANGE, BMode
from pulsemap.imaging.raster import Raster, spaced
from pulsemap.scan.fact import Fact
from pulsemap.scan.scan import Scan
from pulsemap.scan.source import ALL

PIXELS = 600  # along a preview's longer side


@dataclass(frozen=True, eq=False)
class Preview:
    """`picture` is (row, column), or RGB. `extent` is left, right, top and bottom, in the units of the `labels`."""

    picture: Array
    extent: tuple[float, float, float, float]
    labels: tuple[str, str]
    aspect: float | None = None  # at which it must be shown
    time: Array | None = None  # of each value, if the `picture` is a waveform
    levels: tuple[float, float] = field(init=False)

    def __post_init__(self) -> None:
        finite = self.picture[np.isfinite(self.picture)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
        object.__setattr__(self, "levels", (low, high if high > low else low + 1))


@dataclass(eq=False)
class Inspection:
    """The `error` is what stands between the file and a scan."""

    provenance: Provenance
    error: PulseMapError | None = None
    preview: Preview | None = None
    signals: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    patient: tuple[tuple[str, str], ...] = ()

    @property
    def facts(self) -> tuple[Fact, ...]:
        return tuple(self.provenance.facts.values())

    @property
    def remarks(self) -> list[str]:
        """The notes that say more than the facts and their doubts do."""
        said = {*self.provenance.restated, *(fact.doubt for fact in self.facts)}
        return [note for note in self.notes if note not in said]


def inspect(
    path: Path, calibration: Calibration, progress: Progress = unwatched, looking: bool = False
) -> Inspection:
    """With a preview of the first frame, if the caller is `looking`."""
    provenance = Provenance(path, calibration, progress)
    found = Inspection(provenance)

    def as_stored() -> None:
        if looking and provenance.picture is not None:
            with suppress(PulseMapError):
                picture = provenance.picture()
                labels = (
                    ("Column (pixels)", "Row (pixels)")
                    if provenance.aspect
                    else ("Line or element", "Sample")
                )
                found.preview = Preview(
                    picture,
                    (-0.5, picture.shape[1] - 0.5, -0.5, len(picture) - 0.5),
                    labels,
                    provenance.aspect,
                )

    try:
        with read_with(provenance, as_stored) as scan:
            scan.read(0, 1)
            found.signals, found.patient = tuple(scan.signals), tuple(scan.patient.items())
            found.notes = (*filter(None, [scan.unfit]), *scan.notes)
            provenance.shape = provenance.shape or {"frame": scan.frames, "line": scan.lines}
            if provenance.aspect:
                as_stored()
            elif looking:
                found.preview = _to_scale(scan)
    except PulseMapError as error:
        found.error, found.notes = error, tuple(provenance.notes)
    return found


def _waveform(scan: Scan) -> Preview:
    frames = min(scan.frames, 8 * PIXELS)
    time, values = (
        scan.frame_time[:frames],
        1e3 * np.nan_to_num(scan.source.read(0, frames, ALL)[:, 0]),
    )
    unit = {"velocity": "mm/s", "acceleration": "mm/s²"}.get(scan.content.quantity, "mm")
    labels = "Time (s)", f"{scan.content.quantity.capitalize()} ({unit})"
    return Preview(values, (time[0], time[-1], values.max(), values.min()), labels, time=time)


def _to_scale(scan: Scan) -> Preview:
    if scan.kind == "map" and scan.lines == 1:
        return _waveform(scan)
    if scan.kind == "map":
        values = scan.source.read(0, min(scan.frames, 4 * PIXELS), ALL)
        return Preview(np.nan_to_num(values), (0, scan.lines, 0, len(values)), ("Line", "Frame"))
    left, right, top, bottom = scan.geometry.bounds
    step = max(right - left, bottom - top) / PIXELS
    raster = Raster(scan.geometry, spaced(left, right, step), spaced(top, bottom, step))
    grey = np.clip(1 + BMode(scan).decibels(scan.read(0, 1)[0]) / GREY_RANGE, 0, 1)
    extent = 1e3 * left, 1e3 * right, 1e3 * top, 1e3 * bottom
    return Preview(
        raster.resample(grey) * raster.inside, extent, ("Position (mm)", "Depth (mm)"), 1.0
    )
