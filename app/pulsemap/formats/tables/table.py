"""A table's columns as series in SI units."""

import re
from collections.abc import Sequence

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import CalibrationNeeded, ScanError
from pulsemap.formats.tables import gaps
from pulsemap.formats.tables.columns import Column, Role, column
from pulsemap.formats.tables.grid import Grid
from pulsemap.formats.timing import without_rounding
from pulsemap.scan.scan import SIGNALS, Signal

# The kinds of wall motion, the most informative first.
MOTION: tuple[Role, ...] = ("diameter", "displacement", "velocity", "acceleration")
DIAMETERS = (0.2e-3, 80e-3)  # m
LONGEST_STEP = 0.25  # s
SPAN = 1e9  # s, beyond which a time is taken for a mistake
INTERVALS_APART = 0.02  # by which the stated interval and the rows' may differ
# Among several columns of one signal. Any lead of an ECG will do, as only its R waves are used.
PREFERRED = {"ecg": (r"\bii\b", r""), "pressure": (r"re[ _]?bap|brachial",)}
FINGER = r"finger|\bfi[ _]?ap|finap\b"
AT_THE_FINGER = (
    "The pressure is a finger's, whose pulse is larger than the arm's or the neck's: "
    "prefer a brachial one."
)
NAMED = 5  # unused columns that a note lists


class UnclearHeading(CalibrationNeeded):
    """The column that is needed cannot be told from its heading."""


