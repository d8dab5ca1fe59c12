"""CSV of the speeds and the stiffness, with rows for each region and beat."""

from collections.abc import Iterator

from pulsemap.analysis.result import Region, Result
from pulsemap.core.units import mm
from pulsemap.export.csv_file import Target, write_csv
from pulsemap.export.document import Json, headline_document, per_minute
from pulsemap.presentation.auc_index import auc_cells
from pulsemap.presentation.cells import Cell
from pulsemap.presentation.imt import imt_cells, imt_document
from pulsemap.presentation.stiffness import APPENDED_INDICES, FIRST_INDICES, MODULI, kilopascals
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.methods import WHOLE_BEAT
from pulsemap.stiffness.indices import Indices

EXCLUDED = "This beat is excluded."


def write_results_csv(result: Result, path: Target) -> None:
    """Write every method's speed as CSV.

    Each region and method has a row pooled over the beats, and then a row for each beat. A row
    holds the speed, its confidence interval and any reasons against it, the diameter and Young's
    moduli. The pooled rows add the headline speed and the intima-media thickness. Headings give the
    units, and a value that the scan does not support is an empty cell.

    Parameters
    ----------
    result : Result
        From `analyze`.
    path : str or path-like
        The file to write. An existing one is replaced.

    Raises
    ------
    PulseMapError
        If the file cannot be written, or is the scan itself.
    """
    rows = list(result_rows(result))
    write_csv(path, result.scan.path, list(rows[0]), (list(row.values()) for row in rows))


def write_stiffness_csv(result: Result, path: Target) -> None:
    """Write the stiffness indices as CSV.

    Each region has a row for the mean, one for the standard deviation over beats, and then one for
    each beat. Headings give the units. The indices need a pressure, such as
    `Settings(pressure=...)`. A value that the scan does not support is an empty cell, and the
    column "reasons" says why.

    Parameters
    ----------
    result : Result
        From `analyze`.
    path : str or path-like
        The file to write. An existing one is replaced.

    Raises
    ------
    PulseMapError
        If the file cannot be written, or is the scan itself.
    """
    imt = imt_cells(imt_document(result))
    rows = []
    for region in result.regions:
        stiffness = region.stiffness
        named: list[tuple[str | int, Indices, str]] = [
            ("mean", stiffness.mean, " ".join(stiffness.reasons)),
            ("SD", stiffness.sd, ""),
        ]
        for number, beat in enumerate(stiffness.beats, 1):
            if beat:
                named.append((number, beat.indices, beat.reason or ""))
            else:
                named.append((number, Indices(), _excluded(result, number - 1)))
        for name, indices, reasons in named:
            speed = None if name == "SD" else indices.pwv_diastolic
            row: dict[str, Cell] = {
                **identity_cells(result),
                "region start (mm)": mm(region.start),
                "region end (mm)": mm(region.end),
                "beat": name,
                "pressure source": stiffness.pressure_source,
                **{index.label: index.of(indices) for index in FIRST_INDICES},
                **_moduli_cells(result, region, speed),
                "reasons": reasons,
                "cautions": " ".join(stiffness.cautions) if name == "mean" else None,
                "wall thickness (mm)": mm(result.wall_thickness),
                **(imt if name == "mean" else dict.fromkeys(imt)),
                "operator": result.record.operator,
            }
            row |= {index.label: index.of(indices) for index in APPENDED_INDICES}
            rows.append(row)
    write_csv(path, result.scan.path, list(rows[0]), (list(row.values()) for row in rows))


