"""The time to a headline, as a ratio to that of another checkout. The two run alternately.

python -m tests.benchmarks.speed.beside_release CHECKOUT [--file FILE] [--pairs N]

Each run is a new process with an empty cache. The default file is the paper's acquisition.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.speed.inputs import paper_file
from tests.benchmarks.speed.measuring import run_module

THIS_CHECKOUT = Path(__file__).parents[3]


def seconds(checkout, file):
    with tempfile.TemporaryDirectory() as cache:
        environment = {"PYTHONPATH": str(checkout / "app"), "PULSEMAP_CACHE": cache}
        figures, *_ = run_module("tests.benchmarks.speed.headline", file, **environment)
    return figures["headline"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--file", type=Path)
    parser.add_argument("--pairs", type=int, default=21)
    given = parser.parse_args()
    if not (given.checkout / "app" / "pulsemap").is_dir():
        parser.error(f"{given.checkout} is no checkout of PulseMap.")
    file = given.file or paper_file()

    ratios = []
    for pair in range(given.pairs + 1):
        theirs, ours = seconds(given.checkout, file), seconds(THIS_CHECKOUT, file)
        if pair:  # the first may have compiled the kernels
            ratios.append(ours / theirs)
            print(f"{ours:.2f} s / {theirs:.2f} s = {ratios[-1]:.2f}", flush=True)
    print(f"Median {np.median(ratios):.2f}, from {min(ratios):.2f} to {max(ratios):.2f}")


if __name__ == "__main__":
    main()
