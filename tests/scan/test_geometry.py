import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulsemap.core.errors import ScanError
from pulsemap.scan.geometry import Geometry

ANGLES = np.linspace(-0.4, 0.4, 65)
CURVED = Geometry.of(0.04 * np.sin(ANGLES), 1e-3, 1e-4, 300, 0.04 * (np.cos(ANGLES) - 1), ANGLES)


def test_samples_of_a_curved_array_lie_on_circles():
    x, z = CURVED.position(np.arange(65), 0.02)
    assert np.hypot(x - 0.04 * np.sin(0.4), z + 0.04) == pytest.approx(0.06)


@given(st.floats(0, 64), st.floats(1e-3, 0.03))
def test_locate_undoes_position(line, depth):
    found_line, found_depth = CURVED.locate(*CURVED.position(np.array(line), depth))
    assert found_line == pytest.approx(line, abs=0.01)
    assert found_depth == pytest.approx(depth, abs=3e-6)


def test_x_runs_from_the_first_line_however_the_probe_is_numbered():
    assert Geometry.of(np.array([0.01, 0.0, -0.02])).line_x == pytest.approx([0, 0.01, 0.03])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"line_x": np.array([0.0, 19.0, 38.0])}, "unit"),
        ({"line_x": np.array([0.0, 0.02, 0.01])}, "order"),
        ({"line_x": np.array([0.0, 0.01]), "line_angle": np.array([-20.0, 20.0])}, "radians"),
    ],
)
def test_impossible_coordinates_are_refused(arguments, cause):
    with pytest.raises(ScanError, match=cause):
        Geometry.of(**arguments)
