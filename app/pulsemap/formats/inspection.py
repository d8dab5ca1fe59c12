"""What can be learnt of a file, even if it cannot be opened yet."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pulsemap.core.arrays import Array
from pulsemap.core.errors import PulseMapError
from pulsemap.core.progress import Progress, no_progress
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
    """A first look at a file.

    Attributes
    ----------
    picture : ndarray
        (row, column) grey levels, RGB, or the values of a waveform.
    extent : tuple of float
        Left, right, top and bottom, in the units of the `labels`.
    labels : (str, str)
        Of the horizontal and the vertical axis.
    aspect : float or None
        At which it must be shown, if that matters.
    time : ndarray or None
        Of each value in seconds, if the `picture` is a waveform.
    levels : (float, float)
        The lowest and the highest finite value, made to differ.
    """

    picture: Array
    extent: tuple[float, float, float, float]
    labels: tuple[str, str]
    aspect: float | None = None
    time: Array | None = None
    levels: tuple[float, float] = field(init=False)

    def __post_init__(self) -> None:
        finite = self.picture[np.isfinite(self.picture)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
        object.__setattr__(self, "levels", (low, high if high > low else low + 1))


@dataclass(eq=False)
class Inspection:
    """What an attempt to open a file found.

    Attributes
    ----------
    provenance : Provenance
        The facts, as far as the reader got.
    error : PulseMapError or None
        Why the file cannot be opened yet.
    preview : Preview or None
        If one was asked for and could be made.
    signals, notes : tuple of str
        The keys of the scan's signals, and what the reader noticed or assumed.
    patient : tuple of (str, str)
        The items of the scan's `patient`.
    """

    provenance: Provenance
    error: PulseMapError | None = None
    preview: Preview | None = None
    signals: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    patient: tuple[tuple[str, str], ...] = ()

    @property
    def facts(self) -> tuple[Fact, ...]:
        """Every fact that the reader looked for, including those that are missing."""
        return tuple(self.provenance.facts.values())

    @property
    def remarks(self) -> list[str]:
        """The notes that say more than the facts and their doubts do."""
        said = {*self.provenance.restated, *(fact.doubt for fact in self.facts)}
        return [note for note in self.notes if note not in said]


def inspect(
    path: Path, calibration: Calibration, progress: Progress = no_progress, looking: bool = False
) -> Inspection:
    """Try to open a file, and report what was learnt. A `PulseMapError` is returned, not raised.

    Parameters
    ----------
    path : Path
        A file, or a folder of pictures.
    calibration : Calibration
        What the user gives.
    progress : Progress
        Is told how the slow steps advance.
    looking : bool
        Whether to make a preview of the first frame.

    Returns
    -------
    Inspection
        The file is closed again.
    """
    provenance = Provenance(path, calibration, progress)
    found = Inspection(provenance)

    def preview_as_stored() -> None:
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
        with read_with(provenance, preview_as_stored) as scan:
            scan.read(0, 1)
            found.signals = tuple(scan.signals)
            found.patient = tuple(scan.patient.items())
            found.notes = (*filter(None, [scan.unmeasurable_reason]), *scan.notes)
            provenance.shape = provenance.shape or {"frame": scan.frames, "line": scan.lines}
            if provenance.aspect:
                preview_as_stored()
            elif looking:
                found.preview = _preview_to_scale(scan)
    except PulseMapError as error:
        found.error = error
        found.notes = tuple(provenance.notes)
    return found


def _waveform(scan: Scan) -> Preview:
    frames = min(scan.frames, 8 * PIXELS)
    time = scan.frame_time[:frames]
    values = 1e3 * np.nan_to_num(scan.source.read(0, frames, ALL)[:, 0])
    unit = {"velocity": "mm/s", "acceleration": "mm/s²"}.get(scan.content.quantity, "mm")
    labels = "Time (s)", f"{scan.content.quantity.capitalize()} ({unit})"
    return Preview(values, (time[0], time[-1], values.max(), values.min()), labels, time=time)


def _preview_to_scale(scan: Scan) -> Preview:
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
