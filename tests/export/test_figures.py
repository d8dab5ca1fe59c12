import io
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from pulsemap import PulseMapError, Settings, analyze, save_figure
from pulsemap.export.figure_canvas import rendered, write_figure
from pulsemap.export.figure_style import FigureStyle
from pulsemap.export.figures import PLOTS, draw_charts, draw_plot
from pulsemap.presentation.charts.chart import Chart, Series
from pulsemap.presentation.charts.views import VIEWS
from pulsemap.presentation.view import View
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
        figure = Figure()
        draw_plot(result, "map", View(method=method), figure)
        time, x = figure.axes[0].lines[2].get_data()
        assert np.polyfit(time[:-1], x[:-1], 1)[0] == pytest.approx(-4000, rel=0.01)
        assert 0.12 < time[0] < 0.22


@pytest.mark.parametrize(
    ("plot", "name", "cause"),
    [("map", "a.gif", "format"), ("pie", "a.png", "no plot"), ("cine", "a.png", "no image")],
)
def test_what_cannot_be_drawn_is_refused(tmp_path, plot, name, cause):
    with pytest.raises(PulseMapError, match=cause):
        save_figure(analyze(travelling(5.0)), plot, tmp_path / name)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("origin", [0.0, 0.13])
def test_a_known_point_lands_on_its_ticks(tmp_path, origin):
    point = Series("Point", np.array([origin + 0.4]), np.array([6.0]), "#ff0000", "dots")
    chart = Chart(
        "", "Time (s)", "PWV (m/s)", (point,), x_range=(0, 1), y_range=(0, 10), x_origin=origin
    )
    write_figure(
        partial(draw_charts, [chart]),
        FigureStyle(width=85, height=60, font_size=7),
        tmp_path / "a.svg",
        None,
    )
    root = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert float(root.get("width").removesuffix("pt")) == pytest.approx(85 / 25.4 * 72)
    [mark] = [each for each in root.findall(".//{*}use") if "#ff0000" in each.get("style", "")]
    for axis, label in (("x", "0.4"), ("y", "6")):
        ticks = [
            each for each in root.findall(".//{*}g") if each.get("id", "").startswith(f"{axis}tick")
        ]
        [tick] = [each for each in ticks if "".join(each.itertext()).strip() == label]
        assert float(tick.find(".//{*}use").get(axis)) == pytest.approx(
            float(mark.get(axis)), abs=0.01
        )


def test_a_known_pixel_of_the_map_lands_at_its_time_and_position():
    result, figures = analyze(travelling(0.6, lines=21, width=0.04), Settings(low_pass=None)), []
    png = rendered(
        lambda figure: figures.append(figure) or draw_plot(result, "map", View(), figure),
        FigureStyle(),
        "png",
    )
    picture, axes = np.asarray(Image.open(io.BytesIO(png)), float), figures[0].axes[0]
    row = len(picture) - round(axes.transData.transform((0, 30))[1])
    left, right = (round(edge) for edge in axes.bbox.intervalx)
    redness = (picture[row, :, 0] - picture[row, :, 2]) * (picture[row, :, 2] > 30)
    hot = np.flatnonzero(redness[left:right] > 100) + left + 0.5
    assert axes.transData.inverted().transform((hot[[0, -1]].mean(), 0))[0] == pytest.approx(
        0.2 + 0.03 / 0.6, abs=1.5e-3
    )


def test_a_figure_too_small_for_its_labels_is_refused(small_result, tmp_path):
    draw = partial(draw_plot, small_result, "phase", View())
    with pytest.raises(PulseMapError, match="lower its font size"):
        write_figure(draw, FigureStyle(width=40, height=40, font_size=24), tmp_path / "a.png", None)
    assert not list(tmp_path.iterdir())
