"""Weighing the slope against the curvature.

Each has its noise, and an error of its own that no amount of data removes. Both are given heavy
tails, so that when the two disagree the more precise one prevails, and the interval widens.
"""

from typing import NamedTuple

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.pwv.diastolic.wall_law import Stiffening

SPEEDS = np.geomspace(0.8, 40.0, 600)  # m/s
USUAL_SPEED = 6.0  # m/s
SPEED_SPREAD = 1.0  # the standard deviation of its logarithm: a prior that says next to nothing
# The slope's further error where the pulse runs into a transition, whose reflection has no delay.
AT_JOINT = 0.15
TAILS = 4.0  # degrees of freedom of Student's t
MOST_EVIDENCE = 5.0  # the logarithm of the odds between two stiffenings that a scan can give
TRUST = 0.15  # the power to which the evidence for a stiffening is raised


class Reading(NamedTuple):
    """What the slope or the curvature says, for each multiple of the wall's stiffening.

    Attributes
    ----------
    value : ndarray
        (multiple,) ±1 / c (s/m) from the slope, or 1 / c² (s²/m²) from the curvature.
    error : ndarray
        (multiple,) the standard error that noise causes, in the same unit.
    evidence : ndarray
        (multiple,) the logarithm of how well each multiple fits.
    doubt : float
        A further standard error that reflections cause, as a share of the speed.
    """

    value: Floats
    error: Floats
    evidence: Floats
    doubt: float = 0.0


class Errors(NamedTuple):
    """The errors that are left when there is no noise, as shares of the speed.

    Attributes
    ----------
    slope_bias, curvature_bias : float
        By how much each reads high in a living artery.
    slope, curvature : float
        The standard error of each.
    shared : float
        A standard error that both share, such as from the blood's speed at diastole.
    """

    slope_bias: float
    slope: float
    curvature_bias: float
    curvature: float
    shared: float


# Learnt on simulated patients. Blood flow and viscosity carry the foot along, so the slope reads
# high.
LIVING = Errors(0.055, 0.02, 0.025, 0.02, 0.015)
LINEAR = Errors(0.0, 0.02, 0.0, 0.01, 0.005)


class SpeedDistribution(NamedTuple):
    """A probability distribution of the diastolic speed.

    Attributes
    ----------
    probability : ndarray
        (speed,) for each of `SPEEDS`, summing to 1.
    """

    probability: Floats

    def quantile(self, share: float) -> float:
        """Find the speed below which a share of the probability lies.

        Parameters
        ----------
        share : float
            From 0 to 1.

        Returns
        -------
        float
            In m/s.
        """
        below = np.cumsum(self.probability) - self.probability / 2
        return float(np.exp(np.interp(share, below, np.log(SPEEDS))))

    @property
    def median(self) -> float:
        """The median speed (m/s)."""
        return self.quantile(0.5)

    @property
    def interval(self) -> tuple[float, float]:
        """The central 95 % interval (m/s)."""
        return self.quantile(0.025), self.quantile(0.975)


class Posterior(NamedTuple):
    """What is known of the speed after the fit.

    Attributes
    ----------
    slope, curvature, both : SpeedDistribution
        From the slope alone, from the curvature alone, and from both.
    joint : ndarray
        (speed, multiple) the probability of each speed and stiffening, from both.
    rightward : float
        The probability that the pulse travels towards the last line.
    """

    slope: SpeedDistribution
    curvature: SpeedDistribution
    both: SpeedDistribution
    joint: Floats
    rightward: float

    @property
    def slope_weight(self) -> float:
        """The slope's share in the result, from 0 to 1, by the widths of the two intervals."""
        slope, curvature = (
            np.ptp(np.log(each.interval)) ** -2 for each in (self.slope, self.curvature)
        )
        return float(slope / (slope + curvature))


def weigh(
    slope: Reading,
    curvature: Reading,
    stiffening: Stiffening,
    errors: Errors,
    joints: tuple[bool, bool],
) -> Posterior:
    """Multiply the two likelihoods and the priors, over speed, stiffening and direction.

    Parameters
    ----------
    slope, curvature : Reading
        The readings of ±1 / c and of 1 / c².
    stiffening : Stiffening
        Gives the multiples and their prior.
    errors : Errors
        `LIVING` or `LINEAR`.
    joints : tuple[bool, bool]
        Whether a transition lies at the region's first line, and at its last.

    Returns
    -------
    Posterior
        On the grid of `SPEEDS`.
    """
    living = stiffening.multiples > 0
    slowness = 1 / (SPEEDS[:, None] * (1 + living * errors.slope_bias))
    first_diameter, at_last = (AT_JOINT if joint else 0.0 for joint in joints)
    towards_first = np.linalg.norm([errors.slope, slope.doubt, first_diameter])
    towards_last = np.linalg.norm([errors.slope, slope.doubt, at_last])
    right = _likelihood(slope, slowness, float(towards_last))
    left = _likelihood(slope, -slowness, float(towards_first))
    q = 1 / (SPEEDS[:, None] * (1 + living * errors.curvature_bias)) ** 2
    bent = _likelihood(curvature, q, 2 * errors.curvature)
    bent *= _tempered(curvature.evidence)
    speed_prior = np.exp(-0.5 * (np.log(SPEEDS / USUAL_SPEED) / SPEED_SPREAD) ** 2)
    prior = speed_prior[:, None] * stiffening.prior

    def spread(weight: Floats) -> Floats:
        cells = errors.shared / np.log(SPEEDS[1] / SPEEDS[0])
        wider = scipy.ndimage.gaussian_filter1d(prior * weight, cells, axis=0, mode="constant")
        return np.asarray(wider / wider.sum())

    joint = spread((right + left) * bent)
    slope_alone = SpeedDistribution(spread(right + left).sum(axis=1))
    curvature_alone = SpeedDistribution(spread(bent).sum(axis=1))
    rightward = float(np.sum(prior * right * bent) / np.sum(prior * (right + left) * bent))
    return Posterior(
        slope_alone, curvature_alone, SpeedDistribution(joint.sum(axis=1)), joint, rightward
    )


def _tempered(evidence: Floats) -> Floats:
    """How likely each multiple of the stiffening is, from the logarithm of its fit.

    Blood flow mimics a change of stiffness, so even a scan without noise tells the multiples apart
    only so far. The first, a linear tube, has no flow, and its fit counts in full.
    """
    if evidence.size == 1:
        return np.ones(1)
    trusted = TRUST * (evidence - evidence[1:].max())
    trusted[1:] *= MOST_EVIDENCE / max(float(np.ptp(trusted[1:])), MOST_EVIDENCE)
    return np.asarray(np.exp(trusted - trusted.max()))


def _likelihood(reading: Reading, expected: Floats, own_error: float) -> Floats:
    """Student's t as (speed, multiple), about the values `expected` without any error."""
    spread = np.hypot(reading.error, own_error * expected)
    squared_miss = ((reading.value - expected) / spread) ** 2
    return np.asarray((1 + squared_miss / TAILS) ** (-(TAILS + 1) / 2) / spread)
