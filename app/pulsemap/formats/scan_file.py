"""Reading PulseMap's own HDF5 scan file, as docs/formats.md describes it."""

import json
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.core.errors import ScanError
from pulsemap.formats.channel_data import ChannelData
from pulsemap.formats.containers.hdf5 import text
from pulsemap.formats.containers.stack import CHANNELS, LINES, MAP, Stack
from pulsemap.formats.containers.tree import Node, Tree, at, is_array, numbers
from pulsemap.formats.limits import damaged
from pulsemap.formats.lines import Lines
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.scan.scan import SIGNALS, Gaps, MapContent, Quantity, Scan, Signal

FORMAT = "pulsemap-scan"
VERSION = 1
AXES = {"rf": LINES, "iq": LINES, "bmode": LINES, "channel": CHANNELS, "map": MAP}


def recognises(tree: Tree) -> bool:
    """Tell whether a container is a scan file.

    One that lacks only its `format` attribute counts, so that it gets a message about that rather
    than being taken for a bare array.

    Parameters
    ----------
    tree : Tree
        The file's contents.

    Returns
    -------
    bool
    """
    return text(tree.root, "format") == FORMAT or (
        text(tree.root, "kind") in AXES and "data" in tree.root
    )


def read(tree: Tree, provenance: Provenance) -> Scan:
    """Read a scan file, with the origins of its facts if it was converted from another format.

    Parameters
    ----------
    tree : Tree
        The file's contents.
    provenance : Provenance
        Of this reading, which takes the facts, doubts and notes.

    Returns
    -------
    Scan
        Whose frames are read from the file as they are needed.

    Raises
    ------
    ScanError
        Naming the attribute or dataset that is absent or wrong.
    """
    provenance.format = "PulseMap scan file"
    file = _File(tree.root, provenance.name)
    kind = file.kind()
    data = file.data(kind)
    try:
        history = json.loads(text(tree.root, "history") or "{}")
        file.origins = {
            str(key): (str(origin), doubt and str(doubt))
            for key, (origin, doubt) in history.get("facts", {}).items()
        }
        provenance.notes += map(str, history.get("notes", []))
        patient = {str(key): str(value) for key, value in history.get("patient", {}).items()}
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise damaged(provenance.path) from error
    description = _channels(file, data) if kind == "channel" else _lines(file, kind, data)
    scan = description.scan(provenance)
    speeds = file.vector("true_speeds")
    pixel = file.optional("pixel_size")
    content = file.content()
    gaps = _rescaled(file.gaps("gaps"), tree.root, provenance)
    stored_unfit = history.get("unfit")
    if stored_unfit:
        stored_unfit = str(stored_unfit)
    if patient and provenance.take("patient", Stated("omit", "by default")) != "keep":
        patient = {}
    return replace(
        scan,
        content=content,
        gaps=gaps,
        true_speeds=() if speeds is None else tuple(speeds.tolist()),
        pixel_size=None if pixel is None else scan.geometry.depth_step,
        unmeasurable_reason=scan.unmeasurable_reason or stored_unfit,
        patient=patient,
    )


def _rescaled(gaps: Gaps, root: Node, provenance: Provenance) -> Gaps:
    """Gaps stay on their frames when another frame rate is given."""
    if (
        not gaps
        or provenance.given.frame_rate is None
        or not provenance.stated.get("frame_rate", ABSENT).value
    ):
        return gaps
    times = numbers(root, "frame_time")
    zero = 0.0 if times is None else times.flat[0]
    stretch = provenance.stated["frame_rate"].value / provenance.given.frame_rate
    return tuple(
        (zero + stretch * (start - zero), zero + stretch * (end - zero)) for start, end in gaps
    )


