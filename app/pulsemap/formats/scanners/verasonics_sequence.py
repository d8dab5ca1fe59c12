"""What a Verasonics script acquires into one buffer frame, and when. Indices in the file count from 1."""

from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Floats
from pulsemap.formats.containers.tree import Node, at, items, number, numbers
from pulsemap.formats.instants import period
from pulsemap.formats.provenance import ABSENT, Stated

PROGRAMMED = "The frame rate is the one that was programmed, which triggers or slow transfers can lower: confirm it."


class Acquisition(NamedTuple):
    receive: Node
    transmit: Node
    time: float  # s; NaN after an interval that the script does not fix


class Sequence(NamedTuple):
    """The `acquisitions` of a buffer frame, of which each `cycle` makes one image, and the `period` of such frames."""

    acquisitions: list[Acquisition]
    cycle: int
    period: float

    @property
    def images(self) -> int:
        return len(self.acquisitions) // self.cycle

    @property
    def whole_field(self) -> bool:
        """Whether the waves are plane or diverging, and all are sent and heard by the same elements."""
        shots = self.acquisitions[: self.cycle]
        apertures = {
            _values(each.transmit, "Apod", "aperture") + _values(each.receive, "Apod", "aperture")
            for each in shots
        }
        return len(apertures) == 1 and all(
            (number(each.transmit, "focus") or 0) <= 0 for each in shots
        )

    def times(self, frames: int, images: int) -> Stated:
        """Of `images` in each of the buffer's `frames`. The last of a frame is often followed by a pause."""
        if not self.acquisitions or images != self.images:
            return ABSENT
        within = (
            np.array([each.time for each in self.acquisitions[:: self.cycle]])
            - self.acquisitions[0].time
        )
        times: Floats = np.ravel(
            (self.period * np.arange(frames)[:, None] if frames > 1 else 0) + within
        )
        return (
            Stated(times, "from timeToNextAcq", PROGRAMMED) if np.isfinite(times).all() else ABSENT
        )


def _values(node: Node, *fields: str) -> tuple[bytes, ...]:
    return tuple(
        b"" if (values := numbers(node, name)) is None else values.tobytes() for name in fields
    )


def _numbered(entries: Node, index: float | None) -> Node:
    return items(entries)[int(index) - 1] if index and 1 <= index <= len(items(entries)) else None


def sequence_of(root: Node, buffer: int | None) -> Sequence:
    """For the receive buffer of that number, or else for the only one there is."""
    controls = [
        (at(each, "command"), number(each, "argument")) for each in items(root.get("SeqControl"))
    ]
    if buffer is None and len(items(at(root, "Resource", "RcvBuffer"))) > 1:
        return Sequence([], 1, np.nan)
    transmits = list(items(root.get("TX")))
    clock, looped, first_frame = 0.0, False, None
    acquisitions: list[Acquisition] = []
    for event in items(root.get("Event")):
        referred = numbers(event, "seqControl")
        used = dict(
            filter(
                None,
                (
                    _numbered(controls, float(index))
                    for index in ([] if referred is None else referred.flat)
                ),
            )
        )
        looped |= "loopTst" in used
        receive = _numbered(root.get("Receive"), number(event, "rcv"))
        if receive is not None and (number(receive, "bufnum") or 1) == (buffer or 1):
            first_frame = first_frame or number(receive, "framenum")
            if number(receive, "framenum") != first_frame:
                break
            if not number(receive, "mode"):  # otherwise it is added onto the rows of an earlier one
                acquisitions.append(
                    Acquisition(receive, _numbered(transmits, number(event, "tx")), clock)
                )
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
