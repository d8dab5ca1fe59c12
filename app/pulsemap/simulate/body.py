"""A small human arterial tree, and the pulse that a probe finds on one of its arteries."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import scipy
from scipy.ndimage import gaussian_filter1d

from pulsemap.core.arrays import Array, Floats
from pulsemap.simulate.heart import Heart
from pulsemap.simulate.tree import Cells, Outlets, longest_step, solve
from pulsemap.simulate.tube import DENSITY, DIASTOLIC_PRESSURE, Strain

Site = Literal["carotid", "abdominal aorta", "arm", "leg"]
CELL = 4e-3  # m
OUTPUT_RATE = 1000.0  # Hz
SETTLING = 1.6  # s of beats, at least, before the recording starts
SMALL_VESSELS = 2.4e-9  # m³/Pa, the compliance of all that lies beyond the tree
BULB = 0.02  # m, at the start of the internal carotid
PATCH = 0.012  # m; the standard deviation of the patches of stiffer and softer wall


class Artery(NamedTuple):
    """One tapering artery of the tree.

    Attributes
    ----------
    parent : str or None
        The artery that feeds it. None for the one that the heart feeds.
    length : float
        In metres.
    radii : tuple of float
        At its start and its end, in millimetres.
    speeds : tuple of float
        The wave speed there, relative to the carotid's.
    drains : float
        The share of the heart's output that leaves the tree at its end.
    """

    parent: str | None
    length: float
    radii: tuple[float, float]
    speeds: tuple[float, float]
    drains: float = 0.0


# Round figures for an adult. Of a pair of arteries, one may stand for both.
TREE = {
    "ascending aorta": Artery(None, 0.06, (14.0, 13.0), (0.80, 0.82)),
    "thoracic aorta": Artery("ascending aorta", 0.24, (11.8, 9.3), (0.82, 0.88)),
    "abdominal aorta": Artery("thoracic aorta", 0.16, (8.3, 7.3), (0.88, 0.96)),
    "leg": Artery("abdominal aorta", 0.40, (5.0, 3.2), (1.10, 1.35), 0.09),
    "other leg": Artery("abdominal aorta", 0.16, (5.0, 4.2), (1.10, 1.20), 0.12),
    "gut and kidneys": Artery("thoracic aorta", 0.04, (5.2, 5.0), (1.05, 1.05), 0.50),
    "arm": Artery("ascending aorta", 0.40, (4.4, 2.0), (1.00, 1.35), 0.04),
    "other side": Artery("ascending aorta", 0.08, (5.2, 4.4), (1.00, 1.05), 0.165),
    "carotid": Artery("ascending aorta", 0.16, (3.5, 3.1), (0.97, 1.00)),
    "internal carotid": Artery("carotid", 0.16, (2.6, 1.9), (1.15, 1.35), 0.058),
    "external carotid": Artery("carotid", 0.09, (2.1, 1.6), (1.20, 1.35), 0.027),
}


@dataclass(frozen=True, kw_only=True)
class Body:
    """One person, and where the probe lies.

    Attributes
    ----------
    site : str
        The artery under the probe.
    before_end : float
        From the image's downstream edge to the artery's end, in metres.
    speed : float
        The wave speed in the carotid at 80 mmHg, in m/s.
    stiffening : float
        1 for the exponential law, and 0 for a pressure that is linear in the diameter.
    lag : float
        The time constant of the wall's viscosity, in seconds.
    patchiness : float
        The relative standard deviation of the speed along the wall.
    branches : float
        A factor on the radii of the arteries that the site feeds, which sets its reflection.
    bulb : float
        The share by which the carotid bulb is wider and softer.
    mismatch : float
        Each outlet's near resistance over its artery's impedance.
    stroke_volume : float
        In m³.
    mean_pressure : float
        In Pa.
    seed : int
        Of the patches in the wall.
    """

    site: Site = "carotid"
    before_end: float = 0.03
    speed: float = 5.5
    stiffening: float = 1.0
    lag: float = 5e-4
    patchiness: float = 0.0
    branches: float = 1.0
    bulb: float = 0.15
    mismatch: float = 1.0
    stroke_volume: float = 68e-6
    mean_pressure: float = 13_000.0
    seed: int = 0


class Pulse(NamedTuple):
    """What is true under the probe, averaged over the beats.

    Attributes
    ----------
    strain : Strain
        Of the diameter since diastole, against time and the distance downstream of the image's
        upstream edge.
    diastolic_speed, systolic_speed : float
        The wall's own wave speeds, without the blood's velocity, in m/s.
    pressure : tuple of float
        Systolic and diastolic, in Pa.
    distension : float
        Relative to the diastolic diameter.
    feet : ndarray
        The times of the beats that rise within the recording, in seconds.
    """

    strain: Strain
    diastolic_speed: float
    systolic_speed: float
    pressure: tuple[float, float]
    distension: float
    feet: Floats


def _cells(body: Body) -> tuple[Cells, dict[str, slice]]:
    """Cut the tree into cells, and say which of them belong to each artery."""
    parent: list[int] = []
    radius, speed, places = [], [], {}
    for name, artery in TREE.items():
        start = len(parent)
        count = round(artery.length / CELL)
        places[name] = slice(start, start + count)
        parent.append(places[artery.parent].stop - 1 if artery.parent else 0)
        parent.extend(range(start, start + count - 1))
        along = CELL * (np.arange(count) + 0.5)
        bulb_size = body.bulb if name == "internal carotid" else 0.0
        bulb = 1 + bulb_size * np.exp(-((along / BULB) ** 2))
        wider = body.branches if artery.parent == body.site else 1.0
        radius.append(1e-3 * np.linspace(*artery.radii, count) * bulb * wider)
        speed.append(body.speed * np.linspace(*artery.speeds, count) / bulb)
    white = np.random.default_rng(body.seed).standard_normal(len(parent))
    patches = gaussian_filter1d(white, PATCH / CELL)
    speeds = np.concatenate(speed) * np.exp(body.patchiness * patches / patches.std())
    stiffening = body.stiffening * 2 * DENSITY * speeds**2 / DIASTOLIC_PRESSURE
    return Cells(np.array(parent), np.pi * np.concatenate(radius) ** 2, speeds, stiffening), places


def _outlets(body: Body, cells: Cells, places: dict[str, slice], period: float) -> Outlets:
    """Choose the windkessels that give the mean pressure at this heart's output."""
    last: Array = np.array(
        [places[name].stop - 1 for name, artery in TREE.items() if artery.drains]
    )
    share = np.array([artery.drains for artery in TREE.values() if artery.drains])
    whole = body.mean_pressure * period / (share * body.stroke_volume)
    impedance = DENSITY * cells.speed[last] / cells.area[last]
    near = np.minimum(body.mismatch * impedance, 0.8 * whole)
    return Outlets(last, near, SMALL_VESSELS * share, whole - near)


