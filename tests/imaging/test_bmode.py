from dataclasses import replace

import numpy as np
import pytest

from pulsemap.imaging.bmode import BMode
from pulsemap.imaging.raster import Raster
from pulsemap.simulate.scanner import simulate
from tests.scenes import SMALL, with_data


def test_a_tenth_of_the_amplitude_is_twenty_decibels_down():
    scan = simulate(replace(SMALL, duration=0.002))
    tone = np.cos(np.pi / 2 * np.arange(scan.geometry.samples))
    scan = with_data(
        scan, lambda data: np.broadcast_to(np.array([1000, 100])[:, None, None] * tone, data.shape)
    )
    loud, quiet = BMode(scan).decibels(scan.read(0, 2))[:, 0, 100:-100]
    assert loud - quiet == pytest.approx(20, abs=0.01)
    assert np.ptp(loud) < 0.3


def test_scan_conversion_puts_each_sample_of_a_curved_array_in_its_place():
    geometry = replace(SMALL, probe_radius=0.05, lines=96).geometry
    x, z = geometry.position(np.arange(96)[:, None], geometry.depths)
    raster = Raster(geometry, np.linspace(-0.01, 0.05, 70), np.linspace(0, 0.025, 50))
    expected = raster.x + 2 * raster.z[:, None]
    assert 0.4 < raster.inside.mean() < 0.9
    assert raster.resample(x + 2 * z)[raster.inside] == pytest.approx(
        expected[raster.inside], abs=5e-6
    )
