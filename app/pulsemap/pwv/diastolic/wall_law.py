"""How the speed rises through a beat, as the wall stiffens and the blood carries the wave along."""

from typing import Literal, NamedTuple

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.core.units import MMHG

WallLaw = Literal["stiffening", "linear"]
USUAL_DIASTOLIC = 80 * MMHG
USUAL_RISE = 0.5  # ln(systolic / diastolic pressure)
RISES = (0.0, 1.0)  # the range of one that is worked out from the speed
USUAL_STRAIN = 0.08
# Seconds by which a viscous wall lags its pressure: the usual value by its law, and the standard deviation.
LAGS: dict[WallLaw, float] = {"stiffening": 5e-4, "linear": 2e-4}
LAG_SPREAD = 4e-4
SURGE = 0.06  # s in which the blood's surge at the upstroke dies away
# The wall may stiffen by these multiples of what the exponential law says. The first stands for a linear tube
# in which nothing flows. The spreads are the standard deviations of the multiple, with a cuff pressure and without.
MULTIPLES = np.linspace(0, 1.8, 10)
SPREAD_WITH_CUFF, SPREAD_WITHOUT = 0.25, 0.3
ANY_LAW = 0.1  # the prior share of walls that follow no exponential law


class WallFacts(NamedTuple):
    """What is known of the wall before the fit. SI units."""

    law: WallLaw
    pressure: tuple[float, float] | None  # systolic and diastolic
    diameter: float | None  # at diastole
    density: float
    joints: tuple[bool, bool] = (
        False,
        False,
    )  # whether a transition lies at the region's first, and its last line


UNKNOWN_WALL = WallFacts("stiffening", None, None, 1060.0)


class Stiffening(NamedTuple):
    """The `rise` ln(P_s / P_d), which is β times the `strain` at systole, and the `prior` of its `multiples`."""

    rise: float
    strain: float
    multiples: Floats
    prior: Floats
    lag: float  # an adult's seconds

    @classmethod
    def of(cls, wall: WallFacts, distension: float, rough_speed: float) -> "Stiffening":
        """Without a cuff, β = 2 ρ c² / P_d at a usual diastolic pressure. So a soft phantom hardly stiffens."""
        if wall.law == "linear":
            return cls(0.0, 0.0, np.zeros(1), np.ones(1), LAGS[wall.law])
        strain = USUAL_STRAIN if wall.diameter is None else min(distension / wall.diameter, 0.5)
        if wall.pressure is not None:
            rise = float(np.log(wall.pressure[0] / wall.pressure[1]))
        elif wall.diameter is None:
            rise = USUAL_RISE
        else:
            rise = float(
                np.clip(2 * wall.density * rough_speed**2 * strain / USUAL_DIASTOLIC, *RISES)
            )
        spread = SPREAD_WITHOUT if wall.pressure is None else SPREAD_WITH_CUFF
        exponential = np.exp(-0.5 * ((MULTIPLES - 1) / spread) ** 2)
        any_law = MULTIPLES <= 1
        prior = (1 - ANY_LAW) * exponential / exponential.sum() + ANY_LAW * any_law / any_law.sum()
        return cls(rise, strain, MULTIPLES, prior, LAGS[wall.law])

    def wall_speed(self, filling: Floats | float, multiple: Floats | float) -> Floats:
        """Over the diastolic speed: √(1 + ε) exp(β ε / 2). `filling` runs from 0 at diastole to 1 at systole."""
        exponential = np.sqrt(1 + self.strain * filling) * np.exp(
            multiple * self.rise * filling / 2
        )
        return np.where(multiple > 0, exponential, 1.0)

    def wave_speed(self, filling: Floats, step: float) -> Floats:
        """r as (time, multiple), for a `filling` that is sampled every `step` seconds of an adult's time.

        The blood adds its own speed. In a forward wave that is 2 c ε, and reflections soon take it away again.
        """
        kept = np.exp(-step / SURGE)
        surge = scipy.signal.lfilter([1.0, -1.0], [1.0, -kept], filling - filling[0])
        living = (
            self.wall_speed(filling[:, None], self.multiples) + 2 * self.strain * surge[:, None]
        )
        return np.where(self.multiples > 0, living, 1.0)
