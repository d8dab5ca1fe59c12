"""The one way in which hot loops are compiled."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def kernel(function: F) -> F:
    """Decorate a hot loop, so that it is compiled at its first call and cached on disk.

    Kernels are serial and release the GIL, and callers spread them over threads: numba's own
    `parallel=True` aborts the process under its `workqueue` layer when two threads call it. Sums
    may be reordered so that they vectorise, but NaN and infinity keep their meaning.

    The cache only notices changes in a kernel's own file. After changing something that a kernel
    calls from another file, such as `simd`, delete the `__pycache__` folders.

    Parameters
    ----------
    function : callable
        In the subset of Python that numba compiles.

    Returns
    -------
    callable
        With the same signature.
    """
    return cast(F, numba.njit(nogil=True, cache=True, **OPTIONS)(function))


def part(function: F) -> F:
    """Decorate a function that only kernels call, so that it is inlined into each of them.

    Compiled apart, its sums could be ordered one way on the first run and another when loaded from
    the cache, and the same analysis would differ in its last digits.

    Parameters
    ----------
    function : callable
        In the subset of Python that numba compiles.

    Returns
    -------
    callable
        With the same signature.
    """
    return cast(F, numba.njit(inline="always", **OPTIONS)(function))


def cores() -> int:
    """Count the processor cores that this process may use.

    Returns
    -------
    int
        At least 1.
    """
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
