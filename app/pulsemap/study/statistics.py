"""Describing repeated measurements, and comparing two ways of measuring."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from pulsemap.pwv.estimate import precision


class Description(NamedTuple):
    """The SD is the sample's, and quartiles are interpolated linearly. None where there are too few values."""

    n: int
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    lower_quartile: float | None = None
    upper_quartile: float | None = None
    variation: float | None = None  # SD over mean, in per cent
    precision: float | None = None  # Li's: mean over SD, in decibels


def describe(values: Sequence[float]) -> Description:
    if not values:
        return Description(0)
    mean, sd = float(np.mean(values)), float(np.std(values, ddof=1)) if len(values) > 1 else None
    lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    variation = None if sd is None else 100 * sd / mean
    return Description(len(values), mean, sd, median, lower, upper, variation, precision(mean, sd))


class Agreement(NamedTuple):
    """Of the differences first − second. `p` is two-sided, by Wilcoxon's signed-rank test without the ties at zero."""

    n: int
    bias: float
    sd: float
    lower_limit: float
    upper_limit: float
    statistic: float | None
    p: float | None


def agreement(first: Sequence[float], second: Sequence[float]) -> Agreement:
    """Of two pairs or more."""
    differences = np.round(
        np.subtract(first, second), 12
    )  # or rounding would rank differences that are equal
    bias, sd = float(differences.mean()), float(differences.std(ddof=1))
    test = scipy.stats.wilcoxon(differences) if differences.any() else None
    ranks = (None, None) if test is None else (float(test.statistic), float(test.pvalue))
    return Agreement(differences.size, bias, sd, bias - 1.96 * sd, bias + 1.96 * sd, *ranks)
