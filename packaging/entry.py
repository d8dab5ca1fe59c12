"""Where the bundle starts."""

import multiprocessing
import os
import sys

from platformdirs import user_cache_path

from pulsemap.cli import main
from pulsemap.core.version import VERSION

if __name__ == "__main__":
    # Compiled kernels must outlast the process, and the bundle's own folder may be read-only.
    kernels = user_cache_path("PulseMap", appauthor=False) / f"kernels-{VERSION}"
    os.environ.setdefault("NUMBA_CACHE_DIR", str(kernels))
    multiprocessing.freeze_support()
    sys.exit(main())
