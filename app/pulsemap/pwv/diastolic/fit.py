"""From a region's map and its beats to what they say of the diastolic speed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pulsemap.arrays import Floats, Mask
from pulsemap.pwv.diastolic.equations import Terms, rough_slowness, set_up, signals
from pulsemap.pwv.diastolic.posterior import LINEAR, LIVING, Errors, Posterior, weigh
from pulsemap.pwv.diastolic.reading import Equation, read
from pulsemap.pwv.diastolic.shapes import BEND, TILT, Shapes, split_into_shapes
from pulsemap.pwv.diastolic.wall_law import Stiffening, WallFacts
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap, low_pass

# In an adult's seconds.
BEFORE_FOOT = 0.08
LASTING = 0.55  # after the upstroke; later in diastole the wall hardly moves
STRENGTHS = (0.15, 0.4, 1.0, 2.5)  # of the reflections, against the usual ones
SHOWN_BAND = 40.0  # Hz
ROUNDS = 3
SETTLED = 0.03  # change of the speed, relative


@dataclass(frozen=True, eq=False)
class Fit:
    shapes: Shapes
    terms: Terms
    filling: Floats  # (time): the distension, from 0 at diastole to 1 at systole
    stiffening: Stiffening
    errors: Errors
    slope: Equation
    curvature: Equation

    def posterior(self, beat: int | None = None) -> Posterior:
        """Of all beats together, or of one."""
        slope, curvature = self.slope, self.curvature
        if beat is not None:
            slope, curvature = (each.in_rows(self.terms.beats[beat]) for each in (slope, curvature))
        slopes = [read(slope, strength) for strength in STRENGTHS]
        return weigh(slopes, read(curvature), self.stiffening.prior, self.errors)

    def waveforms(self, posterior: Posterior) -> list[tuple[Floats, Floats]]:
        """The tilt and the bend of the wall's velocity (time): each as measured, and as the speed found predicts it.

        In m/s, as the difference between the region's end and its middle. The prediction leaves reflections out.
        """
        shapes, scale = self.shapes, self.terms.scale
        rate = 1 / float(self.terms.time[1] - self.terms.time[0])
        likeliest = posterior.joint.sum(axis=0).argmax()
        ratio = self.stiffening.wave_speed(self.filling, 1 / (rate * scale))[:, [likeliest]]
        slowness = (1 if posterior.rightward > 0.5 else -1) / posterior.both.median
        slope, curvature = signals(shapes, self.terms, ratio)
        # An orthonormal tilt is √(3 / n) at the end of n lines, and a bend is 1.5 √(5 / n) above its middle there.
        sizes = np.array([np.sqrt(3), 1.5 * np.sqrt(5)]) / np.sqrt(shapes.gain.size)
        measured = low_pass(sizes * shapes.velocity[:, [TILT, BEND]], rate, SHOWN_BAND / scale)
        expected = low_pass(sizes * np.hstack([slowness * slope, slowness**2 * curvature]), rate, SHOWN_BAND / scale)
        return list(zip(measured.T, expected.T, strict=True))


def fit_beats(
    wave_map: WaveMap, lines: Mask, beats: Sequence[Beat], wall: WallFacts, checkpoint: Callable[[], None]
) -> tuple[Fit, Posterior]:
    """The speed sets the stiffening and the size of the priors, so the fit is repeated until it has settled."""
    scale, time = wave_map.scale.time, wave_map.time
    feet = np.array([beat.foot for beat in beats])
    starts = feet - scale * BEFORE_FOOT
    windows = [
        wave_map.during(start, min(beat.upstroke + scale * LASTING, beat.end))
        for start, beat in zip(starts, beats, strict=True)
    ]
    shapes, terms = split_into_shapes(wave_map, lines, windows), Terms(time, windows, scale)

    lowest = [
        shapes.distension[wave_map.during(start, beat.upstroke)].min()
        for start, beat in zip(starts, beats, strict=True)
    ]
    above_diastole = shapes.distension - np.interp(time, feet, lowest)
    distension = float(np.mean([above_diastole[rows].max() for rows in windows]))
    filling = np.clip(above_diastole / distension, -0.3, 1.3)
    latest = np.maximum(np.searchsorted(starts, time, side="right") - 1, 0)
    since_foot = (time - feet[latest]) / scale

    speed = 1 / np.clip(abs(rough_slowness(shapes, terms, filling, since_foot)), 1 / 15, 1.0)
    for _ in range(ROUNDS):
        checkpoint()
        stiffening = Stiffening.of(wall, distension, speed)
        ratio = stiffening.wave_speed(filling, 1 / (wave_map.rate * scale))
        equations = set_up(shapes, terms, ratio, since_foot, 1 / speed)
        fit = Fit(shapes, terms, filling, stiffening, LINEAR if wall.law == "linear" else LIVING, *equations)
        posterior = fit.posterior()
        previous, speed = speed, posterior.both.median
        if abs(speed / previous - 1) < SETTLED:
            break
    return fit, posterior
