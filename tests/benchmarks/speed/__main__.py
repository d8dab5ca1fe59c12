"""Each job beside its peer or its target:  python -m tests.benchmarks.speed [PWI_disk.mat]

It needs the `benchmark` extra, Linux, and 4.5 GB of scratch space. The window uses the display if there is one.
"""

import os
import sys

from threadpoolctl import threadpool_limits

from tests.benchmarks.speed import peers, programs, truths


def rows(disk):
    with threadpool_limits(1):
        for job in (peers.beamforming, peers.correlation, peers.phase, truths.known_shift):
            yield from job()
        yield from truths.disk(disk) if disk else ()
    yield from programs.command_line()
    yield from programs.window()


def main(disk=None):
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    print("| Job | Target | Measured | Beside it |\n|---|---|---|---|")
    met = True
    for row in rows(disk):
        print(row, flush=True)
        met &= row.met
    return int(not met)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
