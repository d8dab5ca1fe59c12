"""What was read from a file, where each fact came from, and what is missing."""

from typing import Any

from pulsemap.formats.inspection import Inspection
from pulsemap.scan.fact import TOPICS, Fact, flag
from pulsemap.scan.scan import SIGNALS, Scan

PRINCIPAL = ("frame_rate", "pixel_size", "line_spacing", "pitch", "sweep", "iq_sign")


def label(key: str) -> str:
    words = TOPICS[key].label
    return words if key == "f_number" else words[0].upper() + words[1:]


def principal(scan: Scan) -> list[str]:
    """Those that scale a speed or turn it round."""
    return [f"{label(fact.key)}: {fact}" for fact in scan.facts if fact.key in PRINCIPAL]


def facts_document(facts: tuple[Fact, ...]) -> dict[str, Any]:
    """Values are in SI units."""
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
    return ", ".join(
        f"{count} {axis}{'s' * (count != 1)}" for axis, count in found.provenance.shape.items()
    )


def info_document(found: Inspection) -> dict[str, Any]:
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
        "problem": found.error and str(found.error),
    }


def info_text(found: Inspection) -> str:
    lines = [lengths(found)]
    for fact in found.facts:
        if fact.missing:
            lines.append(f"{label(fact.key)}: MISSING ({flag(fact.key)})")
        elif fact.value is not None:
            lines.append(f"{label(fact.key)}: {fact}")
        if fact.key == "variable" and len(fact.options or {}) > 1:
            lines += [f"  {each}" for each in (fact.options or {}).values()]
        lines += [f"  Warning: {fact.doubt}"] if fact.doubt else []
    lines += (
        [f"Signals: {', '.join(SIGNALS[key] for key in found.signals)}"] if found.signals else []
    )
    lines += [
        f"Patient's {key.replace('_', ' ')}: {value}" for key, value in found.patient if value
    ]
    lines += [numbers(found), *found.remarks, str(found.error or "")]
    return "\n  ".join(
        [f"{found.provenance.name}: {found.provenance.format}", *filter(None, lines)]
    )


def numbers(found: Inspection) -> str:
    listed = ", ".join(f"{name} = {value:g}" for name, value in found.provenance.numbers.items())
    return listed and f"Numbers in the file, none of which is used unasked: {listed}"
