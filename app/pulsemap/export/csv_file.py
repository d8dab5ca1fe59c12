"""Writing CSV that Excel and pandas both read rightly."""

import csv
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from pulsemap.files import replacing

Cell = str | float | None
Target = str | os.PathLike[str]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def short(value: float) -> float | None:
    return float(f"{value:.7g}") if np.isfinite(value) else None


def as_cell(value: Cell) -> Cell:
    """An apostrophe keeps a spreadsheet from running text, such as a file's name, as a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(FORMULA_STARTS) else value
    return f"{value:.12g}" if isinstance(value, float) else value


def write_csv(path: Target, source: Path | None, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """`source` is the file that the content came from, which is never written over."""
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    with (
        replacing(Path(path), source) as scratch,
        scratch.open("w", newline="", encoding="utf-8-sig", errors="replace") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(map(as_cell, row) for row in rows)
