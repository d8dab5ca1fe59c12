"""Channel data as the MUST toolbox keeps it: `RF` (sample, element, frame) and the struct `param`."""

import numpy as np

from pulsemap.formats.containers.stack import CHANNELS, Stack, padded
from pulsemap.formats.containers.tree import Tree, is_array, number, numbers
from pulsemap.formats.ledger import Ledger, Stated
from pulsemap.formats.plane_waves import PlaneWaves
from pulsemap.scan.scan import Scan

AXES = ("frame", "element", "sample")


def recognises(tree: Tree) -> bool:
    root = tree.root
    if not (tree.matlab and "param" in root and is_array(data := root.get("RF"))):
        return False
    delays = numbers(root, "param", "TXdelay")
    return delays is not None and len(data.shape) in (2, 3) and delays.size == data.shape[-2]


def read(tree: Tree, ledger: Ledger) -> Scan:
    ledger.format = "MUST channel data"
    data, delays = tree.root["RF"], numbers(tree.root, "param", "TXdelay")
    assert delays is not None
    stack = Stack(data, padded(data.shape, AXES) or AXES, CHANNELS)

    def stated(name: str) -> Stated:
        return Stated(number(tree.root, "param", name), f"from param.{name}")

    pitch, places = stated("pitch"), np.arange(delays.size) - (delays.size - 1) / 2
    return PlaneWaves(
        source=stack,
        shape=stack.shape,
        complex=stack.complex,
        time=stated("PRF"),
        element_x=pitch._replace(value=pitch.value * places if pitch.value else None),
        element_z=places**2 if number(tree.root, "param", "radius") else None,
        delays=delays.reshape(1, -1),
        start_time=stated("t0") if stated("t0").value is not None else Stated(0.0, "MUST's default"),
        sampling_frequency=stated("fs"),
        centre_frequency=stated("fc"),
        bandwidth=stated("bandwidth")._replace(value=0.01 * (stated("bandwidth").value or 0)),
        sound_speed=stated("c"),
    ).scan(ledger)
