"""The content of a MATLAB, HDF5 or NumPy file as one kind of tree, read when it is looked at.

A node is a `Mapping` of names (a struct or group), a `Sequence` (a cell or struct array), text, a
`Stored` array, or None for anything else. Arrays have their axes in storage order, which is the
reverse of MATLAB's.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeGuard

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ScanError
from pulsemap.formats.containers.blobs import Index
from pulsemap.formats.limits import DEEPEST, LONGEST_VECTOR, MOST_ITEMS, too_intricate

Node = Any
LISTED = 64  # items of a cell or struct array that a walk looks into


class Stored(Protocol):
    """An array of numbers that stays in its file."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis, in storage order."""

    @property
    def dtype(self) -> np.dtype:
        """The type of its numbers."""

    def __getitem__(self, index: Index) -> Array: ...


class Tree(NamedTuple):
    """What a container file holds.

    Attributes
    ----------
    root : mapping of str to Node
        The variables or groups at the top of the file.
    format : str
        The container's name, such as "HDF5".
    matlab : bool
        Whether MATLAB wrote it, so that its users know the axes in reverse order.
    """

    root: Mapping[str, Node]
    format: str
    matlab: bool = False


class Fields(Mapping[str, Node]):
    """A struct or group, each of whose fields is read once, when it is first looked at.

    Parameters
    ----------
    names : sequence of str
        The names of the fields.
    get : callable
        Reads the node of a name.
    attributes : mapping
        The HDF5 attributes of the group.
    """

    def __init__(
        self, names: Sequence[str], get: Callable[[str], Node], attributes: Mapping[str, Any] = {}
    ) -> None:
        self._names = dict.fromkeys(names)
        self._get = get
        self.attributes = attributes
        self._known: dict[str, Node] = {}

    def __getitem__(self, name: str) -> Node:
        if name not in self._known:
            if name not in self._names:
                raise KeyError(name)
            self._known[name] = self._get(name)
        return self._known[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Items(Sequence[Node]):
    """A cell or struct array as a flat list, whose items are read each time they are looked at.

    Parameters
    ----------
    count : int
        The number of items.
    get : callable
        Reads the node at an index.
    """

    def __init__(self, count: int, get: Callable[[int], Node]) -> None:
        self._count = count
        self._get = get

    def __getitem__(self, index: Any) -> Node:
        return self._get(range(self._count)[index])

    def __len__(self) -> int:
        return self._count


@dataclass(frozen=True)
class Paired:
    """A complex `Stored` array whose real and imaginary parts are stored apart.

    Attributes
    ----------
    real : Stored
        The real part.
    imaginary : callable
        Finds the imaginary part. This is put off, as it may mean unpacking all of the real one.
    path : Path
        The file, for messages.
    """

    real: Stored
    imaginary: Callable[[], Stored]
    path: Path

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of either part."""
        return self.real.shape

    @property
    def dtype(self) -> np.dtype:
        """Always complex64, whatever the parts are stored as."""
        return np.dtype(np.complex64)

    def __getitem__(self, index: Index) -> Array:
        other = self.imaginary()
        if not is_array(other) or other.shape != self.shape:
            raise ScanError(
                f"The real and imaginary parts in {self.path.name} differ in size: export it again."
            )
        return complex_of(self.real[index], other[index])


def complex_of(real: Array, imaginary: Array) -> Array:
    """Joins two parts into a complex array.

    Parameters
    ----------
    real, imaginary : ndarray
        Of one shape, and any real type.

    Returns
    -------
    ndarray
        Complex64, of that shape.
    """
    data = np.empty(real.shape, np.complex64)
    # A value that does not fit becomes infinite, and is refused later for that.
    with np.errstate(over="ignore", invalid="ignore"):
        data.real, data.imag = real, imaginary
    return data


def is_array(node: Node) -> TypeGuard[Stored]:
    """Whether a node is an array of numbers.

    Parameters
    ----------
    node : Node
        Any node.

    Returns
    -------
    bool
        True if it can be used as a `Stored`.
    """
    return hasattr(node, "dtype")


def is_list(node: Node) -> bool:
    """Whether a node is a cell or struct array.

    Parameters
    ----------
    node : Node
        Any node.

    Returns
    -------
    bool
        True for any sequence but text.
    """
    return isinstance(node, Sequence) and not isinstance(node, str)


def items(node: Node) -> Sequence[Node]:
    """A node as a list, since MATLAB stores a list of one as the item itself.

    Parameters
    ----------
    node : Node
        A list, a single item or None.

    Returns
    -------
    sequence of Node
        Empty for None.
    """
    if node is None:
        return []
    return node if is_list(node) else [node]


def at(node: Node, *names: str) -> Node:
    """Follows field names down the tree. Of a list on the way, the first item is taken.

    Parameters
    ----------
    node : Node
        Where to start.
    *names : str
        One field name for each level.

    Returns
    -------
    Node
        None if there is no such field.
    """
    for name in names:
        node = next(iter(items(node)), None)
        node = node.get(name) if isinstance(node, Mapping) else None
    return node


def numbers(node: Node, *names: str) -> Floats | None:
    """Reads a field that holds real numbers.

    Parameters
    ----------
    node : Node
        Where to start.
    *names : str
        The way to the field, as for `at`.

    Returns
    -------
    ndarray or None
        Floats in the stored shape. None if the field is absent, empty, longer than `LONGEST_VECTOR`
        or anything but real numbers.
    """
    found = at(node, *names)
    if (
        not is_array(found)
        or found.dtype.kind == "c"
        or not 0 < math.prod(found.shape) <= LONGEST_VECTOR
    ):
        return None
    with np.errstate(invalid="ignore"):
        return np.asarray(found[()], float)


def number(node: Node, *names: str) -> float | None:
    """Reads the first number of a field.

    Parameters
    ----------
    node : Node
        Where to start.
    *names : str
        The way to the field, as for `at`.

    Returns
    -------
    float or None
        None if `numbers` finds none, or the first is not finite.
    """
    values = numbers(node, *names)
    return float(values.flat[0]) if values is not None and np.isfinite(values.flat[0]) else None


def walk(root: Node, path: Path) -> Iterator[tuple[str, Node]]:
    """Visits every node, depth first. Of a list, only the first `LISTED` items are visited.

    Parameters
    ----------
    root : Node
        Where to start.
    path : Path
        The file, for messages.

    Yields
    ------
    name : str
        As in `data/frames{2}`, with items counted from 1.
    node : Node
        What has that name.

    Raises
    ------
    ScanError
        If the tree is too deep or has too many nodes.
    """
    waiting: list[tuple[str, Node, int]] = [("", root, 0)]
    for _ in range(MOST_ITEMS):
        if not waiting:
            return
        name, node, depth = waiting.pop()
        yield name, node
        if isinstance(node, Mapping):
            children = [(f"{name}/{key}".lstrip("/"), child) for key, child in node.items()]
        elif is_list(node):
            children = [(f"{name}{{{n + 1}}}", node[n]) for n in range(min(len(node), LISTED))]
        else:
            continue
        if depth >= DEEPEST:
            break
        waiting += [(*child, depth + 1) for child in reversed(children)]
    raise too_intricate(path)
