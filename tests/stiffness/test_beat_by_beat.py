from dataclasses import replace

import numpy as np
import pytest

from pulsemap import Settings, analyze, open_scan, result_document
from pulsemap.core.units import MMHG
from pulsemap.simulate.scanner import simulate
from pulsemap.simulate.tube import Tube
from tests.scenes import (
    SCREEN_PIXEL,
    SMALL,
    screen_pictures,
    wall_waveform,
    waveform_table,
    write_table,
    write_video,
)

CUFF = (120 * MMHG, 80 * MMHG)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "wall.csv"


def stiffness(path, **settings):
    return analyze(open_scan(path), Settings(**settings)).stiffness


def test_a_waveform_and_a_cuff_give_the_worked_example_in_every_beat(path):
    found = stiffness(waveform_table(path, pressure=False), pressure=CUFF)
    assert (found.pressure_source, found.beats_used, found.cautions) == ("cuff", 4, ())
    for beat in found.beats[:4]:
        assert (beat.indices.beta, beat.locus.pwv.min(), beat.locus.pwv.max()) == pytest.approx(
            (4.055, 4.517, 5.802), rel=0.005
        )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("viscosity", "rate"), [(0.3, 1000.0), (1.2, 1000.0), (0.8, 200.0)])
def test_a_noisy_viscoelastic_wall_gives_its_viscosity_and_both_speeds_agree(
    path, viscosity, rate, seed
):
    found = stiffness(waveform_table(path, viscosity=viscosity, rate=rate, noise=3.0, seed=seed))
    assert found.pressure_source == "waveform"
    assert found.mean.viscosity == pytest.approx(viscosity * MMHG / 1e-3, rel=0.05)
    assert found.mean.reference_difference < 0.05
    assert found.mean.beta == pytest.approx(4, abs=0.07)
    assert found.mean.reference_pwv_diastolic == pytest.approx(
        np.sqrt(80 * MMHG * 4 / 2120), rel=0.02
    )


@pytest.mark.parametrize("rate", [200.0, 1000.0, 5000.0])
@pytest.mark.parametrize("noise", [5.0, 30.0])
def test_noise_in_a_finely_sampled_diameter_hides_no_beat_and_its_bias_is_flagged(
    path, noise, rate
):
    found = stiffness(waveform_table(path, pressure=False, rate=rate, noise=noise), pressure=CUFF)
    assert found.beats_used == 4
    assert (
        found.mean.beta == pytest.approx(4.055, rel=0.03) or "Noise may add" in found.cautions[-1]
    )


def test_removing_the_viscosity_closes_the_loop(path):
    loop = stiffness(waveform_table(path, viscosity=1.0)).beats[1].loop
    elastic = 80 * MMHG * np.exp(4 * (loop.diameter / 6e-3 - 1))
    assert np.abs(loop.pressure - elastic).max() > 5 * MMHG
    assert loop.elastic == pytest.approx(elastic, abs=0.3 * MMHG)


def test_a_linear_wall_parts_the_reference_from_the_model(path):
    time, diameter, _ = wall_waveform()
    write_table(
        path,
        {
            "time (s)": time,
            "diameter (m)": diameter,
            "pressure (Pa)": 1e4 + 1e7 * (diameter - 6e-3),
        },
    )
    found = stiffness(path).mean
    assert found.reference_pwv_diastolic == pytest.approx(np.sqrt(6e-3 * 1e7 / 2120), rel=0.002)
    assert found.reference_difference > 0.3


def test_scaling_from_the_arm_finds_the_local_systolic_pressure(path):
    time, _, pressure = wall_waveform()
    mean = pressure[(time >= 0.15) & (time < 2.63)].mean()
    waveform_table(path, pressure=False)
    found = stiffness(
        path, pressure=(135 * MMHG, 80 * MMHG), mean_pressure=mean, scale_pressure=True
    )
    assert found.pressure_source == "cuff, scaled from the arm"
    assert found.mean.systolic_pressure == pytest.approx(pressure.max(), abs=0.7 * MMHG)
    assert found.mean.beta == pytest.approx(4, rel=0.015)


@pytest.mark.parametrize(
    ("offset", "cause"), [(0.015, "leads the pressure"), (0.3, "offset"), (9.0, "does not cover")]
)
def test_a_pressure_that_is_out_of_step_is_noticed(path, offset, cause):
    found = stiffness(waveform_table(path), signal_offset=offset)
    assert cause in " ".join(found.reasons + found.cautions)


@pytest.mark.parametrize("duration", [0.25, 0.45, 0.6])
def test_less_than_a_whole_beat_gives_no_number(path, duration):
    found = stiffness(waveform_table(path, duration=duration), pressure=CUFF)
    assert (found.mean.beta, found.mean.strain) == (None, None)
    assert "whole beat" in found.reasons[0]


@pytest.mark.parametrize("period", [0.6, 1.0, 1.3])
def test_exactly_one_smooth_beat_from_its_foot_is_whole(path, period):
    time = np.arange(0, period, 0.002)
    write_table(
        path, {"time (s)": time, "diameter (mm)": 6 + 0.6 * np.sin(np.pi * time / period) ** 2}
    )
    assert stiffness(path, pressure=CUFF).mean.beta == pytest.approx(4.055, rel=0.005)


@pytest.mark.parametrize(
    ("noise", "cause"), [(0.0, "flat"), (0.004, "No pulse"), (0.05, "No pulse")]
)
@pytest.mark.parametrize("seed", range(3))
def test_a_flat_waveform_gives_no_number(path, noise, cause, seed):
    diameter = 6 + noise * np.random.default_rng(seed).standard_normal(3000)
    found = stiffness(
        write_table(path, {"time (ms)": np.arange(3000), "diameter (mm)": diameter}), pressure=CUFF
    )
    assert found.mean.beta is None
    assert cause in found.reasons[0]


@pytest.mark.parametrize("unit", ["Pa", "kPa"])
def test_a_waveform_in_the_wrong_unit_gives_no_number(path, unit):
    time, diameter, pressure = wall_waveform()
    found = stiffness(
        write_table(
            path, {"time (s)": time, "diameter (m)": diameter, f"P ({unit})": pressure / MMHG}
        )
    )
    assert found.mean.beta is None
    assert "check the unit" in found.reasons[0]


def test_an_ordinary_clip_ends_in_a_stiffness(tmp_path):
    with open_scan(
        write_video(tmp_path / "a.mp4", screen_pictures()), pixel_size=SCREEN_PIXEL
    ) as scan:
        found = analyze(scan, Settings(pressure=CUFF)).stiffness
    assert found.mean.beta == pytest.approx(
        np.log(1.5) * SMALL.diameter / np.ptp(SMALL.distension()), rel=0.06
    )


def test_each_region_has_its_own_stiffness_and_modulus():
    scene = replace(
        SMALL, tube=Tube((5.0, 7.0), (0.019,)), lines=64, frame_rate=1600.0, duration=0.72
    )
    document = result_document(
        analyze(simulate(scene), Settings(pressure=CUFF, wall_thickness=0.8e-3, wall_law="linear"))
    )
    soft, stiff = document["regions"]
    assert stiff["stiffness"]["beta"] / soft["stiffness"]["beta"] == pytest.approx(
        (7 / 5) ** 2, rel=0.05
    )
    assert document["stiffness"]["beta"] is None
    modulus = soft["estimates"]["diastolic"]["youngs_modulus_kpa"]["moens_korteweg"]
    assert modulus == pytest.approx(1060 * 6.4 * 25 / 0.8 / 1e3, rel=0.1)