class Table:
    """What the columns of a grid hold, going by their headings.

    Parameters
    ----------
    grid : Grid
        The cells. It takes the `header` for its own.
    header : sequence of str
        Each column's name and unit.

    Attributes
    ----------
    name : str
        Of the file.
    notes : list of str
        What was noticed or assumed. It grows as columns are read.
    """

    def __init__(self, grid: Grid, header: Sequence[str]) -> None:
        grid.name_columns(header)
        self.name = grid.name
        self.grid = grid
        self.notes: list[str] = []
        self._used: set[int] = set()
        found = [
            column(number, heading, grid.is_clock(number)) for number, heading in enumerate(header)
        ]
        self._columns = [each for each in found if each and not grid.is_empty(each.number)]
        self._empty = [each for each in found if each and each not in self._columns]
        grid.settle_decimal_mark([each.number for each in self._columns if not each.problem])

    def has(self, *roles: str) -> bool:
        """Tell whether any column is meant for one of some roles, usable or not.

        Parameters
        ----------
        *roles : str
            Out of `Role`.

        Returns
        -------
        bool
        """
        return any(each.role in roles for each in self._columns)

    def having(self, role: str, needed: bool = True) -> list[Column]:
        """Find the usable columns of a role.

        Parameters
        ----------
        role : str
            One of `Role`.
        needed : bool
            Whether to raise `UnclearHeading` if there are such columns and none is usable.

        Returns
        -------
        list of Column
            In the file's order.
        """
        meant = [each for each in self._columns if each.role == role]
        usable = [each for each in meant if not each.problem]
        if needed and meant and not usable:
            self.refuse_unclear(role)
        return usable

    def refuse_unclear(self, role: str) -> None:
        """Insist that every column of a role is usable.

        Parameters
        ----------
        role : str
            One of `Role`.

        Raises
        ------
        UnclearHeading
            With the problem of the first column that has one.
        """
        for each in self._columns:
            if each.role == role and each.problem:
                raise UnclearHeading(f"The column '{each.heading}' of {self.name} {each.problem}.")

    def only(self, role: str, needed: bool = True) -> Column | None:
        """Find the one usable column of a role, or the `PREFERRED` one among several.

        Parameters
        ----------
        role, needed
            As for `having`.

        Returns
        -------
        Column or None
            None if there is none.

        Raises
        ------
        UnclearHeading
            If there are several and none is preferred.
        """
        sources = self.having(role, needed)
        for words in PREFERRED.get(role, ()):
            preferred = [each for each in sources if re.search(words, each.heading, re.IGNORECASE)]
            if preferred and (role == "ecg" or len(preferred) == 1):
                return preferred[0]
        if len(sources) > 1:
            remedy = "keep one"
            if role in MOTION:
                remedy += ", or add each one's position, as in 'at 12.5 mm'"
            raise UnclearHeading(
                f"{self.name} has both '{sources[0].heading}' and '{sources[1].heading}': {remedy}."
            )
        return sources[0] if sources else None

    def motion(self) -> list[Column]:
        """Find the columns of the most informative kind of wall motion.

        Returns
        -------
        list of Column
            In order of position. Empty if there are none.

        Raises
        ------
        ScanError
            If the only such columns are empty, or their headings are unclear.
        """
        placed = [
            each for each in self._columns if each.role in MOTION and each.position is not None
        ]
        meant = [each for each in placed if not each.problem] or self._columns
        role = next((role for role in MOTION if any(each.role == role for each in meant)), None)
        if role is None:
            for each in self._empty:
                if each.role in MOTION:
                    raise ScanError(
                        f"The column '{each.heading}' of {self.name} has no values: "
                        "export it again."
                    )
            return []
        sources = [each for each in self.having(role) if each.position is not None]
        lone = None if sources else self.only(role)
        return [lone] if lone else sorted(sources, key=lambda each: each.position or 0.0)

    def values(self, source: Column) -> Floats:
        """Read a column, and count it as used.

        Parameters
        ----------
        source : Column
            One of this table's.

        Returns
        -------
        ndarray
            (row,), in SI units. NaN where a value is missing, or a diameter is not above zero.

        Raises
        ------
        ScanError
            If a cell is not a number, or a diameter cannot be an artery's.
        """
        values = self.grid.numbers(source.number) * source.factor
        if source.role == "diameter":
            values = self._as_diameters(values, source)
        self._used.add(source.number)
        return values

    def _as_diameters(self, values: Floats, source: Column) -> Floats:
        if np.any(values > 0):
            # Trackers write 0 or -1 where they lose the wall.
            values = np.where(values > 0, values, np.nan)
        for extreme in (np.nanmin(values), np.nanmax(values)):
            if not DIAMETERS[0] <= extreme <= DIAMETERS[1]:
                raise ScanError(
                    f"A diameter of {1e3 * extreme:.3g} mm in {self.name} is no artery's: "
                    f"check the unit of '{source.heading}', and remove any dropouts."
                )
        return values

    def complete(self, source: Column) -> Floats:
        """Read a column in which no value may be missing.

        Parameters
        ----------
        source : Column
            One of this table's.

        Returns
        -------
        ndarray
            (row,), in SI units.

        Raises
        ------
        ScanError
            As for `values`, or naming the first line that has no value.
        """
        values = self.values(source)
        if np.isnan(values).any():
            line = self.grid.rows[int(np.isnan(values).argmax())].line
            raise ScanError(
                f"Line {line} of {self.name} has no value for '{source.heading}': "
                "fill it or remove the line."
            )
        return values

    def leave_out(self, source: Column) -> None:
        """Count a column as unused after all, so that `all_notes` names it.

        Parameters
        ----------
        source : Column
            One of this table's.
        """
        self._used.discard(source.number)

    def clock(self, rate: float | None = None) -> tuple[Floats, Array]:
        """Find the rows' times, and sort the rows by them. Rows without a time are left out.

        Parameters
        ----------
        rate : float, optional
            Rows a second, in place of a column of time.

        Returns
        -------
        time : ndarray
            Increasing, in seconds.
        order : ndarray
            The index of the row at each of those times.

        Raises
        ------
        ScanError
            If there are no times, or they repeat or cannot be those of a pulse.
        """
        interval = 1 / rate if rate else self.grid.interval
        count = len(self.grid.rows)
        source = None if rate else self._time_column()
        if source is None and not interval:
            raise ScanError(
                f"{self.name} has no column of time: head one 'time (s)' or 'time (ms)'."
            )
        stated = np.arange(count) * (interval or 0.0) if source is None else self._times(source)
        timed_rows = np.count_nonzero(np.isfinite(stated))
        order = np.argsort(stated, kind="stable")[:timed_rows]  # NaN sorts last
        time = stated[order]
        if time.size < count:
            self.notes.append(
                f"Rows of {self.name} that have no time were left out: "
                f"{count - time.size} of {count}."
            )
        if time.size < 2:
            raise ScanError(
                f"{self.name} has only one row: a waveform needs at least a whole beat."
            )
        if np.abs(time).max() > 10 * SPAN or np.ptp(time) > SPAN:
            raise ScanError(
                f"The times in {self.name} span years: "
                "check their unit, and look for a mistyped one."
            )
        if interval and source is not None:
            time = self._at_the_interval(time, interval)
        elif source is not None:  # or rounded times would read as a jittering frame rate
            time = without_rounding(time, self.grid.last_digit(source.number) * source.factor)
        same = np.diff(time) == 0
        if same.any():
            first = same.argmax()
            lines = " and ".join(str(self.grid.rows[row].line) for row in order[first : first + 2])
            raise ScanError(
                f"Lines {lines} of {self.name} have the same time: remove one, or save more digits."
            )
        step = gaps.usual_step(time)
        if step > LONGEST_STEP:
            raise ScanError(
                f"The rows of {self.name} are {step:g} s apart, too far for a pulse: "
                "check the unit of time, and export the waveform and not a value for each beat."
            )
        return time, order

    def _time_column(self) -> Column | None:
        """The column of time. Some programs repeat it for each channel, or add the time of day."""
        sources = self.having("time", needed=not self.grid.interval)
        sources = [each for each in sources if not self.grid.is_clock(each.number)] or sources
        if len(sources) < 2:
            return sources[0] if sources else None
        first, *others = (self._times(each) for each in sources)
        if all(np.allclose(each, first, rtol=0, atol=1e-6, equal_nan=True) for each in others):
            return sources[0]
        return self.only("time")

    def _times(self, source: Column) -> Floats:
        if not self.grid.is_clock(source.number):
            return self.values(source)
        self._used.add(source.number)
        times = self.grid.clock_times(source.number)
        start = float(np.nanmin(times))
        if start < 3600:  # a stopwatch
            return times
        self.notes.append(
            f"The times in {self.name} are those of a clock, and were counted from its first row."
        )
        return np.round(times - start, 9)

    def _at_the_interval(self, time: Floats, interval: float) -> Floats:
        """Reconcile the times with the stated interval (s).

        An instrument rounds its times, and may give them in minutes or milliseconds without saying
        so.
        """
        for unit in (1.0, 1e-3, 60.0):
            scaled = unit * time
            even = scaled[0] + interval * np.arange(time.size)
            rounding = 0.75 * interval + 1e-5 * np.abs(even).max()  # or to six digits
            if np.abs(scaled - even).max() <= rounding:
                return np.asarray(even)
            if abs(gaps.usual_step(scaled) / interval - 1) < INTERVALS_APART:  # with rows missing
                return np.asarray(scaled)
        raise ScanError(
            f"{self.name} states {interval:g} s between its rows, but their times are "
            f"{gaps.usual_step(time):.4g} s "
            "apart: correct or remove the line that states it."
        )

    def signals(self, time: Floats, order: Array, needed: bool = False) -> dict[str, Signal]:
        """Read the ECG, heart sounds and pressure. One that cannot be read gets a note.

        Parameters
        ----------
        time, order : ndarray
            As from `clock`.
        needed : bool
            Whether to raise the first one's `ScanError` if none can be read.

        Returns
        -------
        dict of str to Signal
            Evenly sampled and in SI units, by their keys in `SIGNALS`.
        """
        signals, errors = {}, []
        for key in SIGNALS:
            source = self.only(key, needed=False)
            try:
                self.having(key)  # raises if all its columns are unusable
                values = np.empty(0) if source is None else self.values(source)[order]
            except ScanError as error:
                errors.append(error)
                continue
            if source is not None and np.isfinite(values).sum() > 1:
                signals[key] = self._signal(source, time, values)
            elif source is not None:
                self.leave_out(source)
        if needed and errors and not signals:
            raise errors[0]
        self.notes += map(str, errors)
        return signals

    def _signal(self, source: Column, time: Floats, values: Floats) -> Signal:
        known = time[np.isfinite(values)]
        step = max(gaps.usual_step(known), float(np.ptp(known)) / (4 * known.size))
        even = known[0] + step * np.arange(round(np.ptp(known) / step) + 1)
        short = gaps.longest_short_gap(time, values) if source.role == "pressure" else gaps.SHORT
        bridged = gaps.bridge(time, values, np.minimum(even, known[-1]), short)
        self.notes += gaps.notes_on(f"'{source.heading}'", bridged.filled, bridged.gaps)
        if source.role == "pressure" and re.search(FINGER, source.heading, re.IGNORECASE):
            self.notes.append(AT_THE_FINGER)
        return Signal(bridged.values, 1 / step, float(known[0]), bridged.gaps)

    def all_notes(self) -> tuple[str, ...]:
        """Collect the notes, with one that names the columns that have not been read.

        Returns
        -------
        tuple of str
            Sentences for the user.
        """
        unused = [
            f"'{heading}'"
            for number, heading in enumerate(self.grid.header)
            if number not in self._used
            and heading not in ("", "-")
            and "PWV" not in heading  # as PulseMap exports
        ]
        if not unused:
            return tuple(self.notes)
        listed = ", ".join(unused[:NAMED])
        if len(unused) > NAMED:
            listed += " and more"
        return (*self.notes, f"Columns that were not used: {listed}.")
