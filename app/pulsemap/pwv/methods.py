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
    """One computation, which may serve several methods that share their work.

    Attributes
    ----------
    methods : dict of str to str
        Each method's key in the result document, and its name on screen.
    estimate : callable
        Takes a `Segment` with at least one included beat, and gives an `Estimate` for each key.
    reads_wall : bool
        Whether it reads the wall's law, pressure and diameter.
    """

    methods: dict[str, str]
    estimate: Callable[[Segment], dict[str, Estimate]]
    reads_wall: bool = False

    def run(self, segment: Segment) -> dict[str, Estimate]:
        """Estimate, and turn any fault into a refusal, so that the other estimators still run.

        Only `Cancelled` is passed on.

        Parameters
        ----------
        segment : Segment
            The region's map, the beats and the options.

        Returns
        -------
        dict of str to Estimate
            One for each key of `methods`.
        """
        try:
            return self.estimate(segment)
        except Cancelled:
            raise
        except Exception as error:
            log.exception("The estimator of %s failed", ", ".join(self.methods))
            fault = (
                f"This method met a fault of PulseMap's own ({type(error).__name__}): use "
                "another, and report it."
            )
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
    """Give every method the same invalid estimate, with `reasons` as sentences for the user.

    Returns
    -------
    dict of str to Estimate
        One for each key of `METHODS`.
    """
    return dict.fromkeys(METHODS, Estimate(reasons=reasons))
