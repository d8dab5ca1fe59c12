"""The facts on which a scan's numbers rest, each with where it came from."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from pulsemap.core.errors import SettingsError

USER = "given by the user"
OFFERED = "offered, as the recording is very long"


class Topic(NamedTuple):
    """Something that a file may state, and that a user may give in its place.

    Attributes
    ----------
    label, help : str
        Its name within a sentence, and its explanation.
    unit : str
        In which it is shown and typed. Values themselves are in SI units.
    scale : float
        The size of `unit` in SI units.
    limits : tuple of float or None
        The lowest and highest value, in `unit`.
    choices : mapping or None
        Each possible value with its label, for a topic that is a choice.
    """

    label: str
    help: str
    unit: str = ""
    scale: float = 1.0
    limits: tuple[float, float] | None = None
    choices: Mapping[str, str] | None = None


KINDS = {
    "rf": "RF lines",
    "iq": "IQ lines",
    "envelope": "Envelope, linear",
    "bmode": "Grey levels",
    "channel": "Plane-wave channel data",
    "map": "Rate of distension in m/s",
}
SWEEPS = {
    "none": "All lines at once",
    "forward": "First line to last",
    "backward": "Last line to first",
    "unknown": "Not known",
}
PART = ("time_range", "frame_step")  # the topics that choose a part of a recording
AXES = ("frame", "line", "sample", "iq", "transmit", "element")
TOPICS = {
    "variable": Topic(
        "variable", "Which of the file's arrays, sheets or blocks holds the recording.", choices={}
    ),
    "axes": Topic(
        "axes", f"What each axis of the array runs over, in order, from: {', '.join(AXES)}."
    ),
    "columns": Topic(
        "columns",
        "The name and unit of each column of a table, in place of its header, "
        "with - for one to ignore.",
    ),
    "kind": Topic("kind of data", "What the numbers are.", choices=KINDS),
    "pages": Topic(
        "meaning of the pages",
        "What the pages of a Verasonics IQ buffer are.",
        choices={"time": "Successive instants", "angles": "Steering angles, to be summed"},
    ),
    "shots": Topic(
        "layout of the shots",
        "Whether the stored lines are pairs of shots, as in pulse inversion.",
        choices={"single": "One line at each place", "pairs": "Two shots at each place"},
    ),
    "newest_frame": Topic(
        "newest frame", "The frame of a ring buffer that was filled last, from 1.", limits=(1, 1e7)
    ),
    "frame_rate": Topic("frame rate", "Frames acquired a second.", "Hz", 1, (1e-3, 1e6)),
    "time_range": Topic(
        "time range", "The start and the end of the part to open, as in 2, 5.", "s"
    ),
    "frame_step": Topic("frame step", "Opens one frame in this many.", limits=(1, 1e4)),
    "pixel_size": Topic(
        "pixel size", "The height of one pixel of a picture.", "mm", 1e-3, (1e-4, 10)
    ),
    "line_spacing": Topic(
        "line spacing", "From one line to the next, at the probe.", "mm", 1e-3, (1e-3, 100)
    ),
    "pitch": Topic(
        "element pitch", "From one element of the probe to the next.", "mm", 1e-3, (0.01, 5)
    ),
    "sampling_frequency": Topic(
        "sampling frequency", "Of the samples along a line.", "MHz", 1e6, (0.1, 2000)
    ),
    "depth_step": Topic(
        "depth step", "From one sample of a line to the next.", "mm", 1e-3, (1e-4, 10)
    ),
    "first_depth": Topic("first depth", "Of the first sample of a line.", "mm", 1e-3, (-100, 500)),
    "start_time": Topic(
        "start time",
        "Of the first sample, after the wave crosses the probe's middle.",
        "µs",
        1e-6,
        (-500, 500),
    ),
    "angles": Topic(
        "steering angles",
        "Of each transmit, positive towards the last element.",
        "°",
        math.pi / 180,
    ),
    "centre_frequency": Topic("centre frequency", "Of the echoes.", "MHz", 1e6, (0.1, 200)),
    "bandwidth": Topic(
        "bandwidth", "Kept around the centre frequency of channel data.", "%", 0.01, (5, 200)
    ),
    "sound_speed": Topic("sound speed", "In the medium.", "m/s", 1, (300, 6000)),
    "sweep": Topic(
        "line sweep", "The order in which the lines of a frame were fired.", choices=SWEEPS
    ),
    "sweep_time": Topic(
        "sweep time", "From the firing of one end line to the other's.", "ms", 1e-3, (1e-3, 1e3)
    ),
    "iq_sign": Topic(
        "sign of IQ",
        "The wrong one makes systole look like narrowing.",
        choices={"normal": "I + jQ", "reversed": "I − jQ"},
    ),
    "f_number": Topic(
        "f-number", "Depth over the width of the receiving aperture.", limits=(0.1, 10)
    ),
    "apodisation": Topic(
        "apodisation",
        "How the receiving aperture tapers.",
        choices={"tukey": "Tukey, 25 %", "hann": "Hann", "flat": "None"},
    ),
    "patient": Topic(
        "patient's identity",
        "The name, ID and birth date, and the picture's margins, where scanners print them.",
        choices={"omit": "Left out", "keep": "Kept, also in exports"},
    ),
}


def flag(key: str) -> str:
    """Spell a topic as a command-line option.

    Parameters
    ----------
    key : str
        A key of `TOPICS`.

    Returns
    -------
    str
        Such as "--frame-rate".
    """
    return "--" + key.replace("_", "-")


def as_typed(key: str, value: Any) -> str:
    """Write a value as a user would type it.

    Parameters
    ----------
    key : str
        A key of `TOPICS`.
    value : float, str, tuple or None
        Numbers are in SI units.

    Returns
    -------
    str
        In the topic's unit but without it, with commas between several. Empty for None.
    """
    if value is None:
        return ""
    values = value if isinstance(value, tuple) else (value,)
    return ", ".join(
        each if isinstance(each, str) else f"{each / TOPICS[key].scale:.6g}" for each in values
    )


def parse(key: str, text: str) -> Any:
    """Read a value that a user typed: the inverse of `as_typed`.

    Parameters
    ----------
    key : str
        A key of `TOPICS`.
    text : str
        Numbers are in the topic's unit.

    Returns
    -------
    float, tuple of float or str
        Numbers are in SI units. Limits and choices are not checked here.

    Raises
    ------
    SettingsError
        If a number is needed and the text is not one.
    """
    topic = TOPICS[key]
    if topic.choices is not None or key in ("axes", "columns"):
        return text
    is_list = key in ("angles", "time_range")
    try:
        if is_list:
            return tuple(topic.scale * float(each) for each in text.split(","))
        return topic.scale * float(text)
    except ValueError:
        what = "numbers with commas between them" if is_list else "a number"
        raise SettingsError(
            f"The {topic.label} cannot be {text!r}: give {what}, with a point for decimals."
        ) from None


def in_words(key: str, value: Any) -> str:
    """Write a value for a reader.

    Parameters
    ----------
    key : str
        A key of `TOPICS`.
    value : float, str or tuple
        Numbers are in SI units.

    Returns
    -------
    str
        The label of a choice, or the value with its unit.
    """
    topic = TOPICS[key]
    if topic.choices is not None:
        return topic.choices.get(value, str(value))
    if key == "time_range":
        return f"{value[0]:.6g} to {value[1]:.6g} s"
    return f"{as_typed(key, value)} {topic.unit}".strip().replace(" °", "°")


class Fact(NamedTuple):
    """What is known of one topic for one recording.

    Attributes
    ----------
    key : str
        A key of `TOPICS`.
    value : object
        In SI units, or None if neither the file nor the user has given it.
    origin : str
        Where the value came from, in words, such as `USER`.
    doubt : str or None
        A warning that stands until the user gives the value.
    needed : bool
        Whether the recording cannot be opened without it.
    options : mapping or None
        This file's choices, where the topic's own do not apply.
    """

    key: str
    value: Any
    origin: str
    doubt: str | None = None
    needed: bool = False
    options: Mapping[str, str] | None = None

    @property
    def missing(self) -> bool:
        """Whether the value is needed and has not been given."""
        return self.needed and self.value is None

    def __str__(self) -> str:
        return f"{in_words(self.key, self.value)}, {self.origin}"
