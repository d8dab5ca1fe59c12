"""Any array in a MATLAB, HDF5 or NumPy file, as the user describes it."""

import math

from pulsemap.core.errors import CalibrationNeeded, ScanError
from pulsemap.formats.channel_data import ChannelData
from pulsemap.formats.containers.stack import CHANNELS, LINES, MAP, Stack
from pulsemap.formats.containers.tree import Stored, Tree, is_array, number, walk
from pulsemap.formats.lines import Lines
from pulsemap.formats.provenance import ABSENT, Provenance, Stated
from pulsemap.scan.fact import KINDS, Fact
from pulsemap.scan.scan import Scan

SMALLEST = 64  # numbers in a recording
MOST_NUMBERS = 40  # scalars beside the array that are shown to the user


def read(tree: Tree, provenance: Provenance) -> Scan:
    """Read an array that no known layout describes, asking the user for what it means.

    Parameters
    ----------
    tree : Tree
        The file's contents.
    provenance : Provenance
        Of this reading, which takes the facts, doubts and notes.

    Returns
    -------
    Scan
        Lines, a map or channel data, according to the axes that the user names.

    Raises
    ------
    CalibrationNeeded
        If the array, its axes, its kind or its scale is yet to be given, or does not fit.
    """
    provenance.format = f"{tree.format} array"
    provenance.bare = True
    arrays = _find_arrays(tree, provenance)
    if not arrays:
        raise ScanError(
            f"{provenance.name} is not a PulseMap scan file, and holds no array of frames: "
            "choose another file."
        )

    def shown(array: Stored) -> tuple[int, ...]:
        return array.shape[::-1] if tree.matlab else array.shape

    descriptions = {
        name: f"{name}: {_size(shown(each))}, {each.dtype.name}" for name, each in arrays.items()
    }
    array = arrays[provenance.choose(descriptions)]
    lengths = [length for length in shown(array) if length > 1]
    provenance.format += f" of {_size(shown(array))}"
    named = provenance.need(
        "axes", options={str(axis): str(length) for axis, length in enumerate(lengths)}
    )
    provenance.settle()
    axes = _every_axis(named, shown(array), tree.matlab, provenance)
    order = _standard_order(named)
    stack = Stack(array, axes[::-1] if tree.matlab else axes, order)
    length_of_axis = dict(zip(axes, shown(array), strict=True))
    wrong = _misfit(named, order, length_of_axis, array.dtype.kind == "c")
    if wrong:
        raise CalibrationNeeded(
            f"The axes of {provenance.name} cannot be {', '.join(named)}: {wrong} (--axes)."
        )

    if order is CHANNELS:
        kinds = ["channel"]
    elif order is MAP:
        kinds = ["map"]
    elif stack.complex:
        kinds = ["iq"]
    else:
        kinds = ["rf", "envelope", "bmode"]
    evident = ABSENT
    if kinds[0] in ("channel", "iq"):
        evident = Stated(kinds[0], "from the axes and the type of number")
    kind = provenance.need("kind", evident, {key: KINDS[key] for key in kinds})
    if kind not in (None, *kinds):
        provenance.facts["kind"] = provenance.facts["kind"]._replace(value=None)
        raise CalibrationNeeded(
            f"With those axes {provenance.name} cannot be {kind}: "
            f"choose {' or '.join(kinds)} (--kind)."
        )
    if order is CHANNELS:
        return ChannelData(source=stack, shape=stack.shape, complex=stack.complex).scan(provenance)
    return Lines(kind=kind or kinds[0], source=stack, shape=stack.shape).scan(provenance)


def _find_arrays(tree: Tree, provenance: Provenance) -> dict[str, Stored]:
    """The arrays that could be a recording, by name. Scalars go to `provenance.numbers`."""
    arrays: dict[str, Stored] = {}
    for name, node in walk(tree.root, provenance.path):
        if not is_array(node):
            continue
        size = math.prod(node.shape)
        long_axes = sum(length > 1 for length in node.shape)
        if size >= SMALLEST and long_axes > 1:
            arrays[name] = node
        elif size == 1 and len(provenance.numbers) < MOST_NUMBERS:
            value = number(node)
            if value is not None:
                provenance.numbers[name] = value
    return arrays


def _standard_order(named: tuple[str, ...]) -> tuple[str, ...]:
    """The axes of channel data, of lines or of a map, whichever the named ones suggest."""
    if "element" in named:
        return CHANNELS
    return LINES if "sample" in named else MAP


def _size(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape))


def _every_axis(
    named: tuple[str, ...], shape: tuple[int, ...], matlab: bool, provenance: Provenance
) -> tuple[str, ...]:
    """Axes of length 1 need no name, and MATLAB drops them from the end."""
    if len(named) == sum(length > 1 for length in shape):
        names = iter(named)
        return tuple(
            next(names) if length > 1 else f"spare {axis}" for axis, length in enumerate(shape)
        )
    if len(named) == len(shape) or (matlab and len(named) > len(shape)):
        return named[: len(shape)]
    provenance.facts["axes"] = Fact("axes", None, "", None, True, provenance.facts["axes"].options)
    raise CalibrationNeeded(
        f"The array in {provenance.name} is {_size(shape)}: "
        f"name that many axes, not {len(named)} (--axes)."
    )


def _misfit(
    named: tuple[str, ...], order: tuple[str, ...], lengths: dict[str, int], is_complex: bool
) -> str | None:
    """Why the named axes cannot be right, or None if they can."""
    if not set(named) <= {*order, "iq"} or ("sample" in order and "sample" not in lengths):
        return (
            "lines have the axes frame, line and sample, and channel data frame, transmit, element "
            "and sample"
        )
    if "iq" in named and (lengths.get("iq") != 2 or is_complex):
        return "an iq axis holds two real numbers"
    if order is MAP and (is_complex or "iq" in named):
        return "IQ needs an axis of samples"
    return None