class _File:
    """Checked access to a scan file's attributes and datasets.

    People write these files themselves, so each way in which one can be wrong has its own message.
    """

    def __init__(self, root: Node, name: str) -> None:
        self.root, self.name = root, name
        self.origins: dict[str, tuple[str, str | None]] = {}  # of a converted file's facts

    def stated(self, key: str, value: Any) -> Stated:
        origin, doubt = self.origins.get(key, ("", None))
        if value is None:
            return ABSENT
        return Stated(value, f"{origin}, before conversion" if origin else "from the file", doubt)

    def kind(self) -> str:
        if text(self.root, "format") != FORMAT:
            raise ScanError(
                f"{self.name} is not a PulseMap scan file: "
                f"its attribute 'format' must be '{FORMAT}'."
            )
        version = self.number("version")
        if version != VERSION:
            raise ScanError(
                f"{self.name} is a version {version:g} scan file and this PulseMap reads "
                f"{VERSION}: upgrade it."
            )
        kind = text(self.root, "kind")
        if kind not in AXES:
            raise ScanError(
                f"The attribute 'kind' of {self.name} is {kind!r}: "
                f"it must be one of {', '.join(AXES)}."
            )
        return kind

    def data(self, kind: str) -> Stack:
        data = self.root.get("data")
        axes = AXES[kind]
        if not is_array(data):
            raise ScanError(f"{self.name} has no frames in /data: export it again.")
        if len(data.shape) != len(axes):
            raise ScanError(
                f"/data in {self.name} has {len(data.shape)} axes: "
                f"the kind '{kind}' needs {', '.join(axes)}."
            )
        if kind != "channel" and (data.dtype.kind == "c") != (kind == "iq"):
            wanted = "complex" if kind == "iq" else "real"
            raise ScanError(
                f"/data in {self.name} does not hold {wanted} numbers, as the kind '{kind}' does: "
                "correct either."
            )
        return Stack(data, axes, axes)

    def optional(self, name: str) -> float | None:
        return self.number(name) if name in self.root.attributes else None

    def number(self, name: str, *within: str, positive: bool = True) -> float:
        """A required numeric attribute, stored as a scalar or an array of one."""
        attributes = at(self.root, *within).attributes
        where = f"/{'/'.join(within)} in {self.name}" if within else self.name
        if name not in attributes:
            raise ScanError(f"{where} lacks the attribute '{name}': add it, in SI units.")
        values = np.ravel(attributes[name])
        if values.size != 1 or values.dtype.kind not in "iuf" or not np.isfinite(values[0]):
            raise ScanError(
                f"The attribute '{name}' of {where} is not one finite number: correct it."
            )
        if positive and values[0] <= 0:
            raise ScanError(f"The attribute '{name}' of {where} must be above zero: correct it.")
        return float(values[0])

    def vector(
        self, name: str, length: int | None = None, each: str = "", required: bool = False
    ) -> Floats | None:
        """Finite numbers stored flat, as a row or as a column, one for `each` thing."""
        *groups, last = name.split("/")
        group = at(self.root, *groups)
        if not hasattr(group, "keys") or last not in group:
            if required:
                raise ScanError(
                    f"{self.name} lacks /{name}: add a value for each {each}, in SI units."
                )
            return None
        values = numbers(self.root, *groups, last)
        where = f"/{name} in {self.name}"
        if values is None:
            raise ScanError(f"{where} is not a list of numbers: correct it.")
        if length is not None and values.size != length:
            raise ScanError(
                f"{where} has {values.size} values but /data has {length} {each}s: "
                "check the order of the axes of /data (MATLAB shows them reversed)."
            )
        if values.size != max(values.shape):
            raise ScanError(f"{where} has the shape {values.shape}: store it as one row or column.")
        if not np.isfinite(values).all():
            raise ScanError(f"{where} holds NaN or infinite values: replace them.")
        return values.ravel()

    def table(self, name: str, transmits: int, elements: int) -> Floats | None:
        """An optional value for each transmit and element."""
        values = numbers(self.root, name)
        if name in self.root and (values is None or values.shape != (transmits, elements)):
            raise ScanError(
                f"/{name} in {self.name} must be {transmits} transmits by {elements} elements: "
                "correct it (MATLAB shows the axes reversed)."
            )
        return values

    def time(self, frames: int) -> Stated:
        """Stored times outrank the stored rate."""
        times = self.vector("frame_time", frames, "frame")
        rate = self.optional("frame_rate")
        if times is None or frames == 1:
            return self.stated("frame_rate", rate)
        if np.any(np.diff(times) <= 0):
            raise ScanError(
                f"/frame_time in {self.name} does not increase: "
                "store the frames in the order they were acquired."
            )
        measured = 1 / float(np.median(np.diff(times)))
        if rate is not None and not 0.2 < rate / measured < 5:
            raise ScanError(
                f"{self.name} states {rate:g} frames a second but its /frame_time gives "
                f"{measured:g}: "
                "check that the times are in seconds."
            )
        return self.stated("frame_rate", times)

    def signals(self) -> dict[str, Signal]:
        signals = {}
        for key in SIGNALS:
            values = self.vector(f"signals/{key}")
            if values is not None:
                signals[key] = Signal(
                    values,
                    self.number("sample_rate", "signals", key),
                    self.number("start_time", "signals", key, positive=False),
                    self.gaps("signals", f"{key}_gaps"),
                )
        return signals

    def gaps(self, *names: str) -> Gaps:
        """An optional list of starts and ends."""
        values = numbers(self.root, *names)
        if values is not None and (values.ndim != 2 or values.shape[1] != 2):
            raise ScanError(
                f"/{'/'.join(names)} in {self.name} must be rows of a start and an end: correct it."
            )
        return () if values is None else tuple((start, end) for start, end in values.tolist())

    def content(self) -> MapContent:
        quantity: Any = text(self.root, "quantity") or "velocity"
        wall: Any = text(self.root, "wall") or "distension"
        walls = ("distension", "anterior", "posterior")
        if quantity not in get_args(Quantity) or wall not in walls:
            raise ScanError(
                f"{self.name} says that it maps the {quantity} of {wall}, which is unknown: "
                "correct it."
            )
        return MapContent(quantity, wall)


