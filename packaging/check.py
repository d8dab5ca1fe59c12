"""Checks an installed or bundled PulseMap from outside, in an empty folder.

python packaging/check.py PROGRAM
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

SPEEDS = {"swept": [4.85], "phantom": [2.41, 3.52]}  # m/s, with which these samples are simulated
METHODS = {"swept": "diastolic", "phantom": "two_wave"}  # a living artery, and a linear tube
TOLERANCE = 0.03
PATIENCE = 120  # s for the window to compile its kernels and analyse a sample


def require(holds: object, otherwise: str) -> None:
    """End the check as a failure unless a condition holds.

    Parameters
    ----------
    holds : object
        The condition.
    otherwise : str
        What to report.
    """
    if not holds:
        sys.exit(f"FAILED: {otherwise}")


class Trial:
    """Runs of the program, apart from the user's own settings and caches.

    Parameters
    ----------
    program : Path
        The executable.
    folder : Path
        An empty one to work in.
    """

    def __init__(self, program: Path, folder: Path) -> None:
        self.program = program
        self.folder = folder
        kept = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PYTHON", "PULSEMAP"))
        }
        own = {f"XDG_{kind}_HOME": str(folder / kind) for kind in ("CACHE", "CONFIG", "DATA")}
        self.environment = kept | own | {"NUMBA_CACHE_DIR": str(folder / "kernels")}

    def run(self, *words: str) -> Any:
        """Run the program, which must succeed.

        Parameters
        ----------
        *words : str
            Its arguments.

        Returns
        -------
        object
            Its output, parsed, with "--json". Otherwise None.
        """
        command = [str(self.program), *words]
        done = subprocess.run(
            command, cwd=self.folder, env=self.environment, capture_output=True, text=True
        )
        require(done.returncode == 0, f"pulsemap {' '.join(words)}\n{done.stderr}")
        return json.loads(done.stdout) if "--json" in words else None

    def analysis(self) -> None:
        """Check the speeds of two scans at once, for which the program starts child processes."""
        for name in SPEEDS:
            self.run("sample", name, f"{name}.h5")
        files = [f"{name}.h5" for name in SPEEDS]
        documents = self.run(
            "analyze", *files, "--json", "--jobs", "2", "--pressure", "120/80", "--out", "results"
        )
        for (name, truths), document in zip(SPEEDS.items(), documents, strict=True):
            found = [
                region["estimates"][METHODS[name]]["pwv_m_s"] for region in document["regions"]
            ]
            print(f"{name}: {found} m/s for {truths}")
            require(
                len(found) == len(truths) and all(found),
                f"{name} does not give a speed for each segment",
            )
            errors = [abs(speed / truth - 1) for speed, truth in zip(found, truths, strict=True)]
            require(all(error < TOLERANCE for error in errors), f"{name} is off")
            require(
                "a fault of PulseMap's own" not in json.dumps(document), f"a method fails on {name}"
            )

    def window(self) -> None:
        """Check that the window opens a scan, as its recent files show, and closes cleanly."""
        headless = not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
        environment = self.environment | ({"QT_QPA_PLATFORM": "offscreen"} if headless else {})
        command = [str(self.program), "swept.h5", "--pressure", "120/80"]
        with subprocess.Popen(
            command, cwd=self.folder, env=environment, stderr=subprocess.PIPE, text=True
        ) as window:
            deadline = time.monotonic() + PATIENCE
            while (
                not self._is_recent("swept.h5")
                and window.poll() is None
                and time.monotonic() < deadline
            ):
                time.sleep(0.2)
            opened = self._is_recent("swept.h5")
            time.sleep(5)  # for the analysis to be drawn
            window.send_signal(signal.SIGINT)
            complaints = window.communicate(timeout=PATIENCE)[1]
        logs = "".join(log.read_text(encoding="utf-8") for log in self.folder.rglob("pulsemap.log"))
        require(opened and window.returncode == 0 and not logs, f"the window\n{complaints}{logs}")
        print("The window opened a scan and closed cleanly.")

    def _is_recent(self, name: str) -> bool:
        return any(
            name in each.read_text(encoding="utf-8")
            for each in (self.folder / "CONFIG").rglob("*.conf")
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        trial = Trial(Path(sys.argv[1]).absolute(), Path(empty))
        trial.analysis()
        # Elsewhere the window would use the user's own preferences and autosaves.
        if sys.platform == "linux":
            trial.window()
