"""Writes docs/validation.md and its plots from the product:  python -m tests.validation

Fails unless, on the random vessels, the two-wave fit's median error is at most 1.5 %, its interval covers the truth 90
to 99 % of the time and at most 1 % are split; and unless every poor scan that is called reliable is within 15 %.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from tests.validation.page import measure, misses, write

if __name__ == "__main__":
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        measured = measure(pool.map)
    write(measured, Path(__file__).parents[2] / "docs")
    sys.exit("\n".join(misses(measured)) or 0)
