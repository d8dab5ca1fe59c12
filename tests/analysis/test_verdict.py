from dataclasses import replace

import numpy as np
import pytest

from pulsemap import Settings, analyze
from pulsemap.simulate.scanner import simulate
from tests.scenes import SMALL, degraded, two_waves, with_data

CLEAN = degraded(two_waves(5.0, [(0.2, 0.1)], lines=64), noise=1e-4)


def verdict(scan, **settings):
    [region] = analyze(scan, Settings(**settings)).regions
    return region.verdict


def test_a_clean_scan_is_reliable():
    assert verdict(CLEAN) == ("reliable", ())


@pytest.mark.parametrize(
    ("scan", "settings", "cause"),
    [
        (degraded(CLEAN, noise=0.03), {}, "could be off by"),
        (
            with_data(CLEAN, lambda data: data * (np.arange(64) % 3 != 1)),
            {},
            "walls are unclear over 33 %",
        ),
        (with_data(CLEAN, lambda data: data * np.linspace(1, 1.8, 64)), {}, "add a transition"),
        (
            simulate(replace(SMALL, duration=0.6)),
            {"map_source": "anterior"},
            "use the distension map",
        ),
    ],
    ids=["noisy", "gaps", "tapering", "one wall"],
)
def test_each_doubt_is_named_with_its_remedy(scan, settings, cause):
    level, [reason] = verdict(scan, **settings)
    assert level == "doubtful"
    assert cause in reason
    assert ": " in reason


@pytest.mark.parametrize(
    ("factor", "lines", "settings", "cause"),
    [
        (1.2, 16, {"transitions": ()}, "The wall changes at 9.3 mm"),
        (1.2, 16, {"transitions": (0.004,)}, "The wall changes at 9.3 mm"),
        (0.5, 3, {}, "add a transition"),
        (2.0, 1, {}, "add a transition"),
    ],
    ids=["deleted", "moved", "too near the end to be found", "one line"],
)
def test_a_region_that_reaches_across_a_joint_is_not_reliable(factor, lines, settings, cause):
    even = degraded(two_waves(5.0, [(0.2, 0.1)], lines=64), gain_error=0.01, noise=1e-4)
    scan = with_data(even, lambda data: data * np.where(np.arange(64) < lines, factor, 1))
    region = analyze(scan, Settings(**settings)).regions[-1]
    for level, reasons in (region.verdict, region.headline.verdict):
        assert level == "doubtful"
        assert cause in " ".join(reasons)
