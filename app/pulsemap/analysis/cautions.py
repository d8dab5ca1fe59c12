"""Doubts that do not make a result invalid, but that whoever uses it should hear."""

import numpy as np

from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.methods import HEADLINE
from pulsemap.walls.motion import WallMotion

STEEP = np.radians(15)
DISAGREEMENT = 0.15
STEADY_FEATURES = ("upstroke_25", "upstroke_50", "peak", "max_first_derivative")  # the four that agree in Li's carotids
AMPLITUDE_STEP = 1.4
LOOSE = 0.1
UNCONFIRMED = "No pulse confirms that this is an artery: check the walls before using the diameter."


def about_angle(motion: WallMotion, lines: slice) -> str | None:
    angle = float(np.abs(motion.obliquity[lines]).mean())
    if angle < STEEP:
        return None
    return (
        f"The beams meet the vessel {np.degrees(angle):.0f}° off square, so the distension may read up to "
        f"{np.sin(angle) ** 2:.0%} low: rock the probe until the walls are level."
    )


def about_interval(estimate: Estimate) -> str | None:
    if estimate.pwv is None or estimate.ci95 is None or estimate.ci95[1] <= (1 + LOOSE) * estimate.pwv:
        return None
    return f"The speed is uncertain by more than {LOOSE:.0%}: a longer stretch or a clearer scan would narrow it."


def about_features(estimates: dict[str, Estimate]) -> str | None:
    speeds = [speed for key in STEADY_FEATURES if (speed := estimates[key].pwv) is not None]
    if not estimates[HEADLINE].valid or max(speeds) <= (1 + DISAGREEMENT) * min(speeds):
        return None
    return (
        f"The waveform's features travel at {min(speeds):.1f} to {max(speeds):.1f} m/s, so its shape changes "
        "along the vessel: a reflection or a change of stiffness is likely to bias them all."
    )


def about_uniformity(displacement: np.ndarray) -> str | None:
    """A wall that distends much more at one end of the (time, line) map is not one material."""
    if displacement.shape[1] < 6:
        return None
    thirds = np.array_split(np.ptp(displacement, axis=0), 3)
    small, large = sorted(float(np.median(third)) for third in (thirds[0], thirds[-1]))
    if small <= 0 or large < AMPLITUDE_STEP * small:
        return None
    return (
        f"One end of the region distends {large / small:.1f} times as much as the other, "
        "so no single speed describes it: narrow the region to a uniform stretch."
    )
