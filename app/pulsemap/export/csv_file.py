"""Writing CSV that Excel and pandas both read correctly."""

import csv
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from pulsemap.core.files import replacing
from pulsemap.presentation.cells import Cell, as_cell

Target = str | os.PathLike[str]


def short(value: float) -> float | None:
    """Round a value for a table.

    Parameters
    ----------
    value : float
        In any unit.

    Returns
    -------
    float or None
        To seven significant digits. None, an empty cell, for NaN and infinity.
    """
    return float(f"{value:.7g}") if np.isfinite(value) else None


def write_csv(
    path: Target, source: Path | None, header: Sequence[str], rows: Iterable[Sequence[Cell]]
) -> None:
    """Write a table. An existing file is replaced only once the new one is complete.

    Parameters
    ----------
    path : str or path-like
        The file to write.
    source : Path or None
        The file that the content came from, which is never overwritten.
    header : Sequence[str]
        The columns' headings.
    rows : Iterable[Sequence[Cell]]
        The cells, row by row.

    Raises
    ------
    ExportError
        If the file cannot be written, or is `source`.
    """
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    with (
        replacing(Path(path), source) as scratch,
        scratch.open("w", newline="", encoding="utf-8-sig", errors="replace") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(map(as_cell, row) for row in rows)
