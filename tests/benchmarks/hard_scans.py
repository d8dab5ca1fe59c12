"""Whether the verdict can be trusted when scans are poor:  python -m tests.benchmarks.hard_scans [COUNT]

Fails if a speed that is called reliable is off by more than 15 %.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from pulsemap.pwv.methods import HEADLINE
from tests.benchmarks.vessels import coverage, hard_scan, outcome


def main(count=600):
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(outcome, map(hard_scan, range(int(count)))))
    print("| Verdict | Scans | Median error | Largest error | Interval covers |\n|---|--:|--:|--:|--:|")
    worst = {}
    for level in ("reliable", "doubtful"):
        given = [each for each in outcomes if each.verdict == level]
        errors = [abs(each.errors[HEADLINE]) for each in given] or [0.0]
        worst[level] = max(errors)
        figures = [f"{100 * value:.1f} %" for value in (np.median(errors), max(errors), coverage(given, HEADLINE))]
        print(f"| {level} | {len(given)} | {' | '.join(figures)} |")
    print(f"| not measurable | {sum(each.verdict == 'not measurable' for each in outcomes)} | | | |")
    print(f"\nSplit: {sum(each.split for each in outcomes)}")
    return 0 if worst["reliable"] <= 0.15 else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
