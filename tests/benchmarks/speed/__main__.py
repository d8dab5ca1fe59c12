"""Each job beside its peer or its target:  python -m tests.benchmarks.speed [PWI_disk.mat]

It needs the `benchmark` extra, Linux, and 11 GB of scratch space.
The window uses the display if there is one.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor

from tests.benchmarks.speed import programs
from tests.benchmarks.speed.inputs import long_file, paper_file


def in_this_process(disk):
    from threadpoolctl import threadpool_limits

    from tests.benchmarks.speed import peers, truths

    with threadpool_limits(1):
        jobs = (
            peers.beamforming(),
            peers.correlation(),
            peers.phase(),
            truths.known_shift(),
            truths.disk(disk) if disk else (),
        )
        return [row for job in jobs for row in job]


def rows(disk):
    with ProcessPoolExecutor(1) as pool:  # or the programs would inherit this one's peak of memory
        pool.submit(paper_file).result()
        pool.submit(long_file).result()
        yield from pool.submit(in_this_process, disk).result()
    yield from programs.command_line()
    yield from programs.window()
    yield from programs.long_recording()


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
