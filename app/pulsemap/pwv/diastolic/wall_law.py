"""How the speed rises through a beat, as the wall stiffens and the blood carries the wave along."""

from typing import Literal, NamedTuple

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.core.units import MMHG

WallLaw = Literal["stiffening", "linear"]
USUAL_DIASTOLIC = 80 * MMHG
USUAL_RISE = 0.5  # ln(systolic / diastolic pressure)
RISES = (0.0, 1.0)  # the range of a rise that is worked out from the speed
USUAL_STRAIN = 0.08
# Seconds by which a viscous wall lags its pressure: the usual value by its law, and the standard
# deviation.
LAGS: dict[WallLaw, float] = {"stiffening": 5e-4, "linear": 2e-4}
LAG_SPREAD = 4e-4
SURGE = 0.06  # s in which the blood's surge at the upstroke dies away
# The wall may stiffen by these multiples of what the exponential law says. The first stands for a
# linear tube in which nothing flows. The spreads are the standard deviations of the multiple, with
# a cuff pressure and without.
MULTIPLES = np.linspace(0, 1.8, 10)
SPREAD_WITH_CUFF = 0.25
SPREAD_WITHOUT = 0.3
ANY_LAW = 0.1  # the prior share of walls that follow no exponential law


class WallFacts(NamedTuple):
    """What is known of the wall before the fit.

    Attributes
    ----------
    law : WallLaw
        "stiffening" for an artery, or "linear" for a tube whose speed does not rise with pressure.
    pressure : tuple[float, float] or None
        Systolic and diastolic (Pa).
    diameter : float or None
        At diastole (m).
    density : float
        Of the blood (kg/m³).
    joints : tuple[bool, bool]
        Whether a transition lies at the region's first line, and at its last.
    """

    law: WallLaw
    pressure: tuple[float, float] | None
    diameter: float | None
    density: float
    joints: tuple[bool, bool] = (False, False)


UNKNOWN_WALL = WallFacts("stiffening", None, None, 1060.0)


class Stiffening(NamedTuple):
    """How far the wall stiffens from diastole to systole.

    Attributes
    ----------
    rise, strain : float
        ln(P_s / P_d), and the strain at systole. The first is β times the second.
    multiples, prior : ndarray
        (multiple,) the factors on `rise` that are tried, and the probability of each.
    lag : float
        The viscous lag, in an adult's seconds.
    """

    rise: float
    strain: float
    multiples: Floats
    prior: Floats
    lag: float

    @classmethod
    def of(cls, wall: WallFacts, distension: float, rough_speed: float) -> "Stiffening":
        """Work out the stiffening from what is known of the wall.

        Without a cuff, β = 2 ρ c² / P_d at a usual diastolic pressure. So a soft phantom hardly
        stiffens.

        Parameters
        ----------
        wall : WallFacts
            Its law, pressure and diameter.
        distension : float
            From diastole to systole (m).
        rough_speed : float
            A first estimate of c (m/s).

        Returns
        -------
        Stiffening
            With the single multiple 0 for a linear wall.
        """
        if wall.law == "linear":
            return cls(0.0, 0.0, np.zeros(1), np.ones(1), LAGS[wall.law])
        strain = USUAL_STRAIN if wall.diameter is None else min(distension / wall.diameter, 0.5)
        if wall.pressure is not None:
            systolic, diastolic = wall.pressure
            rise = float(np.log(systolic / diastolic))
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
        """Compute the wall's speed over the diastolic one: √(1 + ε) exp(β ε / 2).

        Parameters
        ----------
        filling : ndarray or float
            From 0 at diastole to 1 at systole.
        multiple : ndarray or float
            The factor on β. It broadcasts with `filling`.

        Returns
        -------
        ndarray
            The ratio, which is 1 where the multiple is 0.
        """
        from_widening = np.sqrt(1 + self.strain * filling)
        exponential = from_widening * np.exp(multiple * self.rise * filling / 2)
        return np.where(multiple > 0, exponential, 1.0)

    def wave_speed(self, filling: Floats, step: float) -> Floats:
        """Compute r, the wave's speed over the diastolic one, with the blood's own speed.

        In a forward wave the blood adds 2 c ε, and reflections soon take that away again.

        Parameters
        ----------
        filling : ndarray
            (time,) from 0 at diastole to 1 at systole.
        step : float
            Between samples, in an adult's seconds.

        Returns
        -------
        ndarray
            (time, multiple).
        """
        kept = np.exp(-step / SURGE)
        surge = scipy.signal.lfilter([1.0, -1.0], [1.0, -kept], filling - filling[0])
        living = (
            self.wall_speed(filling[:, None], self.multiples) + 2 * self.strain * surge[:, None]
        )
        return np.where(self.multiples > 0, living, 1.0)
