import json

import numpy as np
import pytest

from pulsemap import PulseMapError
from pulsemap.cli import main
from pulsemap.stiffness.static import fit_static
from tests.scenes import write_table

HEIGHTS = np.arange(0, 151, 10)  # mm of water, as in Nauleau's test
PRESSURE = 9.80665 * HEIGHTS


def diameters(speed):
    """Of a linear tube that is 8 mm wide, and has this speed, at the mean pressure."""
    return 8e-3 * (1 + (PRESSURE - PRESSURE.mean()) / (2 * 1000 * speed**2))


def test_a_table_gives_the_compliance_and_the_true_speed(tmp_path, capsys):
    write_table(
        tmp_path / "a.csv", {"Diameter [mm]": 1e3 * diameters(2.41), "Pressure [mmH2O]": HEIGHTS}
    )
    assert main(["static", str(tmp_path / "a.csv"), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["pwv_m_s"] == pytest.approx(2.41, rel=1e-4)
    assert found["compliance_mm2_per_kpa"] == pytest.approx(np.pi * 16 / 2.41**2, rel=1e-4)
    assert main(["analyze", str(tmp_path / "a.csv")]) == 1
    assert "pulsemap static" in capsys.readouterr().err


def test_several_places_give_a_mean_and_a_spread():
    found = fit_static(PRESSURE, np.column_stack([diameters(3.3), diameters(3.7)]), 1000.0)
    assert (found.pwv, found.pwv_sd) == pytest.approx((3.5, 0.2 * np.sqrt(2)))


@pytest.mark.parametrize(
    ("pressure", "diameter", "cause"),
    [
        (PRESSURE[:2], diameters(3)[:2], "three different"),
        (PRESSURE, diameters(3)[::-1], "does not grow"),
        (PRESSURE, np.full(16, 8e-3), "does not grow"),
        (PRESSURE, diameters(3) + 4e-4 * np.sin(HEIGHTS), "in a line"),
        (1e3 * PRESSURE, diameters(3), "units"),
    ],
)
def test_a_table_that_shows_no_elastic_tube_gives_no_number(pressure, diameter, cause):
    with pytest.raises(PulseMapError, match=cause):
        fit_static(pressure, diameter[:, None], 1000.0)
