"""The one table of many scans: a row for each scan, region and method."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from pulsemap.export.csv_file import write_csv
from pulsemap.export.document import Json
from pulsemap.export.result_tables import headline_cells
from pulsemap.presentation.cells import Cell
from pulsemap.presentation.imt import imt_cells
from pulsemap.pwv.methods import HEADLINE, WHOLE_BEAT
from pulsemap.study.scan_table import ScanRow

# `study_rows` gives the cells in the same order.
COLUMNS = (
    *("scan", "document", "subject", "site", "side", "review"),
    *("region", "region start (mm)", "region end (mm)"),
    *("method", "valid", "PWV (m/s)", "direction"),
    *("CI95 low (m/s)", "CI95 high (m/s)"),
    *("SD over beats (m/s)", "r squared", "beats used"),
    *("verdict", "known PWV (m/s)"),
    *("diastolic diameter (mm)", "distension (mm)"),
    *("stiffness index beta", "pressure-derived diastolic PWV (m/s)"),
    *("reasons", "cautions", "notes"),
    *headline_cells(None, None),
    *imt_cells(None),
)


def known_speed(document: Json, region: int) -> float | None:
    """Look up the true speed of a region, where it is known.

    Parameters
    ----------
    document : dict
        The scan's result document.
    region : int
        Counted from 0.

    Returns
    -------
    float or None
        In m/s. What the user entered, if the scan has one region. Otherwise a simulation's truth,
        if it has one segment, or one for each region.
    """
    simulated: list[float] = document["scan"]["simulated_pwv_m_s"]
    count = len(document["regions"])
    entered: float | None = document["record"]["known_pwv_m_s"] if count == 1 else None
    if entered:
        return entered
    if len(simulated) == count:
        return simulated[region]
    return simulated[0] if len(simulated) == 1 else None


def write_study_table(path: Path, scans: Iterable[ScanRow]) -> None:
    """Write the rows of every scan that was analysed as CSV, under `COLUMNS`.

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
    rows = (row for scan in scans if scan.document for row in study_rows(scan.document, scan.name))
    write_csv(path, None, COLUMNS, rows)


def study_rows(document: Json, name: str, file: str = "") -> Iterator[list[Cell]]:
    """Make one scan's rows of the table.

    Parameters
    ----------
    document : dict
        Its result document.
    name, file : str
        The scan's name within its study, and that of the document's file.

    Yields
    ------
    list of Cell
        A row under `COLUMNS` for each region and method.
    """
    record = document["record"]
    for number, region in enumerate(document["regions"]):
        diameter = region["diameter"]
        stiffness = region["stiffness"]
        verdict = region["verdict"]
        notes = " ".join(
            filter(None, [*document["notes"], *stiffness["cautions"], record["notes"]])
        )
        headline = headline_cells(region.get("headline"), document.get("heart_rate_per_min"))
        judged = {WHOLE_BEAT: verdict["reasons"], HEADLINE: [headline["headline reasons"]]}
        for method, estimate in region["estimates"].items():
            cautions = (
                judged[method] if method in judged and estimate["valid"] else estimate["cautions"]
            )
            level = verdict["level"] if method == WHOLE_BEAT else None
            yield [
                *(name, file, record["subject"], record["site"], record["side"], record["review"]),
                *(number + 1, region["start_mm"], region["end_mm"]),
                *(method, estimate["valid"], estimate["pwv_m_s"], estimate["direction"]),
                *(estimate["ci95_m_s"] or (None, None)),
                *(estimate["sd_m_s"], estimate["r_squared"], estimate["beats_used"]),
                *(level, known_speed(document, number)),
                *(diameter["diastolic_mm"], diameter["distension_mm"]),
                *(stiffness["beta"], stiffness["pwv_diastolic_m_s"]),
                *(" ".join(estimate["reasons"]), " ".join(cautions), notes),
                *headline.values(),
                *imt_cells(document.get("imt")).values(),
            ]
