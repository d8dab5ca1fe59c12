import gc
import os
from tempfile import TemporaryDirectory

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
    """The longest test goes first: started late, it would run alone while the other cores wait.

    It also compiles most kernels. The formats' first tests need none, so no other core compiles
    them at the same time.
    """
    items.sort(
        key=lambda item: (item.path.name != "test_monkey.py", "formats" not in item.path.parts)
    )


def pytest_collection_finish():
    gc.freeze()  # full collections need not search the libraries
    gc.set_threshold(20_000)  # nor need the young be searched at every 700 objects


@pytest.fixture(autouse=True)
def own_folders(monkeypatch):
    """No test sees the user's presets or cache, nor another test's."""
    with TemporaryDirectory() as presets, TemporaryDirectory() as cache:
        monkeypatch.setenv("PULSEMAP_PRESETS", presets)
        monkeypatch.setenv("PULSEMAP_CACHE", cache)
        yield


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """No test cuts the power. Programs that a test starts still sync."""
    monkeypatch.setattr(os, "fsync", os.fstat)


@pytest.fixture(scope="session")
def small_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("scans") / "small.h5"
    write_scan(simulate(SMALL), path)
    return path


@pytest.fixture(scope="session")
def small_result(small_file):
    with open_scan(small_file) as scan:
        yield analyze(scan)
