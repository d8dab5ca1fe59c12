"""Remembering the latest values of each stage by the inputs that they came from."""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

T = TypeVar("T")
REMEMBERED = 3  # values of each stage, so that undo is immediate


class StageCache:
    """The latest values of each stage. Several threads may use it at once.

    Parameters
    ----------
    depth : int
        How many values of each stage are kept.
    """

    def __init__(self, depth: int = REMEMBERED) -> None:
        self._depth = depth
        self._stages: defaultdict[Hashable, OrderedDict[Hashable, Any]] = defaultdict(OrderedDict)
        self._lock = threading.Lock()

    def stage(self, name: Hashable, inputs: Hashable, compute: Callable[[], T]) -> T:
        """Recall a stage's value for these inputs, or compute and keep it.

        Parameters
        ----------
        name : hashable
            Of the stage.
        inputs : hashable
            All that the value depends on. Whatever is left out here can change unnoticed.
        compute : callable
            Takes no arguments, and runs outside the lock.

        Returns
        -------
        object
            What `compute` returned, now or earlier.
        """
        with self._lock:
            values = self._stages[name]
            if inputs in values:
                values.move_to_end(inputs)
                return cast(T, values[inputs])
        value = compute()
        with self._lock:
            values[inputs] = value
            while len(values) > self._depth:
                values.popitem(last=False)
        return value
