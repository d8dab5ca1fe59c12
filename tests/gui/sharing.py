"""Most tests of the window start from one scan, which need not be analysed anew for each."""

from contextlib import contextmanager
from functools import partial
from unittest.mock import patch

from pulsemap.analysis.stage_cache import StageCache

SHARED = StageCache()


@contextmanager
def computed_once():
    """For setting a test up with the small scan, and no other.

    What the test does afterwards is really computed.
    """
    plain, sharing = StageCache.stage, True

    def stage(memory, name, inputs, compute):
        return plain(
            memory,
            name,
            inputs,
            partial(plain, SHARED, name, inputs, compute) if sharing else compute,
        )

    with patch.object(StageCache, "stage", stage):
        yield
    sharing = False  # a pipeline holds on to the method
