import numpy as np
import pytest
from scipy import stats

from pulsemap.pwv.estimate import Estimate, pool
from pulsemap.pwv.features import FEATURES, find_features
from pulsemap.pwv.regression import regress
from tests.scenes import estimates, travelling, with_data

X = np.linspace(0, 0.038, 40)


def test_the_six_features_of_a_gaussian_are_where_calculus_puts_them():
    time, sigma, floor = np.arange(600) / 2000, 0.02, 0.01
    found = find_features(time, np.exp(-0.5 * ((time[:, None] - 0.2003) / sigma) ** 2) - floor, 64)

    def before_peak(share):
        return np.sqrt(-2 * np.log(floor + share * (1 - floor)))

    sigmas = [before_peak(0), before_peak(0.25), before_peak(0.5), 0, 1, np.sqrt(3)]
    assert [found[key][0] for key in FEATURES] == pytest.approx(
        0.2003 - sigma * np.array(sigmas), abs=3e-5
    )


@pytest.mark.parametrize("swept", [False, True])
@pytest.mark.parametrize("speed", [2.5, -5.0, 9.0])
def test_every_feature_times_a_clean_wave(speed, swept):
    found = estimates(travelling(speed, swept=swept))
    for key in FEATURES:
        assert found[key].direction * found[key].pwv == pytest.approx(speed, rel=0.01)
        assert found[key].r_squared > 0.99


def test_upsampling_smooths_the_staircase():
    coarse, fine = (
        estimates(travelling(6.0, rate=500.0), upsampling=n)["upstroke_50"].beats[0]
        for n in (1, 10)
    )
    assert coarse.r_squared < 0.95 < 0.995 < fine.r_squared


def test_the_regression_agrees_with_scipy():
    arrival = X / 5 + 2e-4 * np.sin(1e4 * X**1.1)
    estimate, peer = regress(X, X, arrival, 20, 1e-6), stats.linregress(X, arrival)
    assert (estimate.pwv, estimate.r_squared) == pytest.approx((1 / peer.slope, peer.rvalue**2))


def test_a_stray_line_is_left_out_and_marked():
    arrival = X / 5
    arrival[37] += 0.02
    estimate = regress(X, X, arrival, 20, 1e-4)
    assert estimate.pwv == pytest.approx(5)
    assert np.flatnonzero(~estimate.fit.used).tolist() == [37]


def test_arrivals_that_form_no_line_give_no_speed():
    estimate = regress(X, X, np.abs(X - 0.012) / 3, 20, 1e-4)
    assert estimate.pwv is None
    assert "r²" in estimate.reasons[0]


def test_lost_lines_are_named_as_poor_tracking():
    found = estimates(with_data(travelling(5.0), lambda data: data * (np.arange(32) % 3 == 0)))
    assert "Tracking is poor" in found["upstroke_50"].reasons[0]


def beat(speed, direction=1):
    return Estimate(
        pwv=speed, direction=direction, ci95=(speed - 0.1, speed + 0.1), r_squared=1.0, limit=20.0
    )


def test_pooling_gives_the_spread_and_lis_precision():
    pooled = pool((beat(4.5), None, beat(5.0), Estimate(reasons=("Lost.",)), beat(5.5)))
    assert (pooled.pwv, pooled.sd, pooled.precision_db, pooled.beats_used) == pytest.approx(
        (5, 0.5, 20, 3)
    )


@pytest.mark.parametrize(
    ("beats", "cause"),
    [
        ((beat(5), beat(5, -1)), "direction"),
        ((beat(3), beat(8)), "disagree by"),
        ((beat(5), Estimate(reasons=("Lost.",)), Estimate(reasons=("Lost.",))), "Only 1 of 3"),
    ],
)
def test_beats_that_do_not_agree_are_not_averaged(beats, cause):
    assert pool(beats).pwv is None
    assert cause in pool(beats).reasons[0]
