"""From a region's map and its beats to what they say of the diastolic speed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pulsemap.core.arrays import Floats, Mask
from pulsemap.pwv.diastolic.curvature import Equation, curvature_signal, read_curvature, set_up
from pulsemap.pwv.diastolic.posterior import LINEAR, LIVING, USUAL_SPEED, Posterior, weigh
from pulsemap.pwv.diastolic.shapes import BEND, TILT, Shapes, split_into_shapes
from pulsemap.pwv.diastolic.slope import Upstrokes, read_slope, sample_upstrokes, slope_signal
from pulsemap.pwv.diastolic.terms import Terms
from pulsemap.pwv.diastolic.wall_law import Stiffening, WallFacts
from pulsemap.waves.beats import Beat
from pulsemap.waves.wave_map import WaveMap, low_pass

# In an adult's seconds.
BEFORE_FOOT = 0.08
LASTING = 0.55  # after the upstroke; later in diastole the wall hardly moves
SHOWN_BAND = 40.0  # Hz
ROUNDS = 3
SETTLED = 0.03  # change of the speed, relative


@dataclass(frozen=True, eq=False)
class Fit:
    shapes: Shapes
    terms: Terms
    filling: Floats  # (time): the distension, from 0 at diastole to 1 at systole
    stiffening: Stiffening
    wall: WallFacts
    rough_speed: float
    upstrokes: Upstrokes
    equation: Equation  # of the curvature

    def posterior(self, beat: int | None = None) -> Posterior:
        """Of all beats together, or of one."""
        upstrokes, equation = self.upstrokes, self.equation
        if beat is not None:
            upstrokes, equation = upstrokes.of_beat(beat), equation.in_rows(self.terms.beats[beat])
        slope = read_slope(upstrokes, self.rough_speed)
        errors = LINEAR if self.wall.law == "linear" else LIVING
        return weigh(slope, read_curvature(equation), self.stiffening, errors, self.wall.joints)

    def waveforms(self, posterior: Posterior) -> list[tuple[Floats, Floats]]:
        """The tilt and the bend of the wall's velocity (time): each as measured, and as the speed found predicts it.

        In m/s, as the difference between the region's end and its middle. The prediction leaves reflections out.
        """
        shapes, scale = self.shapes, self.terms.scale
        rate = self.terms.rate
        likeliest = posterior.joint.sum(axis=0).argmax()
        ratio = self.stiffening.wave_speed(self.filling, 1 / (rate * scale))[:, [likeliest]]
        slowness = (1 if posterior.rightward > 0.5 else -1) / posterior.both.median
        slope = slope_signal(shapes, self.terms, ratio, self.stiffening.lag)
        curvature = curvature_signal(
            shapes.twice[:, [BEND]], self.terms, ratio, self.stiffening.lag
        )
        # An orthonormal tilt is √(3 / n) at the end of n lines, and a bend is 1.5 √(5 / n) above its middle there.
        sizes = np.array([np.sqrt(3), 1.5 * np.sqrt(5)]) / np.sqrt(shapes.gain.size)
        measured = low_pass(sizes * shapes.velocity[:, [TILT, BEND]], rate, SHOWN_BAND / scale)
        expected = low_pass(
            sizes * np.hstack([slowness * slope, slowness**2 * curvature]), rate, SHOWN_BAND / scale
        )
        return list(zip(measured.T, expected.T, strict=True))


def fit_beats(
    wave_map: WaveMap,
    lines: Mask,
    beats: Sequence[Beat],
    wall: WallFacts,
    checkpoint: Callable[[], None],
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

    rises = [
        wave_map.during(start, beat.upstroke) for start, beat in zip(starts, beats, strict=True)
    ]
    lowest = [shapes.distension[rows].min() for rows in rises]
    above_diastole = shapes.distension - np.interp(time, feet, lowest)
    distension = float(np.mean([above_diastole[rows].max() for rows in windows]))
    filling = np.clip(above_diastole / distension, -0.3, 1.3)
    latest = np.maximum(np.searchsorted(starts, time, side="right") - 1, 0)
    since_foot = (time - feet[latest]) / scale

    plain_signal = slope_signal(shapes, terms, np.ones((time.size, 1)), 0.0)
    unstiffened = sample_upstrokes(shapes, terms, plain_signal, filling, beats)
    speed = 1 / float(np.clip(abs(read_slope(unstiffened, USUAL_SPEED).value[0]), 1 / 15, 1.0))
    for _ in range(ROUNDS):
        checkpoint()
        stiffening = Stiffening.of(wall, distension, speed)
        ratio = stiffening.wave_speed(filling, 1 / (wave_map.rate * scale))
        upstrokes = sample_upstrokes(
            shapes, terms, slope_signal(shapes, terms, ratio, stiffening.lag), filling, beats
        )
        equation = set_up(shapes, terms, ratio, stiffening.lag, since_foot, speed)
        fit = Fit(shapes, terms, filling, stiffening, wall, speed, upstrokes, equation)
        posterior = fit.posterior()
        previous, speed = speed, posterior.both.median
        if abs(speed / previous - 1) < SETTLED:
            break
    return fit, posterior