def _lines(file: _File, kind: str, data: Stack) -> Lines:
    frames, count = data.shape[:2]
    delay = file.vector("line_delay", count, "line")
    lines = Lines(
        kind=kind,
        source=data,
        shape=data.shape,
        time=file.time(frames),
        line_x=file.stated("line_spacing", file.vector("line_x", count, "line", required=True)),
        line_z=file.vector("line_z", count, "line"),
        line_angle=None if kind == "map" else file.vector("line_angle", count, "line"),
        line_delay=Stated(0.0, "as the file has no /line_delay")
        if delay is None
        else file.stated("sweep", delay),
        signals=file.signals(),
    )
    if text(file.root, "line_timing") == "unknown":
        lines.line_delay = file.stated("sweep", "unknown")
    if kind != "map":
        lines.first_depth = file.stated("first_depth", file.number("first_depth", positive=False))
        lines.depth_step = file.stated("depth_step", file.number("depth_step"))
    if kind in ("rf", "iq"):
        lines.centre_frequency = file.stated("centre_frequency", file.number("centre_frequency"))
        lines.sound_speed = file.stated("sound_speed", file.number("sound_speed"))
        lines.baseband = True
        lines.iq_sign = file.stated("iq_sign", "normal")
    return lines


def _channels(file: _File, data: Stack) -> ChannelData:
    frames, transmits, elements, _ = data.shape
    offsets = file.vector("transmit_start", transmits, "transmit")
    start = file.number("start_time", positive=False) + (0.0 if offsets is None else offsets)
    delays = file.table("transmit_delay", transmits, elements)
    heard = file.table("receive_aperture", transmits, elements)
    delay = file.vector("line_delay", elements, "element")
    unknown = text(file.root, "line_timing") == "unknown"
    return ChannelData(
        source=data,
        shape=data.shape,
        complex=data.complex,
        time=file.time(frames),
        element_x=file.stated(
            "pitch", file.vector("element_x", elements, "element", required=True)
        ),
        element_z=file.vector("element_z", elements, "element"),
        angles=file.stated(
            "angles", file.vector("transmit_angle", transmits, "transmit", required=delays is None)
        ),
        delays=delays,
        wiring=None if heard is None else np.where(heard, np.arange(elements), -1),
        line_delay=file.stated("sweep", "unknown" if unknown else delay),
        start_time=file.stated("start_time", start),
        sampling_frequency=file.stated("sampling_frequency", file.number("sampling_frequency")),
        centre_frequency=file.stated("centre_frequency", file.number("centre_frequency")),
        sound_speed=file.stated("sound_speed", file.number("sound_speed")),
        bandwidth=file.stated("bandwidth", file.optional("bandwidth")),
        quadrature_lag=file.optional("quadrature_lag") or 0.0,
        mixed=file.number("demodulation_frequency", positive=False)
        if "demodulation_frequency" in file.root.attributes
        else None,
        signals=file.signals(),
    )
