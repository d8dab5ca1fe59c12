"""Channel data as the MUST toolbox keeps it.

That is the array `RF`, as (sample, element, frame) in MATLAB, and the struct `param`.
"""

import numpy as np

from pulsemap.core.errors import ScanError
from pulsemap.formats.channel_data import ChannelData
from pulsemap.formats.containers.stack import CHANNELS, Stack, stored_axes
from pulsemap.formats.containers.tree import Tree, is_array, number, numbers
from pulsemap.formats.provenance import Provenance, Stated
from pulsemap.scan.scan import Scan

AXES = ("frame", "element", "sample")


def recognises(tree: Tree) -> bool:
    """Whether a file holds MUST's variables.

    Parameters
    ----------
    tree : Tree
        The content of the file.

    Returns
    -------
    bool
        True for a MAT file whose `param.TXdelay` has a delay for each element of `RF`.
    """
    root = tree.root
    if not (tree.matlab and "param" in root):
        return False
    data = root.get("RF")
    if not is_array(data):
        return False
    delays = numbers(root, "param", "TXdelay")
    return delays is not None and len(data.shape) in (2, 3) and delays.size == data.shape[-2]


def read(tree: Tree, provenance: Provenance) -> Scan:
    """Describes MUST's channel data, which has one transmit a frame.

    Parameters
    ----------
    tree : Tree
        The content of a file that `recognises` accepts.
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    Scan
        Beamformed from the channel data.

    Raises
    ------
    ScanError
        If a convex array has no pitch that fits its radius.
    """
    provenance.format = "MUST channel data"
    data = tree.root["RF"]
    delays = numbers(tree.root, "param", "TXdelay")
    assert delays is not None
    stack = Stack(data, stored_axes(data.shape, AXES) or AXES, CHANNELS)

    def stated(name: str) -> Stated:
        return Stated(number(tree.root, "param", name), f"from param.{name}")

    pitch = stated("pitch")
    radius = number(tree.root, "param", "radius")
    places = np.arange(delays.size) - (delays.size - 1) / 2  # in pitches from the middle
    x = (pitch.value or 0.0) * places
    z = None
    if radius and 0 < (pitch.value or 0) < radius:  # the pitch is then a chord
        angles = 2 * np.arcsin(pitch.value / (2 * radius)) * places
        x, z = radius * np.sin(angles), radius * np.cos(angles)
    elif radius:
        raise ScanError(
            f"{provenance.name} has a convex array without a pitch that fits it: save param.pitch."
        )
    start_time = stated("t0")
    if start_time.value is None:
        start_time = Stated(0.0, "MUST's default")
    bandwidth = stated("bandwidth")  # in per cent
    return ChannelData(
        source=stack,
        shape=stack.shape,
        complex=stack.complex,
        time=stated("PRF"),
        element_x=pitch._replace(value=x if pitch.value else None),
        element_z=z,
        delays=delays.reshape(1, -1),
        start_time=start_time,
        sampling_frequency=stated("fs"),
        centre_frequency=stated("fc"),
        bandwidth=bandwidth._replace(value=0.01 * (bandwidth.value or 0)),
        sound_speed=stated("c"),
    ).scan(provenance)
