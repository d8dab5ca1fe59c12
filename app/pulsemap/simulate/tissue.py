"""The still picture of a scene: layers, speckle and bright interfaces, as an analytic echo along each line."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from pulsemap.core.arrays import Array, Floats, Mask
from pulsemap.simulate.scene import SOUND_SPEED, Scene

PULSE_CYCLES = 0.55  # standard deviation of the pulse's envelope
BEAM_WAVELENGTHS = 0.9  # standard deviation of the beam
# From the lumen outwards: where each layer ends (m) and how strongly it scatters.
ARTERY_WALL = ((0.22e-3, 0.42), (0.58e-3, 0.12), (1.25e-3, 1.0), (1.7e-3, 0.42))
PHANTOM_WALL = ((0.2e-3, 1.0), (1.8e-3, 0.45), (2.0e-3, 0.9))
VEIN = (1.9e-3, 8e-3)  # its lumen's distances above the artery's
BLOOD = 0.006
DRAWN_OUT = 2.5  # beams; interfaces are smooth along the vessel, so the wall's speckle is long


def scattering(scene: Scene, depths: Floats, rng: np.random.Generator) -> tuple[Floats, Mask]:
    """How strongly the tissue scatters at (line, depth), the wall's brightest layer being 1, and where the wall is."""
    x, z = scene.geometry.position(np.arange(scene.lines)[:, None], depths)
    _, below_axis = scene.vessel_coordinates(x, z)
    outside = np.abs(below_axis) - scene.diameter / 2
    step = float(depths[1] - depths[0])

    in_gel = scene.medium == "gel"
    wall = [
        (scene.wall_scale * end, level) for end, level in (PHANTOM_WALL if in_gel else ARTERY_WALL)
    ]
    strength = np.full(x.shape, 0.1) if in_gel else _neck(scene, x, z, below_axis, step, rng)
    if scene.medium == "neck_with_vein":
        strength[(below_axis < 0) & (outside > VEIN[0]) & (outside < VEIN[1] + 0.5e-3)] = 0.7
        strength[(below_axis < 0) & (outside > VEIN[0]) & (outside < VEIN[1])] = BLOOD
    for end, level in reversed(wall):
        strength[outside < end] = level
    strength[outside < 0] = BLOOD
    return strength, (outside >= 0) & (outside < wall[-1][0])


def beam_width(scene: Scene) -> float:
    """The beam's standard deviation in metres."""
    return BEAM_WAVELENGTHS * SOUND_SPEED / scene.frequency


def speckle(
    scene: Scene, strength: Floats, in_wall: Mask, step: float, rng: np.random.Generator
) -> Array:
    """(line, depth) analytic RF of one draw of scatterers, which lie `step` apart in depth."""
    beam = beam_width(scene) / scene.geometry.line_spacing
    scatterers = np.where(
        in_wall, rough(in_wall.shape, DRAWN_OUT * beam, rng), rough(in_wall.shape, beam, rng)
    )
    return through_pulse(strength * scatterers, step, scene.frequency)


def clutter(scene: Scene, rng: np.random.Generator) -> Array:
    """(line, sample) analytic RF of the reverberations and side lobes that lie still over the whole image."""
    shape = scene.lines, scene.geometry.samples
    if scene.clutter_db is None:
        return np.zeros(shape, np.complex64)
    beam = beam_width(scene) / scene.geometry.line_spacing
    scatterers = (rough(shape, beam, rng) + 1j * rough(shape, beam, rng)) / np.sqrt(2)
    return through_pulse(
        10 ** (scene.clutter_db / 20) * scatterers, scene.geometry.depth_step, scene.frequency
    )


def through_pulse(scatterers: Array, step: float, frequency: float) -> Array:
    """The analytic echo of scatterers `step` apart along the last axis. White input keeps its power."""
    cycles = fft.fftfreq(scatterers.shape[-1], 2 * step / SOUND_SPEED) / frequency
    response = np.exp(-2 * (np.pi * PULSE_CYCLES * (cycles - 1)) ** 2)
    response /= np.sqrt(np.mean(response**2))
    return np.asarray(fft.ifft(fft.fft(scatterers) * response), np.complex64)


def rough(shape: tuple[int, ...], beam: float, rng: np.random.Generator) -> Floats:
    """Random scatterers of unit power, shared between lines that lie within `beam` lines of each other."""
    scatterers = gaussian_filter1d(
        rng.standard_normal(shape, np.float32), beam, axis=0, mode="wrap"
    )
    return np.asarray(scatterers / scatterers.std())


def _neck(
    scene: Scene, x: Floats, z: Floats, below_axis: Floats, step: float, rng: np.random.Generator
) -> Floats:
    """Skin, fat, and muscle streaked with fascia."""
    coarse = 8
    grain = (4e-3 / scene.geometry.line_spacing, 0.16e-3 / (coarse * step))
    streaks = gaussian_filter(
        rng.standard_normal((x.shape[0], x.shape[1] // coarse + 1)), grain, mode="wrap"
    )
    streaks = np.repeat(streaks / streaks.std(), coarse, axis=1)[:, : x.shape[1]]
    under_skin = z - scene.geometry.line_z[:, None] + 0.25e-3 * np.sin(x / 5e-3 + rng.uniform(0, 6))
    strength = np.where(below_axis < 0, 0.055, 0.1) * np.exp(0.7 * streaks)
    strength[under_skin < 3.4e-3] *= 1.3
    shallow = under_skin[near := under_skin < 6e-3]  # deeper, both are nil, and slow to compute
    strength[near] += 0.55 * np.exp(-((shallow / 1.1e-3) ** 4)) + 0.5 * np.exp(
        -(((shallow - 3.6e-3) / 0.25e-3) ** 2)
    )
    return np.asarray(strength * np.exp(-np.clip(below_axis - 6e-3, 0, None) / 9e-3))
