"""Refusing a fit that only noise could have made.

The speed rests on the wave's slight curvature along the vessel. Where tracking errors swamp that, the best fit is often
a far too slow wave, with a large backward wave to make up for it, and its interval can look narrow by chance.
"""

from dataclasses import replace

import numpy as np

from pulsemap.pwv.estimate import Estimate, refusal
from pulsemap.pwv.reflection import strongest_reflection
from pulsemap.pwv.two_wave.separation import TwoWaveDetail

STRONG, TOTAL = 0.3, 0.85  # backward over forward amplitude
# How far the interval's upper end may exceed the speed if the backward wave is strong: when a reflector beyond the
# region accounts for that wave, and when none does.
EXPLAINED, UNEXPLAINED = 0.15, 0.08
FURTHEST_APART = 1.7  # a part of the beat's speed and the whole beat's
ADVICE = "get clearer echoes from the walls, record more beats, or use a longer and more uniform stretch."


def with_reflection(estimate: Estimate, detail: TwoWaveDetail) -> Estimate:
    """The whole-beat estimate with its main reflection, or a refusal if its backward wave is not believable."""
    if estimate.pwv is None or estimate.ci95 is None or estimate.direction is None:
        return estimate
    forward, backward, wavenumber = detail.spectra(estimate.direction)
    share = float(np.linalg.norm(wavenumber * backward) / np.linalg.norm(wavenumber * forward))
    reflection = strongest_reflection(
        forward, backward, wavenumber, detail.half_length, detail.model.scale.time
    )
    # A wrong speed shows as a copy of the forward wave that travels backwards from the middle of the region.
    from_within = reflection is not None and reflection.distance < -detail.half_length / 2
    tight = (
        estimate.ci95[1]
        <= (1 + (UNEXPLAINED if reflection is None or from_within else EXPLAINED)) * estimate.pwv
    )
    if share > TOTAL or ((share > STRONG or from_within) and not tight):
        return refused(
            estimate, f"The pulse cannot be told apart from its reflection in this scan: {ADVICE}"
        )
    extras = {"viscous_lag_ms": 1e3 * detail.model.lag, "backward_over_forward": share}
    return replace(estimate, reflection=reflection, extras=extras)


def beside_whole(part: Estimate, whole: Estimate) -> Estimate:
    if part.pwv and whole.pwv and not 1 / FURTHEST_APART < part.pwv / whole.pwv < FURTHEST_APART:
        return refused(
            part,
            f"This part of the beat is further from the whole than stiffening could explain: {ADVICE}",
        )
    return part


def refused(estimate: Estimate, reason: str) -> Estimate:
    """With its beats: they share the gains, so none can stand where all together do not."""
    beats = tuple(beat and refusal(reason, beat.limit) for beat in estimate.beats)
    return replace(refusal(reason, estimate.limit), beats=beats, detail=estimate.detail)