def result_rows(result: Result) -> Iterator[dict[str, Cell]]:
    """List the rows of `write_results_csv`.

    Parameters
    ----------
    result : Result
        The analysis of a scan.

    Yields
    ------
    dict
        The cells by heading: for each region and method the pooled row, then each beat's.
    """
    imt = imt_cells(imt_document(result))
    auc = auc_cells(result)
    for region in result.regions:
        headline = headline_cells(headline_document(region.headline), per_minute(result.heart_rate))
        for method, pooled in region.estimates.items():
            for index in (None, *range(len(result.beats))):  # None is the pooled row
                beat = None if index is None else result.beats[index]
                estimate = pooled if index is None else _of_beat(result, pooled, index)
                diameter = region.diameter if index is None else region.vessel.beats[index]
                coefficient, distance = estimate.reflection or (None, None)
                verdict = region.verdict if (method, index) == (WHOLE_BEAT, None) else None
                low, high = estimate.ci95 or (None, None)
                yield {
                    **identity_cells(result),
                    "region start (mm)": mm(region.start),
                    "region end (mm)": mm(region.end),
                    "method": method,
                    "beat": "pooled" if index is None else index + 1,
                    "beat start (s)": beat.start if beat else None,
                    "beat end (s)": beat.end if beat else None,
                    "R wave (s)": beat.r_wave if beat else None,
                    "included": beat.included if beat else None,
                    "valid": estimate.valid,
                    "PWV (m/s)": estimate.pwv,
                    "direction": estimate.direction,
                    "CI95 low (m/s)": low,
                    "CI95 high (m/s)": high,
                    "r squared": estimate.r_squared,
                    "SD over beats (m/s)": estimate.sd,
                    "precision (dB)": estimate.precision_db,
                    "beats used": pooled.beats_used if index is None else None,
                    "upper limit (m/s)": estimate.limit,
                    "reflection coefficient": coefficient,
                    "reflector distance (mm)": mm(distance),
                    "diastolic diameter (mm)": mm(diameter.diastolic),
                    "distension (mm)": mm(diameter.distension),
                    "mean diameter (mm)": mm(diameter.mean),
                    **_moduli_cells(result, region, estimate.pwv),
                    "verdict": verdict.level if verdict else None,
                    "reasons": " ".join(estimate.reasons),
                    "cautions": " ".join(
                        region.cautions_on(method) if index is None else estimate.cautions
                    ),
                    "notes": " ".join(result.notes) if index is None else None,
                    **(headline if index is None else dict.fromkeys(headline)),
                    **(imt if index is None else dict.fromkeys(imt)),
                    "operator": result.record.operator,
                    **(auc if index is None else dict.fromkeys(auc)),
                }


def headline_cells(headline: Json | None, heart_rate: float | None) -> dict[str, Cell]:
    """Return the headline's columns, which every table of speeds has.

    Parameters
    ----------
    headline : dict or None
        A region's `headline` in a result document, which an old document lacks.
    heart_rate : float or None
        In 1/min.

    Returns
    -------
    dict[str, Cell]
        By column heading.
    """
    known = headline or {
        "pwv_m_s": None,
        "ci95_m_s": None,
        "basis": None,
        "verdict": {"level": None, "reasons": []},
    }
    low, high = known["ci95_m_s"] or (None, None)
    return {
        "headline PWV (m/s)": known["pwv_m_s"],
        "headline CI95 low (m/s)": low,
        "headline CI95 high (m/s)": high,
        "headline basis": known["basis"],
        "headline verdict": known["verdict"]["level"],
        "headline reasons": " ".join(known["verdict"]["reasons"]),
        "heart rate (1/min)": heart_rate,
    }


def identity_cells(result: Result) -> dict[str, Cell]:
    """Return the columns that start a table, and say whose scan it is.

    Parameters
    ----------
    result : Result
        The analysis of a scan.

    Returns
    -------
    dict[str, Cell]
        By column heading.
    """
    record = result.record
    return {
        "scan": result.scan.name,
        "subject": record.subject,
        "site": record.site,
        "side": record.side,
    }


def _moduli_cells(result: Result, region: Region, speed: float | None) -> dict[str, Cell]:
    """The Young's moduli that follow from a `speed` in m/s."""
    moduli = kilopascals(result.moduli(region.vessel, speed))
    return {f"Young's modulus, {MODULI[key]} (kPa)": value for key, value in moduli.items()}


def _of_beat(result: Result, pooled: Estimate, index: int) -> Estimate:
    if not pooled.beats:
        return Estimate(reasons=pooled.reasons)
    return pooled.beats[index] or Estimate(reasons=(_excluded(result, index),))


def _excluded(result: Result, index: int) -> str:
    fault = result.beats[index].fault
    return EXCLUDED if fault is None else f"This beat is excluded because {fault}."
