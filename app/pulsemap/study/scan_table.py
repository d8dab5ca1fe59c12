"""The table of a study with one row for each scan.

A scan of several regions is represented by one of them. Their speeds are never averaged, since the
regions were told apart because they differ.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pulsemap.export.csv_file import write_csv
from pulsemap.export.document import Json
from pulsemap.export.result_tables import headline_cells
from pulsemap.presentation.cells import Cell

SCAN_COLUMNS = (
    *("scan", "subject", "site", "side", "review"),
    *headline_cells(None, None),
    *("diastolic diameter (mm)", "mean diameter (mm)", "distension (mm)"),
    *("IMT mean (mm)", "wall thickness (mm)", "stiffness index beta"),
    *("regions", "region", "region start (mm)", "region end (mm)", "other regions"),
    *("cautions", "notes", "error"),
)
SMALL_VESSEL = 2.0  # mm across, below which lengths get one more decimal
NO_HEADLINE = "An earlier version analysed this scan and gave no headline: analyse it again."


class ScanRow(NamedTuple):
    """What came of one scan of a study.

    Attributes
    ----------
    name : str
        Its path within the study.
    document : dict or None
        Its result document.
    error : str or None
        Why it has none.
    subject : str
        That of its folder, for a scan without a document.
    """

    name: str
    document: Json | None
    error: str | None = None
    subject: str = ""

    def cells(self) -> dict[str, Cell]:
        """Fill in the row.

        Returns
        -------
        dict[str, Cell]
            By the headings of `SCAN_COLUMNS`, in their order.
        """
        cells: dict[str, Cell] = dict.fromkeys(SCAN_COLUMNS)
        cells |= {"scan": self.name, "subject": self.subject, "error": self.error}
        return cells if self.document is None else cells | _measures(self.document)


def write_scan_table(path: Path, scans: Iterable[ScanRow]) -> None:
    """Write a row for each scan as CSV, under `SCAN_COLUMNS`.

    Parameters
    ----------
    path : Path
        The file to write. An existing one is replaced.
    scans : iterable of ScanRow
        In the order of the rows.

    Raises
    ------
    ExportError
        If the file cannot be written.
    """
    write_csv(path, None, SCAN_COLUMNS, (list(scan.cells().values()) for scan in scans))


def leading_region(document: Json) -> int:
    """Choose the region that stands for a scan: the longest with a headline, or else the longest.

    Parameters
    ----------
    document : dict
        The scan's result document.

    Returns
    -------
    int
        Counted from 0. The first of equals.
    """

    def rank(number: int) -> tuple[bool, float]:
        region = document["regions"][number]
        has_speed = headline_cells(region.get("headline"), None)["headline PWV (m/s)"] is not None
        return has_speed, round(region["end_mm"] - region["start_mm"], 6)

    return max(range(len(document["regions"])), key=rank)


def headline_in_brief(headline: Json) -> str:
    """Put a region's headline into a few words.

    Parameters
    ----------
    headline : dict
        From a result document.

    Returns
    -------
    str
        Such as "11.39 m/s from pressure, doubtful", or "not measurable".
    """
    level = str(headline["verdict"]["level"])
    source = " from pressure" if headline["basis"] == "pressure" else ""
    return f"{headline['pwv_m_s']:.2f} m/s{source}, {level}" if headline["basis"] else level


def decimals(cells: dict[str, Cell], column: str) -> int:
    """Say to how many decimals a number is shown.

    Parameters
    ----------
    cells : dict[str, Cell]
        Of a scan.
    column : str
        One of their headings.

    Returns
    -------
    int
    """
    diameter = cells["diastolic diameter (mm)"] or cells["mean diameter (mm)"]
    is_small = isinstance(diameter, float) and diameter < SMALL_VESSEL
    usual = {"distension (mm)": 3, "heart rate (1/min)": 0}.get(column, 2)
    return usual + 1 if is_small and column.endswith("(mm)") else usual


def doubts(cells: dict[str, Cell]) -> str:
    """Collect all that is said against a row's numbers.

    Parameters
    ----------
    cells : dict[str, Cell]
        Of a scan that was analysed.

    Returns
    -------
    str
        The verdict's reasons, and then the cautions that are not among them.
    """
    reasons = str(cells["headline reasons"])
    cautions = re.split(r"(?<=\.) ", str(cells["cautions"]))
    return " ".join([reasons, *(each for each in cautions if each not in reasons)]).strip()


def _measures(document: Json) -> dict[str, Cell]:
    # `get` is for what the documents of an earlier version lack, which a folder may still hold.
    record = document["record"]
    regions = document["regions"]
    leading = leading_region(document)
    region = regions[leading]
    imt = document.get("imt") or {}
    others = [
        f"Region {number + 1}: {headline_in_brief(each['headline'])}."
        for number, each in enumerate(regions)
        if number != leading and "headline" in each
    ]
    cautions = [*document["notes"], *region["stiffness"]["cautions"], *imt.get("cautions", ())]
    if "headline" not in region:
        cautions.insert(0, NO_HEADLINE)
    return {
        **{key: record[key] for key in ("subject", "site", "side", "review", "notes")},
        **headline_cells(region.get("headline"), document.get("heart_rate_per_min")),
        "diastolic diameter (mm)": region["diameter"]["diastolic_mm"],
        "mean diameter (mm)": region["diameter"].get("mean_mm"),
        "distension (mm)": region["diameter"]["distension_mm"],
        "IMT mean (mm)": imt.get("mean_mm"),
        "wall thickness (mm)": document.get("wall_thickness_mm"),
        "stiffness index beta": region["stiffness"]["beta"],
        "regions": len(regions),
        "region": leading + 1,
        "region start (mm)": region["start_mm"],
        "region end (mm)": region["end_mm"],
        "other regions": " ".join(others),
        "cautions": " ".join(dict.fromkeys(cautions)),
    }
