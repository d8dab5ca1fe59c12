"""Every method on random vessels:  python -m tests.benchmarks.accuracy [COUNT]

Fails unless the two-wave fit's median error is at most 1.5 %, its interval covers the truth 90 to 99 % of the time,
and at most 1 % of these uniform vessels are split.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from pulsemap.pwv.methods import HEADLINE, METHODS
from tests.benchmarks.vessels import coverage, median_error, outcome, random_vessel


def main(count=200):
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(outcome, map(random_vessel, range(int(count)))))
    print("| Method | Valid | Median error | 95th percentile | Interval covers |\n|---|--:|--:|--:|--:|")
    for key, name in METHODS.items():
        errors = np.abs([each.errors[key] for each in outcomes])
        valid, covers = errors[np.isfinite(errors)], coverage(outcomes, key)
        figures = [f"{100 * value:.1f} %" for value in np.quantile(valid, [0.5, 0.95])] if valid.size else ["", ""]
        covers = "" if np.isnan(covers) else f"{100 * covers:.0f} %"
        print(f"| {name} | {100 * valid.size / errors.size:.0f} % | {' | '.join(figures)} | {covers} |")
    error, split = median_error(outcomes, HEADLINE), np.mean([each.split for each in outcomes])
    worst = max(abs(each.errors[HEADLINE]) for each in outcomes if each.verdict == "reliable")
    print(f"\nTwo-wave median error with refusals counted {error:.2%}, coverage {coverage(outcomes, HEADLINE):.1%}")
    print(f"Split {split:.1%}; {dict(Counter(each.verdict for each in outcomes))}; worst reliable error {worst:.1%}")
    return 0 if error <= 0.015 and 0.9 <= coverage(outcomes, HEADLINE) <= 0.99 and split <= 0.01 else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
