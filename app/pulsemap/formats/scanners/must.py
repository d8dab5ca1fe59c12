"""Channel data as the MUST toolbox keeps it: `RF` (sample, element, frame) and the struct `param`."""

import numpy as np

from pulsemap.core.errors import ScanError
from pulsemap.formats.channel_data import ChannelData
from pulsemap.formats.containers.stack import CHANNELS, Stack, padded
from pulsemap.formats.containers.tree import Tree, is_array, number, numbers
from pulsemap.formats.provenance import Provenance, Stated
from pulsemap.scan.scan import Scan

AXES = ("frame", "element", "sample")


def recognises(tree: Tree) -> bool:
    root = tree.root
    if not (tree.matlab and "param" in root and is_array(data := root.get("RF"))):
        return False
    delays = numbers(root, "param", "TXdelay")
    return delays is not None and len(data.shape) in (2, 3) and delays.size == data.shape[-2]


def read(tree: Tree, provenance: Provenance) -> Scan:
    provenance.format = "MUST channel data"
    data, delays = tree.root["RF"], numbers(tree.root, "param", "TXdelay")
    assert delays is not None
    stack = Stack(data, padded(data.shape, AXES) or AXES, CHANNELS)

    def stated(name: str) -> Stated:
        return Stated(number(tree.root, "param", name), f"from param.{name}")

    pitch, places = stated("pitch"), np.arange(delays.size) - (delays.size - 1) / 2
    x, z, radius = (pitch.value or 0.0) * places, None, number(tree.root, "param", "radius")
    if radius and 0 < (pitch.value or 0) < radius:  # the pitch is then a chord
        angles = 2 * np.arcsin(pitch.value / (2 * radius)) * places
        x, z = radius * np.sin(angles), radius * np.cos(angles)
    elif radius:
        raise ScanError(
            f"{provenance.name} has a convex array without a pitch that fits it: save param.pitch."
        )
    return ChannelData(
        source=stack,
        shape=stack.shape,
        complex=stack.complex,
        time=stated("PRF"),
        element_x=pitch._replace(value=x if pitch.value else None),
        element_z=z,
        delays=delays.reshape(1, -1),
        start_time=stated("t0")
        if stated("t0").value is not None
        else Stated(0.0, "MUST's default"),
        sampling_frequency=stated("fs"),
        centre_frequency=stated("fc"),
        bandwidth=stated("bandwidth")._replace(value=0.01 * (stated("bandwidth").value or 0)),
        sound_speed=stated("c"),
    ).scan(provenance)
