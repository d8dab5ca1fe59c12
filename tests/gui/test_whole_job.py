import json

import numpy as np
import pytest

from pulsemap import analyze, open_scan, result_document
from pulsemap.gui.exporting import EXPORTS
from pulsemap.pwv.methods import HEADLINE
from tests.scenes import read_csv


def test_open_redraw_move_undo_export(user, small_file, tmp_path):
    user.open(small_file)
    assert float(user.card.speed.text().split()[0]) == pytest.approx(5, rel=0.03)
    found_diameter = user.measures["Diastolic diameter"]

    user.draw("P", (2, 18.7), (18, 18.7), (37, 18.7))
    assert user.measures["Diastolic diameter"] != found_diameter
    user.drag(user.cine, (user.cine.region.lines[0].value(), 5), (8, 5))
    user.settle()
    wanted = user.document.current
    assert wanted.regions[0].start == pytest.approx(8.6e-3, abs=0.1e-3)

    plot = user.workspace.map
    time = plot.box.viewRange()[0][0] + 0.01
    user.drag(plot, (time, plot.region.lines[1].value()), (time, 26))
    user.settle()
    assert user.document.current.regions[0].end == pytest.approx(25.7e-3, abs=0.1e-3)
    user.press("Ctrl+Z")
    user.settle()
    assert result_document(user.document.current) == result_document(wanted)

    user.press("Ctrl+E")
    user.name_file(tmp_path / "results.csv")
    rows = {(row["method"], row["beat"]): row for row in read_csv(tmp_path / "results.csv")}

    def shown(row, column="PWV (m/s)", decimals=2):
        return f"{float(row[column]):.{decimals}f}" if row[column] else "invalid"

    def in_table(row):
        return shown(row) + " ⚠" * bool(row["cautions"])

    pooled = rows[HEADLINE, "pooled"]
    assert user.card.speed.text() == f"{shown(pooled)} m/s"
    assert f"{shown(pooled, 'CI95 low (m/s)')} to {shown(pooled, 'CI95 high (m/s)')}" in user.card.details.text()
    assert user.measures["Diastolic diameter"] == f"{shown(pooled, 'diastolic diameter (mm)')} mm"
    assert user.measures["Distension"] == f"{shown(pooled, 'distension (mm)', 3)} mm"
    for method, item in user.window.results.methods.rows.items():
        assert item.text(1) == in_table(rows[method, "pooled"])
        for beat in range(item.childCount()):
            assert item.child(beat).text(1) == in_table(rows[method, str(beat + 1)])
    assert float(pooled["region start (mm)"]) == pytest.approx(8.6, abs=0.1)
    walls = read_csv(user.export("export_walls", tmp_path / "walls.csv"))
    assert np.array([row["posterior depth (mm)"] for row in walls], float) == pytest.approx(18.7, abs=0.1)

    document = json.loads(user.export("export_document", tmp_path / "result.json").read_text())
    with open_scan(small_file) as scan:
        assert document == result_document(analyze(scan, user.document.settings))


def test_every_export_writes_its_file(reviewing, tmp_path):
    reviewing.press("2")
    reviewing.settle()
    for number, (command, export) in enumerate(EXPORTS.items()):
        path = tmp_path / f"{command}.{export.suffixes[number % len(export.suffixes)]}"
        assert reviewing.export(command, path).stat().st_size > 500
    assert reviewing.complaint is None
