"""How far sound travels to each pixel and back, and which transmits make up each pixel.

Each line runs straight out from an element. On a straight array or an arc, the way from a pixel to
an element then depends only on the pixel's depth and on how many elements apart the two are.
"""

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel
from pulsemap.scan.channels import Channels

# The share of the aperture over which its weight falls.
TAPERS = {"flat": 0.0, "tukey": 0.25, "hann": 1.0}


def receive_paths(channels: Channels, depths: Floats) -> tuple[Floats, Floats, Floats]:
    """Places each pixel as an element sees it.

    Parameters
    ----------
    channels : Channels
        The probe and its transmits.
    depths : ndarray
        Along each line, in metres.

    Returns
    -------
    distance, aside, ahead : ndarray
        Each is (depth, elements apart), in metres.
    """
    depth = depths[:, None]
    steps = np.arange(channels.element_x.size)
    if channels.radius is None:
        aside, ahead = np.broadcast_arrays(channels.pitch * steps, depth)
    else:
        angle = 2 * np.arcsin(channels.pitch / (2 * channels.radius)) * steps
        aside = (channels.radius + depth) * np.sin(angle)
        ahead = (channels.radius + depth) * np.cos(angle) - channels.radius
    return np.hypot(aside, ahead), aside, ahead


def aperture_weights(
    aside: Floats, ahead: Floats, pitch: float, f_number: float, apodisation: str
) -> Floats:
    """Weights the receiving elements.

    Parameters
    ----------
    aside, ahead : ndarray
        From `receive_paths`.
    pitch : float
        In metres.
    f_number : float
        Depth over the width of the aperture.
    apodisation : str
        A key of `TAPERS`.

    Returns
    -------
    ndarray
        (depth, elements apart), and 0 outside the aperture.
    """
    half = np.maximum(ahead / (2 * f_number), pitch)
    into_taper = np.clip((aside / half - 1) / max(TAPERS[apodisation], 1e-9) + 1, 0, 1)
    within = np.minimum.accumulate(aside <= half, axis=1)
    return np.asarray(within * np.cos(0.5 * np.pi * into_taper) ** 2)


def transmit_times(channels: Channels, depths: Floats, distance: Floats) -> tuple[Floats, Array]:
    """Finds when each wave reaches each pixel.

    Parameters
    ----------
    channels : Channels
        The probe and its transmits.
    depths : ndarray
        Along each line, in metres.
    distance : ndarray
        From `receive_paths`.

    Returns
    -------
    times : ndarray
        (transmit, depth, line), in seconds.
    lit : ndarray
        Whether the wave reaches that pixel within its beam. All True if every transmit uses the
        same elements.
    """
    shape = channels.angles.size, depths.size, channels.element_x.size
    if channels.delays is None:
        angles = channels.angles[:, None, None]
        path = depths[:, None] * np.cos(angles) + channels.element_x * np.sin(angles)
        return path / channels.sound_speed, np.ones(shape, bool)
    times, lit = np.empty(shape), np.ones(shape, bool)
    firing = np.isfinite(channels.delays)
    nearest = np.empty(shape[1:], np.int64)
    for wave, delays in enumerate(np.where(firing, channels.delays, np.inf)):
        _first_arrivals(delays, distance / channels.sound_speed, times[wave], nearest)
        if np.any(firing != firing[0]):
            # A pixel that the aperture's last element reaches first is beside the beam, unless the
            # probe ends there too.
            flanked = np.pad(firing[wave], 1, constant_values=True)
            lit[wave] = (flanked[:-2] & flanked[2:])[nearest] | firing[wave]
    return times, lit


@kernel
def _first_arrivals(delays: Floats, travel: Floats, times: Floats, nearest: Array) -> None:
    """By Huygens' principle, a wave that does not converge arrives with the first of its wavelets.

    Fills `times` (depth, line), and `nearest` with the element whose wavelet that is.
    """
    depths, lines = times.shape
    for depth in range(depths):
        for line in range(lines):
            earliest, source = np.inf, 0
            for element in range(lines):
                arrival = delays[element] + travel[depth, abs(element - line)]
                if arrival < earliest:
                    earliest, source = arrival, element
            times[depth, line], nearest[depth, line] = earliest, source


def heard_shares(channels: Channels, weights: Floats) -> Floats:
    """Finds how much of each pixel's aperture listens to each transmit.

    Parameters
    ----------
    channels : Channels
        The probe and its transmits.
    weights : ndarray
        From `aperture_weights`.

    Returns
    -------
    ndarray
        (transmit, depth, line), from 0 to 1.
    """
    elements = np.arange(channels.element_x.size)
    if channels.heard is None:
        return np.ones((channels.angles.size, len(weights), elements.size))
    apart = np.abs(elements[:, None] - elements)
    sums = []
    for heard in (np.ones(elements.size), *channels.heard):
        listening = np.zeros((elements.size, elements.size))  # (elements apart, line)
        np.add.at(listening, (apart, elements), heard[:, None])
        sums.append(weights @ listening)
    return np.asarray(np.array(sums[1:]) / sums[0])
