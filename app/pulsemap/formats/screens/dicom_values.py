"""Numbers out of a DICOM header, as devices really write them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pulsemap.core.arrays import Floats

if TYPE_CHECKING:
    from pydicom import Dataset

AS_TEXT = ("DS", "IS")  # the value representations of decimal and of whole numbers


def text(item: "Dataset", keyword: str) -> str:
    """A field of numbers as it is written, but with points for any decimal commas."""
    from pydicom.datadict import dictionary_VR

    if keyword not in item:
        return ""
    element: Any = item.get_item(keyword, keep_deferred=True)
    is_raw = isinstance(element.value, bytes) and dictionary_VR(keyword) in AS_TEXT
    if is_raw and element.VR in (*AS_TEXT, "UN", None):
        return str(element.value.decode("latin-1")).replace(",", ".").strip("\0 ")
    value = item[keyword].value
    return "" if value is None else "\\".join(map(str, np.ravel(value))).replace(",", ".")


def numbers(item: "Dataset", keyword: str) -> Floats:
    """Empty if the field is absent, or holds anything but finite numbers."""
    try:
        values = np.array(text(item, keyword).split("\\"), float)
    except ValueError:
        return np.empty(0)
    return values if np.isfinite(values).all() else np.empty(0)


def number(item: "Dataset", keyword: str) -> float:
    """The first of `numbers`, or 0."""
    return float(next(iter(numbers(item, keyword)), 0.0))


def mend(item: "Dataset", *keywords: str) -> None:
    """Rewrites fields of one number each so that pydicom can use them."""
    for keyword in keywords:
        if keyword in item:
            values = numbers(item, keyword)
            del item[keyword]
            if values.size:
                setattr(item, keyword, f"{values[0]:.9g}")


def of_frames(header: "Dataset", sequence: str) -> list["Dataset"]:
    """Enhanced US keeps a functional group for each frame, or one that all share. Empty if neither."""
    for groups in ("PerFrameFunctionalGroupsSequence", "SharedFunctionalGroupsSequence"):
        items = [each.get(sequence) for each in header.get(groups) or []]
        if items and all(items):
            return [each[0] for each in items]
    return []
