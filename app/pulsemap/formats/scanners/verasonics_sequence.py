"""What a Verasonics script acquires into one buffer frame, and when.

Indices in the file count from 1.
"""

from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.formats.containers.tree import Node, at, items, number, numbers
from pulsemap.formats.provenance import ABSENT, Stated
from pulsemap.formats.repeated_transmits import period

PROGRAMMED = (
    "The frame rate is the one that was programmed, which triggers or slow transfers can lower: "
    "confirm it."
)


class Acquisition(NamedTuple):
    """One event that receives echoes.

    Attributes
    ----------
    receive, transmit : Node
        Its entries of Receive and TX.
    time : float
        In seconds from the script's first event. NaN after an interval that the script does not
        fix.
    """

    receive: Node
    transmit: Node
    time: float


class Sequence(NamedTuple):
    """The acquisitions that fill one buffer frame.

    Attributes
    ----------
    acquisitions : list of Acquisition
        In order of time. Empty if the script does not show them.
    cycle : int
        How many of them make one image.
    period : float
        From one buffer frame to the next, in seconds. NaN if unknown.
    """

    acquisitions: list[Acquisition]
    cycle: int
    period: float

    @property
    def images(self) -> int:
        """The number of images in a buffer frame."""
        return len(self.acquisitions) // self.cycle

    @property
    def whole_field(self) -> bool:
        """Whether all waves are plane or diverging, and sent and received by the same elements."""
        shots = self.acquisitions[: self.cycle]
        apertures = {
            _values(each.transmit, "Apod", "aperture") + _values(each.receive, "Apod", "aperture")
            for each in shots
        }
        return len(apertures) == 1 and all(
            (number(each.transmit, "focus") or 0) <= 0 for each in shots
        )

    def times(self, frames: int, images: int) -> Stated:
        """When each image was acquired. The last of a buffer frame is often followed by a pause.

        Parameters
        ----------
        frames : int
            The number of buffer frames.
        images : int
            The number of images in each.

        Returns
        -------
        Stated
            (frames * images,) seconds from the first. `ABSENT` if the script makes another number
            of images, or does not fix every interval.
        """
        if not self.acquisitions or images != self.images:
            return ABSENT
        image_times = np.array([each.time for each in self.acquisitions[:: self.cycle]])
        within = image_times - self.acquisitions[0].time
        frame_starts = self.period * np.arange(frames)[:, None] if frames > 1 else 0
        times: Floats = np.ravel(frame_starts + within)
        if not np.isfinite(times).all():
            return ABSENT
        return Stated(times, "from timeToNextAcq", PROGRAMMED)


def _values(node: Node, *fields: str) -> tuple[bytes, ...]:
    """The fields as bytes, by which two entries can be compared."""
    found = (numbers(node, name) for name in fields)
    return tuple(b"" if values is None else values.tobytes() for values in found)


def _numbered(entries: Node, index: float | None) -> Node:
    """The entry at a MATLAB index, or None if there is none."""
    return items(entries)[int(index) - 1] if index and 1 <= index <= len(items(entries)) else None


def _controls_of(event: Node, controls: list[tuple[Node, float | None]]) -> dict[str, float | None]:
    """The argument of each SeqControl command that an event refers to."""
    indices = numbers(event, "seqControl")
    if indices is None:
        return {}
    found = (_numbered(controls, float(index)) for index in indices.flat)
    return dict(control for control in found if control is not None)


def sequence_of(root: Node, buffer: int | None) -> Sequence:
    """Follows the script's events through the first frame of a receive buffer.

    Parameters
    ----------
    root : Node
        The workspace.
    buffer : int or None
        The buffer's number, from 1. None stands for the only one there is.

    Returns
    -------
    Sequence
        Without acquisitions if none is found, or if `buffer` is None and there are several.
    """
    controls = [
        (at(each, "command"), number(each, "argument")) for each in items(root.get("SeqControl"))
    ]
    if buffer is None and len(items(at(root, "Resource", "RcvBuffer"))) > 1:
        return Sequence([], 1, np.nan)
    transmits = list(items(root.get("TX")))
    clock = 0.0
    looped = False
    first_frame = None
    acquisitions: list[Acquisition] = []
    for event in items(root.get("Event")):
        used = _controls_of(event, controls)
        looped |= "loopTst" in used
        receive = _numbered(root.get("Receive"), number(event, "rcv"))
        if receive is not None and (number(receive, "bufnum") or 1) == (buffer or 1):
            first_frame = first_frame or number(receive, "framenum")
            if number(receive, "framenum") != first_frame:
                break
            if not number(receive, "mode"):  # otherwise it is added onto the rows of an earlier one
                transmit = _numbered(transmits, number(event, "tx"))
                acquisitions.append(Acquisition(receive, transmit, clock))
        if receive is not None or number(event, "tx"):
            clock += np.nan if looped else 1e-6 * (used.get("timeToNextAcq") or np.nan)
    else:
        clock = np.nan  # there is no second frame to time the first by
    if not acquisitions:
        return Sequence([], 1, np.nan)
    kinds = [
        _values(each.transmit, "Steer", "focus", "Origin", "Apod", "aperture", "Delay", "waveform")
        + _values(each.receive, "Apod", "aperture")
        for each in acquisitions
    ]
    return Sequence(acquisitions, period(kinds), clock - acquisitions[0].time)
