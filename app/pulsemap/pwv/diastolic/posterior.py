"""Weighing the slope against the curvature.

Each has its noise, and an error of its own that no amount of data removes. Both are given heavy tails, so that when the
two disagree the more precise one prevails, and the interval widens.
"""

from typing import NamedTuple

import numpy as np
import scipy

from pulsemap.core.arrays import Floats
from pulsemap.pwv.diastolic.wall_law import Stiffening

SPEEDS = np.geomspace(0.8, 40.0, 600)  # m/s
USUAL_SPEED = 6.0  # m/s
SPEED_SPREAD = 1.0  # the standard deviation of its logarithm: a prior that says next to nothing
AT_JOINT = 0.15  # the slope's further error where the pulse runs into a transition, whose reflection has no delay
TAILS = 4.0  # degrees of freedom of Student's t
MOST_EVIDENCE = 5.0  # the logarithm of the odds between two stiffenings that a scan can give
TRUST = 0.15  # the power to which the evidence for a stiffening is raised


class Reading(NamedTuple):
    """What one kind of evidence says. The arrays have one value for each multiple of the wall's stiffening."""

    value: Floats
    error: Floats  # the standard error that noise causes
    evidence: Floats  # the logarithm of how well each multiple fits
    doubt: float = 0.0  # a further standard error, as a share of the speed, that reflections cause


class Errors(NamedTuple):
    """What is left when there is no noise, as shares of the speed."""

    slope_bias: float
    slope: float
    curvature_bias: float
    curvature: float
    shared: float  # by both, such as the blood's speed at diastole


# Learnt on simulated patients. Blood flow and viscosity carry the foot along, so the slope reads high.
LIVING = Errors(0.055, 0.02, 0.025, 0.02, 0.015)
LINEAR = Errors(0.0, 0.02, 0.0, 0.01, 0.005)


class Belief(NamedTuple):
    """A probability for each of the `SPEEDS`."""

    probability: Floats

    def quantile(self, share: float) -> float:
        below = np.cumsum(self.probability) - self.probability / 2
        return float(np.exp(np.interp(share, below, np.log(SPEEDS))))

    @property
    def median(self) -> float:
        return self.quantile(0.5)

    @property
    def interval(self) -> tuple[float, float]:
        return self.quantile(0.025), self.quantile(0.975)


class Posterior(NamedTuple):
    """What the `slope` says alone, what the `curvature` says alone, and what `both` say."""

    slope: Belief
    curvature: Belief
    both: Belief
    joint: Floats  # (speed, multiple of the stiffening)
    rightward: float  # the probability that the pulse travels towards the last line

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
    """From the readings of ±1 / c and of 1 / c². `joints` says at which ends of the region a transition lies."""
    living = stiffening.multiples > 0
    slowness = 1 / (SPEEDS[:, None] * (1 + living * errors.slope_bias))
    towards_first, towards_last = (
        np.linalg.norm([errors.slope, slope.doubt, AT_JOINT * each]) for each in joints
    )
    right = _likelihood(slope, slowness, float(towards_last))
    left = _likelihood(slope, -slowness, float(towards_first))
    q = 1 / (SPEEDS[:, None] * (1 + living * errors.curvature_bias)) ** 2
    bent = _likelihood(curvature, q, 2 * errors.curvature)
    bent *= _tempered(curvature.evidence)
    prior = (
        np.exp(-0.5 * (np.log(SPEEDS / USUAL_SPEED) / SPEED_SPREAD) ** 2)[:, None]
        * stiffening.prior
    )

    def spread(weight: Floats) -> Floats:
        cells = errors.shared / np.log(SPEEDS[1] / SPEEDS[0])
        wider = scipy.ndimage.gaussian_filter1d(prior * weight, cells, axis=0, mode="constant")
        return np.asarray(wider / wider.sum())

    joint = spread((right + left) * bent)
    slope_alone, curvature_alone = (
        Belief(spread(each).sum(axis=1)) for each in (right + left, bent)
    )
    rightward = float(np.sum(prior * right * bent) / np.sum(prior * (right + left) * bent))
    return Posterior(slope_alone, curvature_alone, Belief(joint.sum(axis=1)), joint, rightward)


def _tempered(evidence: Floats) -> Floats:
    """How likely each multiple of the stiffening is, from the logarithm of its fit.

    Blood flow mimics a change of stiffness, so even a scan without noise tells the multiples apart only so far.
    The first, a linear tube, has no flow, and its fit counts in full.
    """
    if evidence.size == 1:
        return np.ones(1)
    trusted = TRUST * (evidence - evidence[1:].max())
    trusted[1:] *= MOST_EVIDENCE / max(float(np.ptp(trusted[1:])), MOST_EVIDENCE)
    return np.asarray(np.exp(trusted - trusted.max()))


def _likelihood(reading: Reading, expected: Floats, own_error: float) -> Floats:
    """(speed, multiple), for the values that the reading would have without any error."""
    spread = np.hypot(reading.error, own_error * expected)
    return np.asarray(
        (1 + ((reading.value - expected) / spread) ** 2 / TAILS) ** (-(TAILS + 1) / 2) / spread
    )
