"""Loading the slower libraries and the kernels before they are wanted.

On a first run that means compiling the kernels.
"""

from dataclasses import replace

from pulsemap.analysis.pipeline import Pipeline
from pulsemap.analysis.settings import Settings
from pulsemap.core.progress import Progress
from pulsemap.presentation.cine import CineRenderer
from pulsemap.presentation.view import View
from pulsemap.simulate.scanner import simulate
from pulsemap.simulate.scene import Scene

TINY = Scene(lines=12, depth=6e-3, image_depth=12e-3, frame_rate=500.0, duration=0.5)


def warm_up(progress: Progress) -> None:
    """Simulate, draw and analyse a tiny scan of each kind, and discard the results.

    Parameters
    ----------
    progress : Progress
        Told of each step. It cancels the warm-up by raising.
    """
    for scene in (TINY, replace(TINY, kind="iq"), replace(TINY, kind="bmode", frame_rate=20.0)):
        progress("Getting ready", 0.0)
        scan = simulate(scene)
        CineRenderer(scan).render(View(), {})
        Pipeline(scan).run(Settings(), progress)
