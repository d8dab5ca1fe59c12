from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from pulsemap.imaging.field import by_correlation, has_field, velocity_field
from pulsemap.simulate.scanner import simulate
from tests.scenes import SMALL


@pytest.mark.parametrize("phased", [False, True])
@pytest.mark.parametrize("kind", ["rf", "iq"])
def test_the_field_is_the_simulated_walls_own_velocity(kind, phased):
    scene = replace(SMALL, kind=kind, lines=21, duration=0.2)
    frame = int(scene.distension(derivative=1)[:, 10].argmax())
    field = velocity_field(simulate(scene), frame, phased, 1.5e-3, 2e-3)
    for outward in (-1, 1):
        sample = (scene.depth + outward * 4.2e-3) / scene.geometry.depth_step
        found = field.shift[:, round((sample - field.first) / field.hop)]
        boundary = scene.distension(derivative=1)[frame].mean() / 2
        radius = (scene.diameter + scene.distension()[frame].mean()) / 2
        layer = boundary * radius / 4.2e-3  # tissue keeps its volume
        assert found.mean() == pytest.approx(outward * layer, rel=0.03)


@pytest.mark.parametrize(("lines", "samples", "window"), [(1, 40, 9), (17, 211, 60), (33, 97, 200)])
def test_each_window_matches_a_plain_correlation_however_bright_its_neighbours(
    lines, samples, window
):
    rng = np.random.default_rng(0)
    a = rng.standard_normal((lines, samples)) * np.where(np.arange(samples) < 20, 1e4, 1)
    b = np.roll(a, 1, axis=1) + 0.2 * rng.standard_normal(a.shape)
    field = by_correlation(a, b, window, 3)
    size = round(2 * (field.first - 3) + 1)
    one = sliding_window_view(a[:, 3:-3], size, axis=1)[:, :: field.hop]
    others = [
        sliding_window_view(b[:, lag : samples - 6 + lag], size, axis=1)[:, :: field.hop]
        for lag in (3, 4, 5)
    ]
    before, peak, after = (
        (one * each).sum(-1) / np.sqrt((one**2).sum(-1) * (each**2).sum(-1)) for each in others
    )
    frequency = np.arccos((before + after) / (2 * peak))
    assert field.shift == pytest.approx(
        1 + np.arctan((after - before) / (2 * peak * np.sin(frequency))) / frequency, abs=1e-4
    )


def test_there_is_no_field_where_it_would_alias_or_there_is_no_phase():
    assert [
        has_field(simulate(replace(SMALL, duration=0.1, **changes)))
        for changes in ({}, {"frame_rate": 50.0}, {"kind": "bmode"})
    ] == [True, False, False]
