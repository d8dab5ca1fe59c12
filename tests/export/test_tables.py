import hashlib
import json
from dataclasses import replace

import numpy as np
import pytest

from pulsemap import (
    PulseMapError,
    analyze,
    result_document,
    write_map_csv,
    write_results_csv,
    write_walls_csv,
)
from tests.scenes import SMALL, read_csv, travelling


def test_the_results_table_holds_the_document(small_result, tmp_path):
    write_results_csv(small_result, tmp_path / "a.csv")
    rows = {(row["method"], row["beat"]): row for row in read_csv(tmp_path / "a.csv")}
    for method, pooled in result_document(small_result)["regions"][0]["estimates"].items():
        for beat, estimate in (
            ("pooled", pooled),
            *((str(n), each) for n, each in enumerate(pooled["beats"], 1)),
        ):
            cell = rows[method, beat]["PWV (m/s)"]
            assert (float(cell) if cell else None) == pytest.approx(estimate["pwv_m_s"])
            assert rows[method, beat]["reasons"] == " ".join(estimate["reasons"])
    assert float(rows["upstroke_50", "2"]["distension (mm)"]) == pytest.approx(
        1e3 * np.ptp(SMALL.distension()), 0.03
    )


def test_the_map_table_is_in_the_units_of_its_headers(tmp_path):
    result = analyze(travelling(5.0, lines=5, width=0.04))
    write_map_csv(result, tmp_path / "a.csv")
    rows = read_csv(tmp_path / "a.csv")
    peak = max(rows, key=lambda row: float(row["distension velocity (mm/s) at 40.0000 mm"]))
    assert float(peak["time (s)"]) == pytest.approx(0.208, abs=1.1e-3)
    assert float(peak["distension velocity (mm/s) at 40.0000 mm"]) == pytest.approx(7.35, abs=0.05)


def test_the_walls_table_is_in_millimetres(small_result, tmp_path):
    write_walls_csv(small_result, tmp_path / "a.csv")
    last = read_csv(tmp_path / "a.csv")[-1]
    found = [float(last[key]) for key in ("x (mm)", "anterior depth (mm)", "posterior depth (mm)")]
    assert found == pytest.approx([38, 11.8, 18.2], abs=0.2)


@pytest.mark.parametrize(
    ("name", "cell"), [("=1+1", "'=1+1"), ("@a", "'@a"), ('李, "x"\n', '李, "x"\n')]
)
def test_a_name_stays_text(small_result, tmp_path, name, cell):
    write_results_csv(
        replace(small_result, scan=replace(small_result.scan, name=name)), tmp_path / "a.csv"
    )
    assert read_csv(tmp_path / "a.csv")[0]["scan"] == cell


def test_the_scan_is_never_written_over(small_result, small_file):
    with pytest.raises(PulseMapError, match="the scan itself"):
        write_results_csv(small_result, small_file)
    assert (
        hashlib.sha256(small_file.read_bytes()).hexdigest()
        == result_document(small_result)["scan"]["sha256"]
    )


def test_a_failed_write_leaves_nothing_behind(small_result, tmp_path):
    (tmp_path / "taken.csv").mkdir()
    with pytest.raises(PulseMapError, match="Cannot write"):
        write_results_csv(small_result, tmp_path / "taken.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["taken.csv"]


def test_a_refusal_has_nulls_and_no_nan():
    document = json.loads(
        json.dumps(result_document(analyze(travelling(5.0, noise=100))), allow_nan=False)
    )
    assert document["beats"] == document["walls"]["x_mm"] == []
    for estimate in document["regions"][0]["estimates"].values():
        assert (estimate["pwv_m_s"], estimate["valid"], len(estimate["reasons"])) == (
            None,
            False,
            1,
        )