@lru_cache(8)
def pulse_of(body: Body, heart: Heart, length: float, duration: float) -> Pulse:
    """Solve the tree, and read the pulse under the probe.

    Parameters
    ----------
    body : Body
        The tree and the site.
    heart : Heart
        What drives it.
    length : float
        Of the artery in the image, in metres.
    duration : float
        Of the recording, which starts at time 0, in seconds.

    Returns
    -------
    Pulse
        It is cached and shared, so do not change its arrays.
    """
    cells, places = _cells(body)
    period = float(np.mean(heart.periods))
    every = math.ceil(1 / (OUTPUT_RATE * longest_step(cells, CELL, body.lag)))
    earlier = math.ceil(SETTLING / period)
    start = float(heart.feet(0.0, earlier)[0])
    steps = math.ceil((duration + 0.5 - start) * OUTPUT_RATE) * every
    fine = start + np.arange(steps) / (OUTPUT_RATE * every)
    inflow = body.stroke_volume * heart.outflow(fine, earlier)
    outlets = _outlets(body, cells, places, period)
    strain, pressure = solve(
        cells, outlets, inflow, DIASTOLIC_PRESSURE, body.lag, CELL, fine[1] - fine[0], every
    )

    own = places[body.site]
    time = fine[::every]
    x = CELL * (np.arange(own.start, own.stop) + 0.5 - own.stop) + body.before_end + length
    under_probe = np.linspace(0, length, 17)

    def along(values: Floats, at: Floats) -> Floats:
        return np.asarray(scipy.interpolate.CubicSpline(x, values, axis=-1)(at))

    speed = (
        cells.speed[own]
        * np.sqrt(1 + strain[:, own])
        * np.exp(cells.stiffening[own] * strain[:, own] / 2)
    )
    mean_speed = 1 / along(1 / speed, under_probe).mean(axis=1)
    mean_strain = along(strain[:, own], under_probe).mean(axis=1)
    mean_pressure = along(pressure[:, own], under_probe).mean(axis=1)
    feet, peaks = _feet_and_peaks(time, mean_strain, heart.feet(duration), duration)

    kept = time > -0.02
    shown = np.linspace(-2e-3, length + 2e-3, 64)
    diameter = 1 + along(strain[:, own], shown)
    return Pulse(
        strain=Strain(time[kept], shown, diameter[kept] / diameter[feet].mean(axis=0) - 1),
        diastolic_speed=float(mean_speed[feet].mean()),
        systolic_speed=float(mean_speed[peaks].mean()),
        pressure=(float(mean_pressure[peaks].mean()), float(mean_pressure[feet].mean())),
        distension=float(np.mean((1 + mean_strain[peaks]) / (1 + mean_strain[feet]) - 1)),
        feet=time[feet],
    )


def _feet_and_peaks(
    time: Floats, strain: Floats, ejections: Floats, duration: float
) -> tuple[Array, Array]:
    """Find the rows of the foot and the peak of each beat that rises within the recording."""
    feet, peaks = [], []
    for ejection in ejections:
        rows = np.flatnonzero((time >= ejection) & (time < ejection + 0.4))
        if rows.size:
            rise = np.gradient(strain[rows])
            upstroke = int(rise.argmax())
            not_yet_rising = np.flatnonzero(rise[:upstroke] < 0.02 * rise[upstroke])
            foot = rows[not_yet_rising.max(initial=0)]
            if time[foot] >= 0 and time[rows[upstroke]] < duration:
                feet.append(foot)
                peaks.append(rows[strain[rows].argmax()])
    return np.array(feet), np.array(peaks)
