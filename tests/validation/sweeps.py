"""One factor at a time, on a vessel that is otherwise easy."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pulsemap.simulate.heart import Heart
from pulsemap.simulate.scene import Scene
from pulsemap.simulate.tube import DIASTOLIC_PRESSURE, Tube
from tests.validation.vessels import coverage, random_vessel

SPEED, WIDTH, PITCH = 6.0, 0.038, 0.3e-3
ENOUGH = 0.5  # of the estimates at one level must be valid for their bias to mean anything


def plain(seed, **changes):
    return random_vessel(
        seed, **{"tube": Tube((SPEED,)), "gain_error": 0.0, "snr_db": 50.0} | changes
    )


def reflected(seed, coefficient, millimetres):
    return plain(seed, tube=Tube((SPEED,), reflectors=((WIDTH + 1e-3 * millimetres, coefficient),)))


def stiffening(percent, seed):
    """The speed is c sqrt(1 + p / P_D), so that fixes the pulse pressure."""
    if not percent:
        return plain(seed)
    heart = Heart(
        pulse_pressure=DIASTOLIC_PRESSURE * ((1 + percent / 100) ** 2 - 1),
        periods=plain(seed).heart.periods,
    )
    return plain(seed, tube=Tube((SPEED,), stiffens=True), heart=heart)


class Sweep(NamedTuple):
    name: str
    axis: str
    levels: tuple
    scene: Callable[[float, int], Scene]  # from a level and a seed
    logarithmic: bool = False


SWEEPS = {
    "reflection": Sweep(
        "Reflection strength",
        "Reflection coefficient, 40 mm past the probe",
        (-0.4, -0.2, 0, 0.1, 0.2, 0.4, 0.6),
        lambda size, seed: reflected(seed, size, 40),
    ),
    "distance": Sweep(
        "Reflector distance",
        "Distance of a reflection of 0.3 past the probe (mm)",
        (5, 10, 20, 40, 80, 160, 320),
        lambda far, seed: reflected(seed, 0.3, far),
        logarithmic=True,
    ),
    "speed": Sweep(
        "Speed",
        "True speed (m/s)",
        (2, 4, 6, 9, 12, 16, 20),
        lambda speed, seed: plain(seed, tube=Tube((speed,))),
    ),
    "noise": Sweep(
        "Noise",
        "Peak velocity over noise (dB)",
        (10, 20, 25, 30, 40, 50, 60),
        lambda level, seed: plain(seed, snr_db=level),
    ),
    "rate": Sweep(
        "Frame rate",
        "Frame rate (Hz)",
        (200, 300, 400, 800, 1600, 3200),
        lambda rate, seed: plain(seed, frame_rate=rate),
        logarithmic=True,
    ),
    "length": Sweep(
        "Region length",
        "Region length (mm)",
        (6, 10, 15, 20, 28, 38),
        lambda mm, seed: plain(seed, width=1e-3 * mm, lines=round(1e-3 * mm / PITCH) + 1),
    ),
    "gain": Sweep(
        "Gain errors",
        "SD of the lines' gains (%)",
        (0, 1, 2, 5, 10, 20),
        lambda size, seed: plain(seed, gain_error=size / 100),
    ),
    "stiffening": Sweep(
        "Stiffening",
        "Rise of speed from diastole to systole (%)",
        (0, 7, 14, 21, 28, 35),
        stiffening,
    ),
}


class Summary(NamedTuple):
    """Of one method, with a value for each level.

    Errors are in per cent, and NaN where it gave no speed.
    """

    valid: np.ndarray  # the share
    low: np.ndarray  # 10th percentile
    bias: np.ndarray  # median
    high: np.ndarray  # 90th
    covers: np.ndarray  # the share of the valid intervals


def summarise(by_level, method):
    rows = []
    for outcomes in by_level:
        errors = 100 * np.array([each.errors[method] for each in outcomes])
        valid = errors[np.isfinite(errors)]
        spread = np.quantile(valid, [0.1, 0.5, 0.9]) if valid.size else [np.nan] * 3
        rows.append([valid.size / errors.size, *spread, coverage(outcomes, method)])
    return Summary(*np.transpose(rows))
