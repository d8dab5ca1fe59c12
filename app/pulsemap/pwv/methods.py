"""The table of estimators."""

import logging
from collections.abc import Callable
from typing import NamedTuple

from pulsemap.core.progress import Cancelled
from pulsemap.pwv.array.baselines import BASELINES, estimate_baselines
from pulsemap.pwv.array.estimator import ARRAY, estimate_array
from pulsemap.pwv.correlation import CORRELATION, estimate_correlation
from pulsemap.pwv.diastolic.estimator import DIASTOLIC, estimate_diastolic
from pulsemap.pwv.estimate import Estimate, Segment, refusal
from pulsemap.pwv.features import FEATURES, estimate_features
from pulsemap.pwv.phase import PHASE, estimate_phase
from pulsemap.pwv.two_wave.estimator import PARTS, WHOLE, estimate_parts, estimate_whole

log = logging.getLogger(__name__)


class Estimator(NamedTuple):
    """One computation, which may serve several methods that share their work."""

    methods: dict[str, str]  # key in the result document, and name on screen
    estimate: Callable[
        [Segment], dict[str, Estimate]
    ]  # called only with at least one included beat
    reads_wall: bool = False  # whether it reads the wall's law, pressure and diameter

    def run(self, segment: Segment) -> dict[str, Estimate]:
        """A fault in one estimator is reported as its reason, and leaves the others standing."""
        try:
            return self.estimate(segment)
        except Cancelled:
            raise
        except Exception as error:
            log.exception("The estimator of %s failed", ", ".join(self.methods))
            fault = f"This method met a fault of PulseMap's own ({type(error).__name__}): use another, and report it."
            return dict.fromkeys(self.methods, refusal(fault))


ESTIMATORS = (
    Estimator(DIASTOLIC, estimate_diastolic, reads_wall=True),  # the headline comes first
    Estimator(WHOLE, estimate_whole),  # and this second, because the next starts from it
    Estimator(PARTS, estimate_parts),
    Estimator(FEATURES, estimate_features),
    Estimator(CORRELATION, estimate_correlation),
    Estimator(PHASE, estimate_phase),
    Estimator(ARRAY, estimate_array),
    Estimator(BASELINES, estimate_baselines),
)
HEADLINE_FIRST = {key: name for estimator in ESTIMATORS for key, name in estimator.methods.items()}
# Files list the headline last, which keeps every other method in the row where programs expect it.
METHODS = {key: name for key, name in HEADLINE_FIRST.items() if key not in DIASTOLIC} | DIASTOLIC
HEADLINE = "diastolic"
WHOLE_BEAT = "two_wave"
CONVENTIONAL = "upstroke_50"
PENDING = Estimate(reasons=("It is still being computed.",))


def refuse_all(*reasons: str) -> dict[str, Estimate]:
    return dict.fromkeys(METHODS, Estimate(reasons=reasons))
