"""Numbers out of a DICOM header, as devices really write them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pulsemap.core.arrays import Floats

if TYPE_CHECKING:
    from pydicom import Dataset

AS_TEXT = ("DS", "IS")  # the value representations of decimal and of whole numbers


def text(item: "Dataset", keyword: str) -> str:
    """Reads a field of numbers as it is written, but with points for any decimal commas.

    Parameters
    ----------
    item : Dataset
        The header, or an item of a sequence in it.
    keyword : str
        The field's DICOM keyword.

    Returns
    -------
    str
        With backslashes between the values. Empty if the field is absent.
    """
    from pydicom.datadict import dictionary_VR

    if keyword not in item:
        return ""
    element: Any = item.get_item(keyword, keep_deferred=True)
    is_raw = isinstance(element.value, bytes) and dictionary_VR(keyword) in AS_TEXT
    if is_raw and element.VR in (*AS_TEXT, "UN", None):
        return str(element.value.decode("latin-1")).replace(",", ".").strip("\0 ")
    value = item[keyword].value
    if value is None:
        return ""
    return "\\".join(map(str, np.ravel(value))).replace(",", ".")


def numbers(item: "Dataset", keyword: str) -> Floats:
    """Reads a field of numbers.

    Parameters
    ----------
    item, keyword : Dataset, str
        As for `text`.

    Returns
    -------
    ndarray
        Floats. Empty if the field is absent, or holds anything but finite numbers.
    """
    try:
        values = np.array(text(item, keyword).split("\\"), float)
    except ValueError:
        return np.empty(0)
    return values if np.isfinite(values).all() else np.empty(0)


def number(item: "Dataset", keyword: str) -> float:
    """Reads the first number of a field.

    Parameters
    ----------
    item, keyword : Dataset, str
        As for `text`.

    Returns
    -------
    float
        0 if `numbers` finds none.
    """
    values = numbers(item, keyword)
    return float(values[0]) if values.size else 0.0


def mend(item: "Dataset", *keywords: str) -> None:
    """Rewrites fields of one number each so that pydicom can use them.

    Parameters
    ----------
    item : Dataset
        Is changed in place. A field that holds no number is removed.
    *keywords : str
        The fields' DICOM keywords.
    """
    for keyword in keywords:
        if keyword in item:
            values = numbers(item, keyword)
            del item[keyword]
            if values.size:
                setattr(item, keyword, f"{values[0]:.9g}")


def of_frames(header: "Dataset", sequence: str) -> list["Dataset"]:
    """Finds a functional group of Enhanced US, which each frame has or all frames share.

    Parameters
    ----------
    header : Dataset
        The file as pydicom read it.
    sequence : str
        The group's DICOM keyword.

    Returns
    -------
    list of Dataset
        One item for each frame, or one for all. Empty if there is neither.
    """
    for groups in ("PerFrameFunctionalGroupsSequence", "SharedFunctionalGroupsSequence"):
        items = [each.get(sequence) for each in header.get(groups) or []]
        if items and all(items):
            return [each[0] for each in items]
    return []
