import os

os.environ["QT_QPA_PLATFORM"] = "offscreen"

import pytest
from hypothesis import settings

from pulsemap import analyze, open_scan
from pulsemap.formats.converting import write_scan
from pulsemap.simulate.scanner import simulate
from tests.scenes import SMALL

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest test goes first. Started late, it would run alone while the other cores wait."""
    items.sort(key=lambda item: item.path.name != "test_monkey.py")


@pytest.fixture(autouse=True)
def own_folders(tmp_path_factory, monkeypatch):
    """No test sees the user's presets or cache, nor another test's."""
    for name in ("PULSEMAP_PRESETS", "PULSEMAP_CACHE"):
        monkeypatch.setenv(name, str(tmp_path_factory.mktemp("own")))


@pytest.fixture(scope="session")
def small_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("scans") / "small.h5"
    write_scan(simulate(SMALL), path)
    return path


@pytest.fixture(scope="session")
def small_result(small_file):
    with open_scan(small_file) as scan:
        yield analyze(scan)
