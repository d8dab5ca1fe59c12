"""All that belongs to one open scan, and the parts of it that workers make ready for the window."""

from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from pulsemap.analysis.history import History
from pulsemap.analysis.pipeline import Pipeline
from pulsemap.analysis.result import Result
from pulsemap.analysis.resuming import Resumed
from pulsemap.analysis.saved import Analysis
from pulsemap.analysis.stage_cache import StageCache
from pulsemap.export.document import Json, result_document
from pulsemap.presentation.charts.chart import Image
from pulsemap.presentation.cine import CineRenderer
from pulsemap.presentation.plot_data import map_picture
from pulsemap.presentation.view import View
from pulsemap.waves.wave_map import UNITS, Quantity


class Analysed(NamedTuple):
    result: Result
    pictures: dict[Quantity, Image]
    document: Json | None  # of a complete result


@dataclass(eq=False)
class Session:
    pipeline: Pipeline
    renderer: CineRenderer | None
    history: History
    analysis: Analysis  # whose settings are those at opening: the history has the present ones
    baseline: Analysis  # what needs no saving
    saved_to: Path | None
    save_failed: bool = False
    analysed: Analysed | None = None
    view: View = field(default_factory=View)
    drawn: StageCache = field(default_factory=partial(StageCache, 1))

    @classmethod
    def of(cls, resumed: Resumed) -> "Session":
        """Edits that were restored are one step, which can be undone."""
        scan, analysis, baseline, saved_to, _ = resumed
        history = History(analysis.settings)
        if analysis.settings.anterior or analysis.settings.posterior:
            import_module("scipy.interpolate")  # here, as the window would load it to draw them
        if baseline.calibration == analysis.calibration and baseline.settings != analysis.settings:
            history = History(baseline.settings)
            history.push("unsaved edits", analysis.settings)
        renderer = None if scan.kind == "map" else CineRenderer(scan)
        return cls(Pipeline(scan), renderer, history, analysis, baseline, saved_to)

    def presented(self, result: Result) -> Analysed:
        """One that is not yet complete gets only the picture that is on show."""
        pictures = {
            each: self.drawn.stage(
                each, result.wave_map, partial(map_picture, result.wave_map, each)
            )
            for each in (UNITS if result.complete else [self.view.quantity])
            if result.wave_map
        }
        return Analysed(result, pictures, result_document(result) if result.complete else None)

    @property
    def snapshot(self) -> Analysis:
        return replace(self.analysis, settings=self.history.settings)

    @property
    def unsaved(self) -> bool:
        return self.snapshot != self.baseline
