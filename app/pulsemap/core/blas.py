"""Keeping the linear algebra libraries to one thread while PulseMap's own threads use the cores.

The matrices here are small, and numpy and scipy each bring a pool of spinning threads: left alone,
they made the estimators three times slower on two cores.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_users: list[object] = []
_limits = ExitStack()
_controller = cache(ThreadpoolController)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Limit BLAS to one thread within a `with` block.

    The limit is the whole process's, so it is lifted only when the last of any overlapping blocks
    ends.

    Yields
    ------
    None
    """
    with _lock:
        if not _users:
            _limits.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users.append(None)
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _limits.close()
