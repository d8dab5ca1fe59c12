import numpy as np

from pulsemap.pwv.methods import HEADLINE, METHODS
from tests.validation import living, tables
from tests.validation.page import Measured, misses
from tests.validation.sweeps import SWEEPS, summarise
from tests.validation.vessels import Outcome


def outcomes(*errors):
    return [
        Outcome(
            dict.fromkeys(METHODS, each),
            {} if np.isnan(each) else dict.fromkeys(METHODS, abs(each) < 0.05),
            False,
            "reliable",
        )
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


def patients(*speeds):
    """Whose true speed is 5 m/s, each with an interval of 10 % to either side."""
    readings = [living.Reading.of(each, each and (0.9 * each, 1.1 * each), 5.0) for each in speeds]
    return [
        living.Examined("carotid", "reliable", {"Headline": each}, 0.01, True, False)
        for each in readings
    ]


def test_a_refused_patient_counts_against_the_median_and_the_command():
    few = patients(5.1, 5.2, 6.0, None, None)
    assert "| Headline | 3 of 5 | 20.0 % | 4.0 % | 20.0 % | 67 % | 10 % |" in living.fields(few)[
        "by_method"
    ].replace("\xa0", " ")
    assert len(list(living.misses(few))) == 2
    assert not list(living.misses(patients(*[5.1] * 19, 6.0)))
