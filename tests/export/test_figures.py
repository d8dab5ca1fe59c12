from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from pulsemap import PulseMapError, analyze, save_figure
from pulsemap.export.charts.views import VIEWS
from pulsemap.export.figures import PLOTS, draw_figure
from pulsemap.export.plot_data import View
from pulsemap.pwv.methods import METHODS
from tests.scenes import travelling


@pytest.mark.parametrize("plot", [*PLOTS, *VIEWS])
def test_each_plot_has_real_text_and_says_what_made_it(small_result, tmp_path, plot):
    save_figure(small_result, plot, tmp_path / "a.svg")
    text = " ".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert "not a medical device" in text
    assert "Simulated: the true speed is 5.00 m/s" in text
    assert any(unit in text for unit in ("(mm", "(s)", "(m/s)"))


def test_png_and_pdf_are_fit_for_print(small_result, tmp_path):
    save_figure(small_result, "cine", tmp_path / "a.PNG")
    save_figure(small_result, "map", tmp_path / "a.pdf")
    with Image.open(tmp_path / "a.PNG") as image:
        assert image.width / image.info["dpi"][0] * 25.4 == pytest.approx(160, abs=0.2)
    assert b"/FontFile2" in (tmp_path / "a.pdf").read_bytes()


def test_every_method_draws_its_speed_on_the_map():
    result = analyze(travelling(-4.0))
    for method in METHODS.keys() - {"two_wave_notch"}:
        time, x = draw_figure(result, "map", View(method=method)).axes[0].lines[2].get_data()
        assert np.polyfit(time[:-1], x[:-1], 1)[0] == pytest.approx(-4000, rel=0.01)
        assert 0.12 < time[0] < 0.22


@pytest.mark.parametrize(
    ("plot", "name", "cause"), [("map", "a.gif", "format"), ("pie", "a.png", "no plot"), ("cine", "a.png", "no image")]
)
def test_what_cannot_be_drawn_is_refused(tmp_path, plot, name, cause):
    with pytest.raises(PulseMapError, match=cause):
        save_figure(analyze(travelling(5.0)), plot, tmp_path / name)
    assert not any(tmp_path.iterdir())
