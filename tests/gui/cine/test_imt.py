from statistics import NormalDist

import numpy as np
import pytest
from PIL import Image

from pulsemap.analysis.opening import Overrides
from pulsemap.formats.calibration import Calibration
from tests.walls.cines import PIXEL, Clip
from tests.walls.test_cines import two_vessels


def open_still(user, picture, folder):
    Image.fromarray(picture).save(folder / "still.png")
    user.window.opener.open_file(
        folder / "still.png", Overrides(Calibration(pixel_size=1e-3 * PIXEL))
    )
    user.settle()


def test_the_boundaries_are_corrected_like_walls_and_the_stretch_is_dragged(user, tmp_path):
    open_still(user, Clip(duration=0.0).pictures[0], tmp_path)
    found, walls = user.document.complete_result.imt, user.points("posterior")
    assert user.measures["IMT mean"] == f"{1e3 * found.mean:.2f} mm"

    x, z = (float(np.median(each)) for each in user.cine.stretch.bar.getData())
    user.drag(user.cine, (x, z), (x - 3, z))
    user.settle()
    assert 1e3 * np.mean(user.document.complete_result.imt.stretch) == pytest.approx(x - 3, abs=0.3)

    user.press("Shift+I")
    x, z = min(user.points("adventitia"), key=lambda point: abs(point[0] - (x - 3)))
    user.drag(user.cine, (x, z), (x, z + 0.25))
    user.settle()
    assert 1e3 * user.document.complete_result.imt.maximum == pytest.approx(
        1e3 * found.mean + 0.25, abs=0.08
    )
    user.press("Shift+I")
    assert user.points("posterior") == walls

    user.draw("Shift+A", (5, 15.5), (22, 15.5))
    user.draw("Shift+P", (5, 16.5), (22, 16.5))
    assert 1e3 * user.document.complete_result.imt.mean == pytest.approx(1.0, abs=0.08)
    user.press("Shift+U")
    user.settle()
    assert user.document.complete_result.imt.mean == found.mean

    user.type_into(user.window.settings.age, "50")
    user.choose(user.window.settings.sex, "Male")
    user.settle()
    assert int(user.measures["IMT percentile"]) == round(
        100 * NormalDist(0.6235, 0.08625).cdf(1e3 * found.mean)
    )
    assert "Diaz" in user.card.about_imt.text()


def test_both_candidates_are_outlined_until_one_is_clicked(user, tmp_path):
    open_still(user, two_vessels().read(0, 1)[0].T, tmp_path)
    depths = user.cine.candidates.getData()[1]
    assert (np.nanmin(depths), np.nanmax(depths)) == pytest.approx((10, 35.3), abs=0.4)
    user.press("L")
    user.click(user.cine, (14, 32))
    user.settle()
    assert user.points("posterior")[0][1] == pytest.approx(35.3, abs=0.3)
    assert not user.cine.candidates.getData()[0].size
