import os

os.environ["QT_QPA_PLATFORM"] = "offscreen"

import pytest
from hypothesis import settings

from pulsemap import analyze, open_scan
from pulsemap.formats import scan_file
from pulsemap.simulate.scanner import simulate
from tests.scenes import SMALL

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def small_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("scans") / "small.h5"
    scan_file.write(simulate(SMALL), path)
    return path


@pytest.fixture(scope="session")
def small_result(small_file):
    with open_scan(small_file) as scan:
        yield analyze(scan)
