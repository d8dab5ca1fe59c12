"""The content of a MATLAB, HDF5 or NumPy file as one kind of tree, whose nodes are read when they are looked at.

A node is a `Mapping` of names (a struct or group), a `Sequence` (a cell or struct array), text, a `Stored` array, or
None for anything else. Arrays have their axes in storage order, which is the reverse of MATLAB's.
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
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, index: Index) -> Array: ...


class Tree(NamedTuple):
    root: Mapping[str, Node]
    format: str
    matlab: bool = False  # so that people know its axes in reverse


class Fields(Mapping[str, Node]):
    def __init__(
        self, names: Sequence[str], get: Callable[[str], Node], attributes: Mapping[str, Any] = {}
    ) -> None:
        self._names, self._get, self.attributes = dict.fromkeys(names), get, attributes
        self._known: dict[str, Node] = {}

    def __getitem__(self, name: str) -> Node:
        if name not in self._known:
            self._names[name]
            self._known[name] = self._get(name)
        return self._known[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Items(Sequence[Node]):
    def __init__(self, count: int, get: Callable[[int], Node]) -> None:
        self._count, self._get = count, get

    def __getitem__(self, index: Any) -> Node:
        return self._get(range(self._count)[index])

    def __len__(self) -> int:
        return self._count


@dataclass(frozen=True)
class Paired:
    """A complex array whose parts are stored apart. Finding the second may mean unpacking all of the first."""

    real: Stored
    imaginary: Callable[[], Stored]
    path: Path

    @property
    def shape(self) -> tuple[int, ...]:
        return self.real.shape

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.complex64)

    def __getitem__(self, index: Index) -> Array:
        other = self.imaginary()
        if not is_array(other) or other.shape != self.shape:
            raise ScanError(
                f"The real and imaginary parts in {self.path.name} differ in size: export it again."
            )
        return complex_of(self.real[index], other[index])


def complex_of(real: Array, imaginary: Array) -> Array:
    data = np.empty(real.shape, np.complex64)
    with np.errstate(
        over="ignore", invalid="ignore"
    ):  # what does not fit is refused later, as infinite
        data.real, data.imag = real, imaginary
    return data


def is_array(node: Node) -> TypeGuard[Stored]:
    return hasattr(node, "dtype")


def is_list(node: Node) -> bool:
    return isinstance(node, Sequence) and not isinstance(node, str)


def items(node: Node) -> Sequence[Node]:
    """MATLAB stores a list of one as the thing itself."""
    return node if is_list(node) else [] if node is None else [node]


def at(node: Node, *names: str) -> Node:
    """None if there is no such field. Of a list, the first item is taken."""
    for name in names:
        node = next(iter(items(node)), None)
        node = node.get(name) if isinstance(node, Mapping) else None
    return node


def numbers(node: Node, *names: str) -> Floats | None:
    """A field that holds real numbers, in its stored shape. None if it is absent, empty or something else."""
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
    """The first number of a field, if it is finite."""
    values = numbers(node, *names)
    return float(values.flat[0]) if values is not None and np.isfinite(values.flat[0]) else None


def walk(root: Node, path: Path) -> Iterator[tuple[str, Node]]:
    """Every node with its name, as in `data/frames{2}`."""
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
