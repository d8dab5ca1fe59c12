"""The time from opening a recording to its first frame and its headline.

It runs in a process of its own, and without a window:

python -m tests.benchmarks.speed.headline FILE [KEYWORDS_AS_JSON]

It uses only what every release has, so that `beside_release` can run it on any of them.
"""

import json
import sys
import time
from contextlib import suppress

import scipy.signal  # noqa: F401  (the window has loaded it by the time that a file is chosen)

from pulsemap import Settings, open_scan
from pulsemap.analysis.pipeline import Pipeline


class EnoughError(Exception):
    """Ends the analysis at its headline."""


def main(path, given="{}"):
    start, worked = time.perf_counter(), time.process_time()

    def report(result):
        figures = {
            "frame": first_frame,
            "headline": time.perf_counter() - start,
            "processor": time.process_time() - worked,
            "pwv": result.regions[0].headline.pwv,
            "frames": scan.frames,
        }
        print(json.dumps(figures))
        raise EnoughError

    with open_scan(path, **json.loads(given)) as scan, suppress(EnoughError):
        scan.read(0, 1)
        first_frame = time.perf_counter() - start
        report(Pipeline(scan).run(Settings(), early=report))


if __name__ == "__main__":
    main(*sys.argv[1:])
