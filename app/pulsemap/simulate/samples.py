"""The sample scans that the window offers."""

from math import radians
from typing import NamedTuple

from pulsemap.errors import SettingsError
from pulsemap.scan.scan import Scan
from pulsemap.simulate.heart import Heart
from pulsemap.simulate.scanner import simulate
from pulsemap.simulate.scene import Scene
from pulsemap.simulate.tube import Tube


class Sample(NamedTuple):
    title: str
    scene: Scene


SAMPLES = {
    "carotid": Sample(
        "Healthy carotid",
        Scene(tube=Tube((5.2,), reflectors=((0.32, 0.15),)), tilt=radians(3), sway=1e-4, duration=2.5, seed=1),
    ),
    "bifurcation": Sample(
        "Carotid near the bifurcation",
        Scene(
            tube=Tube((6.0,), reflectors=((0.055, 0.2), (0.16, 0.15))),
            tilt=radians(-5),
            sway=1e-4,
            frame_rate=1500.0,
            duration=1.7,
            seed=2,
        ),
    ),
    "phantom": Sample(
        "Soft-to-stiff phantom",
        Scene(
            tube=Tube((2.41, 3.52), joints=(0.019,)),
            heart=Heart("pump", pulse_pressure=800.0, first_beat=0.1, periods=(0.5,)),
            medium="gel",
            diameter=8e-3,
            depth=13e-3,
            frame_rate=2000.0,
            duration=1.05,
            seed=3,
        ),
    ),
    "swept": Sample(
        "32-line swept scan",
        Scene(
            tube=Tube((4.8,)),
            heart=Heart(pulse_pressure=4000.0),
            direction=-1,
            lines=32,
            frequency=10e6,
            frame_rate=642.0,
            duration=2.5,
            swept=True,
            seed=4,
        ),
    ),
}


def sample_scan(name: str) -> Scan:
    """A simulated scan with a known speed: "carotid", "bifurcation", "phantom" or "swept"."""
    if name not in SAMPLES:
        raise SettingsError(f"There is no sample called {name!r}: choose one of {', '.join(SAMPLES)}.")
    return simulate(SAMPLES[name].scene, f"{SAMPLES[name].title} (simulated)")
