"""What was read from a file, where each fact came from, and what is missing."""

from typing import Any

from pulsemap.formats.inspection import Inspection
from pulsemap.scan.fact import TOPICS, Fact, flag
from pulsemap.scan.scan import SIGNALS, Scan

PRINCIPAL = ("frame_rate", "pixel_size", "line_spacing", "pitch", "sweep", "iq_sign")


def label(key: str) -> str:
    """Return a fact's name as it starts a line.

    Parameters
    ----------
    key : str
        One of `TOPICS`.

    Returns
    -------
    str
        With a capital, except for the f-number.
    """
    words = TOPICS[key].label
    return words if key == "f_number" else words[0].upper() + words[1:]


def principal_facts(scan: Scan) -> list[str]:
    """Describe the facts that scale a speed or reverse its direction.

    Parameters
    ----------
    scan : Scan
        The recording.

    Returns
    -------
    list[str]
        A line for each, as "Name: value".
    """
    return [f"{label(fact.key)}: {fact}" for fact in scan.facts if fact.key in PRINCIPAL]


def facts_document(facts: tuple[Fact, ...]) -> dict[str, Any]:
    """Return facts as they appear in JSON documents.

    Parameters
    ----------
    facts : tuple[Fact, ...]
        Those without a value are left out.

    Returns
    -------
    dict[str, Any]
        By key: the value in SI units, its origin, and any doubt about it.
    """
    return {
        fact.key: {
            "value": list(fact.value) if isinstance(fact.value, tuple) else fact.value,
            "origin": fact.origin,
            "doubt": fact.doubt,
        }
        for fact in facts
        if fact.value is not None
    }


def lengths(found: Inspection) -> str:
    """Describe the shape of a file's data.

    Parameters
    ----------
    found : Inspection
        What was read from the file.

    Returns
    -------
    str
        Such as "200 frames, 1 line".
    """
    parts = []
    for axis, count in found.provenance.shape.items():
        plural = "" if count == 1 else "s"
        parts.append(f"{count} {axis}{plural}")
    return ", ".join(parts)


def info_document(found: Inspection) -> dict[str, Any]:
    """Describe a file for a program to read.

    Parameters
    ----------
    found : Inspection
        What was read from the file.

    Returns
    -------
    dict[str, Any]
        Plain values for JSON, in SI units.
    """
    return {
        "name": found.provenance.name,
        "format": found.provenance.format,
        "shape": found.provenance.shape,
        "facts": facts_document(found.facts),
        "missing": list(found.provenance.missing),
        "arrays": next(
            (dict(fact.options or {}) for fact in found.facts if fact.key == "variable"), {}
        ),
        "numbers": found.provenance.numbers,
        "signals": list(found.signals),
        "patient": dict(found.patient) or None,
        "notes": list(found.notes),
        "problem": None if found.error is None else str(found.error),
    }


def info_text(found: Inspection) -> str:
    """Describe a file for the command line.

    Parameters
    ----------
    found : Inspection
        What was read from the file.

    Returns
    -------
    str
        A heading and indented lines. A missing fact names the flag that gives it.
    """
    lines = [lengths(found)]
    for fact in found.facts:
        if fact.missing:
            lines.append(f"{label(fact.key)}: MISSING ({flag(fact.key)})")
        elif fact.value is not None:
            lines.append(f"{label(fact.key)}: {fact}")
        if fact.key == "variable" and len(fact.options or {}) > 1:
            lines += [f"  {each}" for each in (fact.options or {}).values()]
        if fact.doubt:
            lines.append(f"  Warning: {fact.doubt}")

    if found.signals:
        lines.append(f"Signals: {', '.join(SIGNALS[key] for key in found.signals)}")
    lines += [
        f"Patient's {key.replace('_', ' ')}: {value}" for key, value in found.patient if value
    ]
    lines += [numbers(found), *found.remarks, str(found.error or "")]
    return "\n  ".join(
        [f"{found.provenance.name}: {found.provenance.format}", *filter(None, lines)]
    )


def numbers(found: Inspection) -> str:
    """List the single numbers that a file holds besides its data.

    Parameters
    ----------
    found : Inspection
        What was read from the file.

    Returns
    -------
    str
        One line, or empty if there are none.
    """
    listed = ", ".join(f"{name} = {value:g}" for name, value in found.provenance.numbers.items())
    if not listed:
        return ""
    return f"Numbers in the file, none of which is used unasked: {listed}"
