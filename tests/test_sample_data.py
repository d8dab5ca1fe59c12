"""The committed sample files, and freshly made ones, against the true values in their README."""

import json
import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from pulsemap.cli import main
from pulsemap.simulate.samples import SAMPLES

ROOT = Path(__file__).parent.parent
README = (ROOT / "sample_data/README.md").read_text(encoding="utf-8")


def row(name):
    """The words of the file's command, and the numbers among its true values."""
    _, _, _, command, truths, _ = re.search(rf"^\| `{name}`.*", README, re.MULTILINE)[0].split("|")
    numbers = [float(each) for each in re.findall(r"[\d.]+", truths)]
    return shlex.split(command.strip(" `"))[1:], numbers


def test_the_stated_values_are_the_simulated_ones():
    scene = SAMPLES["carotid"].scene
    speeds = scene.pulse.diastolic_speed, scene.pulse.systolic_speed
    assert row("carotid-map.h5")[1] == pytest.approx(speeds, abs=0.005)
    sizes = 1e3 * scene.diameter, 1e3 * scene.diameter * scene.pulse.distension
    assert row("carotid-cine.dcm")[1] == pytest.approx(sizes, abs=0.0005)


@pytest.mark.parametrize("fresh", [False, True], ids=["committed", "made again"])
def test_each_command_gives_the_true_values(fresh, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path if fresh else ROOT)
    if fresh:
        Path("sample_data").mkdir()
        monkeypatch.setattr(sys, "argv", ["make.py", "sample_data"])
        runpy.run_path(str(ROOT / "sample_data/make.py"), run_name="__main__")

    def run(name):
        words, truths = row(name)
        assert main([*words, "--json"]) == 0
        return json.loads(capsys.readouterr().out), truths

    document, (diastolic, systolic) = run("carotid-map.h5")
    [region] = document["regions"]
    assert region["headline"]["pwv_m_s"] == pytest.approx(diastolic, rel=0.03)
    later = region["estimates"]["diastolic"]["extras"]
    assert later["pwv_systolic_m_s"] == pytest.approx(systolic, rel=0.05)

    document, (diameter, distension) = run("carotid-cine.dcm")
    assert document["diameter"]["diastolic_mm"] == pytest.approx(diameter, abs=0.15)
    assert document["diameter"]["distension_mm"] == pytest.approx(distension, rel=0.08)

    document, [beta] = run("carotid-waveform.csv")
    assert document["stiffness"]["beta"] == pytest.approx(beta, rel=0.01)

    figures, [speed] = run("phantom-static.csv")
    assert figures["pwv_m_s"] == pytest.approx(speed, rel=0.01)
