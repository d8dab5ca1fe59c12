"""The intima-media thickness in the result document, in tables, and in words."""

from typing import Any

from pulsemap.analysis.imt import POPULATION
from pulsemap.analysis.result import Result
from pulsemap.core.scale import more_decimals
from pulsemap.presentation.cells import Cell


def imt_document(result: Result) -> dict[str, Any] | None:
    """Return the `imt` entry of the result document.

    Parameters
    ----------
    result : Result
        The analysis of a scan.

    Returns
    -------
    dict[str, Any] or None
        With lengths in mm. None for a scan without a far wall.
    """
    imt = result.imt
    if imt is None:
        return None
    start, end = imt.stretch or (None, None)
    lengths = {"mean": imt.mean, "max": imt.maximum, "sd": imt.sd, "start": start, "end": end}
    return {
        **{f"{name}_mm": None if value is None else 1e3 * value for name, value in lengths.items()},
        "beats_used": imt.beats,
        "x_mm": (1e3 * imt.x).tolist(),
        "thickness_mm": (1e3 * imt.thickness).tolist(),
        "plaques": [
            {"start_mm": 1e3 * left, "end_mm": 1e3 * right, "max_mm": 1e3 * thickest}
            for left, right, thickest in imt.plaques
        ],
        "percentile": imt.percentile,
        "population": None if imt.percentile is None else POPULATION,
        "reasons": list(imt.reasons),
        "cautions": list(imt.cautions),
    }


def imt_cells(imt: dict[str, Any] | None) -> dict[str, Cell]:
    """Return the intima-media columns that end a table.

    Parameters
    ----------
    imt : dict[str, Any] or None
        A result document's `imt`, which an old document lacks.

    Returns
    -------
    dict[str, Cell]
        By column heading. Unknown values give empty cells.
    """
    known = imt or {}
    return {
        "IMT mean (mm)": known.get("mean_mm"),
        "IMT max (mm)": known.get("max_mm"),
        "IMT SD over beats (mm)": known.get("sd_mm"),
        "IMT percentile": known.get("percentile"),
        "plaque": bool(known["plaques"]) if known.get("x_mm") else None,
        "IMT remarks": " ".join([*known.get("reasons", ()), *known.get("cautions", ())]),
    }


def imt_measures(result: Result) -> dict[str, str]:
    """Put the thickness into words for the card, the report and the command line.

    Parameters
    ----------
    result : Result
        The analysis of a scan.

    Returns
    -------
    dict[str, str]
        By name, or empty without a thickness. ± is the standard deviation over beats.
    """
    imt = result.imt
    if imt is None or imt.mean is None or imt.maximum is None:
        return {}
    decimals = 2 + more_decimals(result.scale.length)
    spread = "" if imt.sd is None else f" ± {1e3 * imt.sd:.{decimals}f}"
    rows = {
        "IMT mean": f"{1e3 * imt.mean:.{decimals}f}{spread} mm",
        "IMT maximum": f"{1e3 * imt.maximum:.{decimals}f} mm",
    }
    if imt.percentile is not None:
        rounded = round(imt.percentile)
        if rounded < 1:
            rows["IMT percentile"] = "under 1"
        elif rounded > 99:
            rows["IMT percentile"] = "over 99"
        else:
            rows["IMT percentile"] = str(rounded)
    return rows


def about_imt(result: Result) -> list[str]:
    """Say why there is no thickness, what to know about it, and whom its percentile refers to.

    Parameters
    ----------
    result : Result
        The analysis of a scan.

    Returns
    -------
    list[str]
        Sentences, possibly none.
    """
    imt, settings = result.imt, result.settings
    if imt is None:
        return []
    sentences = [*imt.reasons, *imt.cautions]
    if imt.percentile is not None:
        sentences.append(
            f"The IMT percentile is for a {settings.sex} aged {settings.age:g}, "
            f"against {POPULATION}."
        )
    return sentences
