import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import pulsemap
from pulsemap.cli import main
from pulsemap.formats.calibration import Calibration
from pulsemap.formats.presets import save_preset
from pulsemap.gui.dialogs.manual import anchor_of
from pulsemap.gui.widgets.commands import shortcuts_page
from pulsemap.pwv.methods import METHODS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PYTHON = (ROOT / "docs/python.md").read_text(encoding="utf-8")


def examples(page, language):
    return "".join(
        re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    )


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("".join(examples(page, "python") for page in PAGES), {})
    speed = re.match(r"(\S+) m/s, reliable", capsys.readouterr().out)[1]
    assert float(speed) == pytest.approx(pulsemap.sample_scan("swept").true_speeds[0], rel=0.04)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page, "sh")], ids=lambda page: page.name
)
def test_the_shell_examples_run(page, tmp_path, monkeypatch, capsys, small_file):
    """Where the reader would have a study, a folder of bare arrays and a preset for them."""
    monkeypatch.chdir(tmp_path)
    for folder in ("study", "folder"):
        Path(folder).mkdir()
    shutil.copy(small_file, "study")
    with pulsemap.open_scan(small_file) as scan:
        np.save("folder/a.npy", scan.read(0, scan.frames))
    described = {
        "frame_rate": 800.0,
        "line_spacing": 0.038 / 31,
        "sampling_frequency": 24e6,
        "centre_frequency": 6e6,
    }
    save_preset(
        "Bench scanner",
        Calibration(axes=("frame", "line", "sample"), kind="rf", sweep="none", **described),
    )
    for line in examples(page, "sh").splitlines():
        program, *words = shlex.split(line)
        assert (program, main(words)) == ("pulsemap", 0), line
    assert "reliable" in capsys.readouterr().out


def test_the_page_of_shortcuts_is_the_generated_one():
    assert (ROOT / "docs/shortcuts.md").read_text(encoding="utf-8") == shortcuts_page() + "\n"


@pytest.mark.parametrize(
    ("source", "page"), [("patients.md", "validation.md"), ("tubes.md", "validation-tubes.md")]
)
def test_each_validation_page_follows_its_template(source, page):
    template = (ROOT / "tests/validation" / source).read_text(encoding="utf-8")
    pattern = ".+?".join(map(re.escape, re.split(r"\$\w+", template)))
    assert re.fullmatch(pattern, (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_contents_list_every_page():
    listed = re.findall(r"\]\((.+?\.md)\)", (ROOT / "docs/README.md").read_text(encoding="utf-8"))
    assert {"README.md", *listed} == {page.name for page in PAGES}


def test_the_citation_names_this_version():
    assert f"\nversion: {pulsemap.__version__}\n" in (ROOT / "CITATION.cff").read_text(
        encoding="utf-8"
    )


def test_all_that_is_public_is_described():
    for name in (*pulsemap.__all__, *pulsemap.Settings.__dataclass_fields__):
        assert re.search(rf"`{name}\b", PYTHON), name
    assert all(getattr(pulsemap, name) for name in pulsemap.__all__)
    assert all(
        f"`{key}`" in (ROOT / "docs/methods.md").read_text(encoding="utf-8") for key in METHODS
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(
        r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in map(anchor_of, headings), f"{name}#{anchor}"
