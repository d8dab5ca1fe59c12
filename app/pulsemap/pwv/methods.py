"""The table of estimators."""

from collections.abc import Callable
from typing import NamedTuple

from pulsemap.pwv.estimate import Estimate, Segment
from pulsemap.pwv.features import FEATURES, estimate_features
from pulsemap.pwv.limits import why_no_transit


class Estimator(NamedTuple):
    """One computation, which may serve several methods that share their work."""

    methods: dict[str, str]  # key in the result document, and name on screen
    estimate: Callable[[Segment], dict[str, Estimate]]  # called only with at least one included beat


ESTIMATORS = (Estimator(FEATURES, estimate_features),)
METHODS = {key: name for estimator in ESTIMATORS for key, name in estimator.methods.items()}
HEADLINE = "upstroke_50"


def refuse_all(*reasons: str) -> dict[str, Estimate]:
    return dict.fromkeys(METHODS, Estimate(reasons=reasons))


def estimate_all(segment: Segment, no_beats: str | None) -> dict[str, Estimate]:
    """Every method's estimate. `no_beats` says why no beat is included, if none is."""
    reasons = [reason for reason in (why_no_transit(segment.wave_map), no_beats) if reason]
    if reasons:
        return refuse_all(*reasons)
    return {key: estimate for estimator in ESTIMATORS for key, estimate in estimator.estimate(segment).items()}
