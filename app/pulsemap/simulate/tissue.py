"""The still picture of a scene: layers, speckle and bright interfaces, as analytic echoes."""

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
    """Lay out the tissue at rest.

    Parameters
    ----------
    scene : Scene
        The vessel and what surrounds it.
    depths : ndarray
        Evenly spaced along each line, in metres.
    rng : Generator
        For the texture of the neck.

    Returns
    -------
    strength : ndarray
        (line, depth) how strongly the tissue scatters. The wall's brightest layer is 1.
    in_wall : ndarray of bool
        (line, depth).
    """
    x, z = scene.geometry.position(np.arange(scene.lines)[:, None], depths)
    _, below_axis = scene.vessel_coordinates(x, z)
    beyond_lumen = np.abs(below_axis) - scene.diameter / 2
    step = float(depths[1] - depths[0])

    in_gel = scene.medium == "gel"
    layers = PHANTOM_WALL if in_gel else ARTERY_WALL
    wall = [(scene.wall_scale * end, level) for end, level in layers]
    strength = np.full(x.shape, 0.1) if in_gel else _neck(scene, x, z, below_axis, step, rng)
    if scene.medium == "neck_with_vein":
        above_artery = (below_axis < 0) & (beyond_lumen > VEIN[0])
        strength[above_artery & (beyond_lumen < VEIN[1] + 0.5e-3)] = 0.7  # the vein's wall
        strength[above_artery & (beyond_lumen < VEIN[1])] = BLOOD
    for end, level in reversed(wall):
        strength[beyond_lumen < end] = level
    strength[beyond_lumen < 0] = BLOOD
    return strength, (beyond_lumen >= 0) & (beyond_lumen < wall[-1][0])


def beam_width(scene: Scene) -> float:
    """Find the width of the Gaussian beam.

    Parameters
    ----------
    scene : Scene
        Only its frequency is used.

    Returns
    -------
    float
        The beam's standard deviation, in metres.
    """
    return BEAM_WAVELENGTHS * SOUND_SPEED / scene.frequency


def speckle(
    scene: Scene, strength: Floats, in_wall: Mask, step: float, rng: np.random.Generator
) -> Array:
    """Draw random scatterers, and form their echoes.

    Parameters
    ----------
    scene : Scene
        The probe.
    strength, in_wall : ndarray
        (line, depth), from `scattering`.
    step : float
        Between those depths, in metres.
    rng : Generator
        Each call draws an independent picture from it.

    Returns
    -------
    ndarray of complex64
        (line, depth) analytic RF.
    """
    beam = beam_width(scene) / scene.geometry.line_spacing
    of_wall = rough(in_wall.shape, DRAWN_OUT * beam, rng)
    of_the_rest = rough(in_wall.shape, beam, rng)
    scatterers = np.where(in_wall, of_wall, of_the_rest)
    return through_pulse(strength * scatterers, step, scene.frequency)


def clutter(scene: Scene, rng: np.random.Generator) -> Array:
    """Draw the reverberations and side lobes, which lie still over the whole image.

    Parameters
    ----------
    scene : Scene
        Its `clutter_db` sets their level. With None they are zero.
    rng : Generator
        For their speckle.

    Returns
    -------
    ndarray of complex64
        (line, sample) analytic RF.
    """
    shape = scene.lines, scene.geometry.samples
    if scene.clutter_db is None:
        return np.zeros(shape, np.complex64)
    beam = beam_width(scene) / scene.geometry.line_spacing
    scatterers = (rough(shape, beam, rng) + 1j * rough(shape, beam, rng)) / np.sqrt(2)
    return through_pulse(
        10 ** (scene.clutter_db / 20) * scatterers, scene.geometry.depth_step, scene.frequency
    )


def through_pulse(scatterers: Array, step: float, frequency: float) -> Array:
    """Convolve scatterers with the probe's Gaussian pulse. White input keeps its power.

        response(f) ∝ exp(-2 (π PULSE_CYCLES (f / frequency - 1))²)

    Parameters
    ----------
    scatterers : ndarray
        (..., depth) amplitudes.
    step : float
        Between depths, in metres.
    frequency : float
        The pulse's centre, in Hz.

    Returns
    -------
    ndarray of complex64
        The analytic echo, of the same shape.
    """
    cycles = fft.fftfreq(scatterers.shape[-1], 2 * step / SOUND_SPEED) / frequency
    response = np.exp(-2 * (np.pi * PULSE_CYCLES * (cycles - 1)) ** 2)
    response /= np.sqrt(np.mean(response**2))
    return np.asarray(fft.ifft(fft.fft(scatterers) * response), np.complex64)


def rough(shape: tuple[int, ...], beam: float, rng: np.random.Generator) -> Floats:
    """Draw random scatterers of unit power, which neighbouring lines share.

    Parameters
    ----------
    shape : tuple of int
        (line, ...).
    beam : float
        The standard deviation of the Gaussian that smooths them across lines, in lines.
    rng : Generator
        Their source.

    Returns
    -------
    ndarray of float32
        Of that shape.
    """
    white = rng.standard_normal(shape, np.float32)
    scatterers = gaussian_filter1d(white, beam, axis=0, mode="wrap")
    return np.asarray(scatterers / scatterers.std())


def _neck(
    scene: Scene, x: Floats, z: Floats, below_axis: Floats, step: float, rng: np.random.Generator
) -> Floats:
    """Skin, fat, and muscle streaked with fascia."""
    coarse = 8
    grain = (4e-3 / scene.geometry.line_spacing, 0.16e-3 / (coarse * step))
    white = rng.standard_normal((x.shape[0], x.shape[1] // coarse + 1))
    streaks = gaussian_filter(white, grain, mode="wrap")
    streaks = np.repeat(streaks / streaks.std(), coarse, axis=1)[:, : x.shape[1]]
    under_skin = z - scene.geometry.line_z[:, None] + 0.25e-3 * np.sin(x / 5e-3 + rng.uniform(0, 6))
    strength = np.where(below_axis < 0, 0.055, 0.1) * np.exp(0.7 * streaks)
    strength[under_skin < 3.4e-3] *= 1.3
    near = under_skin < 6e-3  # deeper, the skin and the fascia add nothing and are slow to compute
    shallow = under_skin[near]
    skin = 0.55 * np.exp(-((shallow / 1.1e-3) ** 4))
    fascia = 0.5 * np.exp(-(((shallow - 3.6e-3) / 0.25e-3) ** 2))
    strength[near] += skin + fascia
    return np.asarray(strength * np.exp(-np.clip(below_axis - 6e-3, 0, None) / 9e-3))
