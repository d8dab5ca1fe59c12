import numpy as np

from pulsemap.pwv.methods import HEADLINE, METHODS
from tests.validation import tables
from tests.validation.page import Measured, misses
from tests.validation.sweeps import SWEEPS, summarise
from tests.validation.vessels import Outcome


def outcomes(*errors):
    return [
        Outcome(dict.fromkeys(METHODS, each), {} if np.isnan(each) else {HEADLINE: abs(each) < 0.05}, False, "reliable")
        for each in errors
    ]


def test_a_summary_is_of_the_valid_estimates():
    found = summarise([outcomes(0.01, 0.02, 0.11, np.nan)], HEADLINE)
    np.testing.assert_allclose(np.ravel(found), [0.75, 1.2, 2.0, 9.2, 2 / 3])


def test_a_level_that_is_mostly_refused_is_marked_and_left_out_of_the_bias():
    levels = [outcomes(0.01, 0.01), outcomes(-0.04, -0.04), outcomes(0.9, np.nan, np.nan)]
    assert "| Two-wave fit | −4† |" in tables.largest_bias(dict.fromkeys(SWEEPS, levels))


def test_poor_figures_fail_the_command():
    assert not list(misses(Measured(outcomes(*[0.01] * 19, 0.06), outcomes(0.1), {})))
    assert len(list(misses(Measured(outcomes(0.02, 0.06), outcomes(0.2), {})))) == 3
