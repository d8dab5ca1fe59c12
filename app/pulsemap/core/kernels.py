"""The one way in which hot loops are compiled."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def kernel(function: F) -> F:
    """Compiles at first call and caches on disk.

    Kernels are serial and release the GIL, and callers spread them over threads: numba's own `parallel=True`
    aborts the process under its `workqueue` layer when two threads call it. Sums may be reordered so that
    they vectorise, but NaN and infinity keep their meaning.

    The cache only notices changes in a kernel's own file, so a kernel calls nothing from another but `lanes`.
    """
    return cast(F, numba.njit(nogil=True, cache=True, **OPTIONS)(function))


def part(function: F) -> F:
    """A function that only kernels call, and that is compiled into each of them.

    Compiled apart, its sums could be ordered one way on the first run and another when loaded from the cache, and the
    same analysis would differ in its last digits.
    """
    return cast(F, numba.njit(inline="always", **OPTIONS)(function))


def cores() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
