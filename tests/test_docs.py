import re
from pathlib import Path

import pytest

import pulsemap
from pulsemap.pwv.methods import METHODS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PYTHON = (ROOT / "docs/python.md").read_text(encoding="utf-8")


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", PYTHON, re.DOTALL)), {})
    assert capsys.readouterr().out.startswith("4.8 m/s, reliable")


def test_all_that_is_public_is_described():
    for name in (*pulsemap.__all__, *pulsemap.Settings.__dataclass_fields__):
        assert re.search(rf"`{name}\b", PYTHON), name
    assert all(getattr(pulsemap, name) for name in pulsemap.__all__)
    assert all(f"`{key}`" in (ROOT / "docs/methods.md").read_text(encoding="utf-8") for key in METHODS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
