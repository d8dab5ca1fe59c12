"""The time from opening a recording to its first frame and its headline.

It runs in a process of its own, and without a window:

python -m tests.benchmarks.speed.headline FILE [KEYWORDS_AS_JSON]

To time another checkout on the same file, put its app folder on PYTHONPATH.
"""

import json
import sys
import time

import scipy.signal  # noqa: F401  (the window has loaded it by the time that a file is chosen)

from pulsemap import open_scan
from tests.scenes import up_to_the_headline


def main(path, given="{}"):
    start, worked = time.perf_counter(), time.process_time()
    with open_scan(path, **json.loads(given)) as scan:
        scan.read(0, 1)
        first_frame = time.perf_counter() - start
        speed = up_to_the_headline(scan).regions[0].headline.pwv
    times = {
        "frame": first_frame,
        "headline": time.perf_counter() - start,
        "processor": time.process_time() - worked,
    }
    print(json.dumps(times | {"pwv": speed, "frames": scan.frames}))


if __name__ == "__main__":
    main(*sys.argv[1:])
