"""The diastolic fit's two equations and its help across a joint, each against a closed form."""

import numpy as np
import pytest

from pulsemap.pwv.diastolic.curvature import curvature_signal
from pulsemap.pwv.diastolic.joints import share_diastolic_across_joints
from pulsemap.pwv.diastolic.shapes import BEND, TILT, split_into_shapes
from pulsemap.pwv.diastolic.slope import slope_signal
from pulsemap.pwv.diastolic.terms import Terms
from pulsemap.pwv.estimate import Estimate
from pulsemap.waves.wave_map import ready_made_map
from tests.scenes import map_scan


def test_both_equations_hold_for_a_wave_whose_every_level_has_its_own_speed():
    """A simple wave: the filling f travels at 5 exp(0.3 f) m/s."""
    time, x = np.arange(1200) / 2000, np.linspace(0, 0.02, 33)
    filling = np.zeros((time.size, x.size))
    for _ in range(30):
        since = time[:, None] - (x - 0.01) / (5 * np.exp(0.3 * filling))
        filling = np.exp(-0.5 * ((since - 0.3) / 0.04) ** 2)
    wave_map = ready_made_map(map_scan(5e-4 * np.gradient(filling, time, axis=0), x, time))
    shapes = split_into_shapes(wave_map, np.ones(x.size, bool), [slice(0, time.size)])
    terms = Terms(wave_map.time, [slice(0, time.size)], 1.0)
    ratio = np.exp(0.3 * filling[:, [16]])
    tilt = slope_signal(shapes, terms, ratio, 0.0) / 5
    bend = curvature_signal(shapes.twice[:, [BEND]], terms, ratio, 0.0) / 25
    for shape, expected in ((TILT, tilt[:, 0]), (BEND, bend[:, 0])):
        measured = shapes.velocity[:, shape]
        assert np.linalg.norm(measured - expected) < 0.03 * np.linalg.norm(measured)


@pytest.mark.parametrize("order", [1, -1])
def test_a_quarter_of_the_strain_means_twice_the_speed(order):
    """Bramwell and Hill. The stiff region's own speed is vague, so its neighbour's decides."""
    soft = Estimate(pwv=3.0, ci95=(2.95, 3.05), direction=1, detail=object())
    stiff = Estimate(pwv=7.0, ci95=(4.5, 11.0), direction=1, detail=object())
    step = order * np.log([0.25])
    helped = share_diastolic_across_joints([soft, stiff][::order], step, np.array([0.01]))
    assert [each.pwv for each in helped[::order]] == pytest.approx([3, 6], rel=0.01)
