"""The callipers as a table of their own."""

from pulsemap.analysis.result import Result
from pulsemap.core.errors import ExportError
from pulsemap.core.units import mm
from pulsemap.export.csv_file import Target, write_csv
from pulsemap.export.result_tables import identity_cells
from pulsemap.presentation.callipers import instant, scale_in_doubt


def write_callipers_csv(result: Result, path: Target) -> None:
    """Write a row for each calliper: its name, length, frame and ends, with lengths in mm.

    Parameters
    ----------
    result : Result
        Whose record holds the callipers.
    path : str or path-like
        The file to write. An existing one is replaced.

    Raises
    ------
    ExportError
        If there is no calliper, or the file cannot be written.
    """
    rows = [
        {
            **identity_cells(result),
            "operator": result.record.operator,
            "calliper": calliper.name,
            "length (mm)": mm(calliper.length),
            "frame (from 1)": calliper.frame + 1,
            "time (s)": instant(calliper, result.scan),
            "start x (mm)": mm(calliper.start[0]),
            "start depth (mm)": mm(calliper.start[1]),
            "end x (mm)": mm(calliper.end[0]),
            "end depth (mm)": mm(calliper.end[1]),
            "is wall thickness": calliper.is_thickness,
            "scale in doubt": scale_in_doubt(result.scan),
        }
        for calliper in result.record.callipers
    ]
    if not rows:
        raise ExportError("There are no callipers to export: measure a distance on the cine first.")
    write_csv(path, result.scan.path, list(rows[0]), (list(row.values()) for row in rows))
