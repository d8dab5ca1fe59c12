"""Writes the two validation pages from the product:  python -m tests.validation [patients] [tubes]

`patients` fails unless 95 % get a speed and 90 to 99 % of the intervals hold the truth. `tubes`
fails unless the two-wave fit's median error is at most 1.5 %, its interval holds the truth 90 to 99
% of the time, at most 1 % of the vessels are split, and every poor scan that is called reliable is
within 15 %.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from tests.validation import living, page
from tests.validation.patients import REPORTING

if __name__ == "__main__":
    wanted, docs, missed = (
        sys.argv[1:] or ["patients", "tubes"],
        Path(__file__).parents[2] / "docs",
        [],
    )
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        if "patients" in wanted:
            patients = list(pool.map(living.examine, REPORTING))
            living.write_record(patients)
            page.fill("patients.md", living.fields(patients), docs / "validation.md")
            missed += living.misses(patients)
        if "tubes" in wanted:
            measured = page.measure(pool.map)
            page.write(measured, docs)
            missed += page.misses(measured)
    sys.exit("\n".join(missed) or 0)
