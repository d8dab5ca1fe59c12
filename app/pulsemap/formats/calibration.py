"""What the user supplies where a file does not say, or says wrongly."""

import math
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from pulsemap.core.errors import SettingsError
from pulsemap.scan.fact import AXES, TOPICS


@dataclass(frozen=True)
class Calibration:
    """What the user gives about a file, in SI units. None leaves a value to the file.

    The fields are the keywords of `open_scan`, which describes each. `TOPICS` has their limits.

    Raises
    ------
    SettingsError
        If a value is of the wrong type or out of range.
    """

    frame_rate: float | None = None
    pixel_size: float | None = None
    variable: str | None = None
    axes: tuple[str, ...] | None = None
    kind: str | None = None
    pages: str | None = None
    newest_frame: float | None = None
    line_spacing: float | None = None
    pitch: float | None = None
    sampling_frequency: float | None = None
    depth_step: float | None = None
    first_depth: float | None = None
    start_time: float | None = None
    angles: tuple[float, ...] | None = None
    centre_frequency: float | None = None
    bandwidth: float | None = None
    sound_speed: float | None = None
    sweep: str | None = None
    sweep_time: float | None = None
    iq_sign: str | None = None
    f_number: float | None = None
    apodisation: str | None = None
    patient: str | None = None
    time_range: tuple[float, float] | None = None
    frame_step: int | None = None
    shots: str | None = None
    columns: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        for key, value in self.given().items():
            object.__setattr__(self, key, _checked(key, value))

    def given(self) -> dict[str, Any]:
        """Collect the fields that are not None.

        Returns
        -------
        dict
            Their values by their names.
        """
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {key: value for key, value in values.items() if value is not None}

    @property
    def is_partial(self) -> bool:
        """Whether it asks for a part of the recording."""
        return self.time_range is not None or self.frame_step is not None

    def over(self, other: "Calibration") -> "Calibration":
        """Lay these values over those of another calibration.

        Parameters
        ----------
        other : Calibration
            Fills in what this one leaves out.

        Returns
        -------
        Calibration
            A new one.
        """
        return replace(other, **self.given())


def _checked(key: str, value: Any) -> Any:
    topic = TOPICS[key]
    if key == "axes":
        return _axes(value)
    if key == "columns":
        return _columns(value)
    if key == "time_range":
        return _time_range(value)
    if key == "angles":
        angles = tuple(value) if hasattr(value, "__iter__") else (value,)
        if not angles or not all(
            isinstance(each, Real) and abs(float(each)) < math.pi / 3 for each in angles
        ):
            raise SettingsError(
                "The steering angles must be numbers, each within 60° of straight down."
            )
        return tuple(map(float, angles))
    if topic.choices is not None:
        if not isinstance(value, str) or (topic.choices and value not in topic.choices):
            raise SettingsError(
                f"The {topic.label} cannot be {value!r}: "
                f"choose {', '.join(topic.choices) or 'a name'}."
            )
        return value
    assert topic.limits is not None
    low, high = topic.limits
    if not isinstance(value, Real) or not low - 1e-9 <= float(value) / topic.scale <= high + 1e-9:
        span = f"{low:g} to {high:g} {topic.unit}".strip()
        raise SettingsError(
            f"The {topic.label} must be a number from {span}: check it and its unit."
        )
    if key == "frame_step":
        if float(value) % 1:
            raise SettingsError(
                "The frame step must be a whole number: give 2 for every second frame."
            )
        return int(float(value))
    return float(value)


def _time_range(value: Any) -> tuple[float, float]:
    ends = tuple(value) if hasattr(value, "__iter__") else ()
    finite = all(isinstance(each, Real) and math.isfinite(each) for each in ends)
    if len(ends) != 2 or not finite or ends[0] >= ends[1]:
        raise SettingsError(
            "The time range must be a start and a later end, in seconds, as in 2,5."
        )
    return float(ends[0]), float(ends[1])


def _columns(value: Any) -> tuple[str, ...]:
    names = value.split(",") if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise SettingsError("The columns must be names with units, as in 'time (s),diameter (mm)'.")
    return tuple(name.strip() for name in names)


def _axes(value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        names = value.split(",")
    elif isinstance(value, list | tuple):
        names = list(value)
    else:
        names = [value]
    axes = tuple(str(name).strip().lower() for name in names)
    if not axes or not set(axes) <= set(AXES) or len(set(axes)) < len(axes):
        raise SettingsError(f"The axes must be different ones out of {', '.join(AXES)}.")
    return axes
