"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compiles at first call and caches on disk.

    Kernels are serial and release the GIL, and callers spread them over threads: numba's own `parallel=True`
    aborts the process under its `workqueue` layer when two threads call it. Sums may be reordered so that
    they vectorise, but NaN and infinity keep their meaning.

    The cache only notices changes in a kernel's own file, so a kernel calls no kernel from another file.
    """
    compiler = numba.njit(nogil=True, cache=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})
    return cast(F, compiler(function))
