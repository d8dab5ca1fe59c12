"""Timing, and the rows of the table."""

import json
import os
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    job: str
    target: str
    measured: str
    met: bool
    beside: str = ""

    def __str__(self):
        missed = "" if self.met else " (**missed**)"
        return f"| {self.job} | {self.target} | {self.measured}{missed} | {self.beside} |"


def timed(work, repeats=5):
    """The median seconds after one run to warm up, and what it returns."""
    value, times = work(), []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), value


def plain_read(path):
    buffer = memoryview(bytearray(2**22))

    def read():
        with path.open("rb", buffering=0) as file:
            while file.readinto(buffer):
                pass

    return f"Reading its {path.stat().st_size / 1e9:.2f} GB takes {timed(read, 3)[0]:.2f} s"


def likeness(one, other):
    return float(np.corrcoef(np.ravel(one), np.ravel(other))[0, 1])


def run_module(*words, **environment):
    """Its last line as JSON, when it started, how long it took, and its peak resident bytes."""
    start = time.time()
    with subprocess.Popen(
        [sys.executable, "-m", *map(str, words)],
        stdout=subprocess.PIPE,
        env=os.environ | environment,
    ) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, words
    return json.loads(output.splitlines()[-1]), start, time.time() - start, 1024 * usage.ru_maxrss
