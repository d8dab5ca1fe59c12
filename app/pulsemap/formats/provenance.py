"""One reading of one file: what was learnt and from where, and what is still to be asked."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from pulsemap.core.arrays import Array
from pulsemap.core.errors import CalibrationNeeded
from pulsemap.core.progress import Progress, no_progress
from pulsemap.formats.calibration import Calibration
from pulsemap.scan.fact import TOPICS, USER, Fact, flag, in_words


class Stated(NamedTuple):
    """What a file says of one thing.

    Attributes
    ----------
    value : Any
        In SI units. None if the file does not say.
    origin : str
        A phrase such as "from FrameTime".
    doubt : str or None
        A sentence on why the value may be wrong.
    """

    value: Any = None
    origin: str = ""
    doubt: str | None = None


ABSENT = Stated()
EXAMPLES = {"axes": "sample,line,frame"}


class Provenance:
    """The record of one reading of a file.

    A reader gets every fact through here, so that what the user gives outranks what the file says,
    and nothing is guessed.

    Parameters
    ----------
    path : Path
        The file.
    given : Calibration
        What the user gives.
    progress : Progress
        For the reader to report slow steps to.

    Attributes
    ----------
    offering : bool
        Whether a very long recording is cut to its first beats.
    format : str
        In words, as soon as the reader knows it.
    bare : bool
        Whether the recording is an array that says nothing of itself.
    shape : dict of str to int
        The length of each axis, by its meaning.
    facts : dict of str to Fact
        The values in use, by their keys in `TOPICS`.
    stated : dict of str to Stated
        What the file says, whatever the user gave.
    notes : list of str
        What the reader noticed or assumed.
    restated : list of str
        Notes that repeat a fact, for where the facts are not shown.
    numbers : dict of str to float
        Scalars found beside a bare array, which may help to describe it.
    picture : callable or None
        Gives the first frame as stored: (row, column) or RGB.
    aspect : float or None
        A pixel's width over its height, if it is a picture of a screen.
    resources : ExitStack
        Open files, which are closed with the scan.
    """

    def __init__(self, path: Path, given: Calibration, progress: Progress = no_progress) -> None:
        self.path = path
        self.given = given
        self.progress = progress
        self.offering = True
        self.format = ""
        self.bare = False
        self.shape: dict[str, int] = {}
        self.facts: dict[str, Fact] = {}
        self.notes: list[str] = []
        self.restated: list[str] = []
        self.numbers: dict[str, float] = {}
        self.picture: Callable[[], Array] | None = None
        self.aspect: float | None = None
        self.stated: dict[str, Stated] = {}
        self.resources = ExitStack()

    @property
    def name(self) -> str:
        """The file's name, without its folder."""
        return self.path.name

    @property
    def missing(self) -> tuple[str, ...]:
        """The keys of the facts that are needed, and that neither the file nor the user gives."""
        return tuple(fact.key for fact in self.facts.values() if fact.missing)

    def take(
        self,
        key: str,
        stated: Stated = ABSENT,
        options: Mapping[str, str] | None = None,
        needed: bool = False,
    ) -> Any:
        """Record a fact, with the user's value if there is one and otherwise the file's.

        Parameters
        ----------
        key : str
            One of `TOPICS`.
        stated : Stated
            What the file says, or a default.
        options : mapping of str to str, optional
            This file's choices with their descriptions, where the topic's own will not do.
        needed : bool
            Whether `settle` is to ask for it if it has no value.

        Returns
        -------
        Any
            The value in SI units, or None if neither gives one.
        """
        given = getattr(self.given, key)
        self.stated[key] = stated
        if given is None:
            self.facts[key] = Fact(key, *stated, needed, options)
        else:
            origin = USER
            if stated.value is not None and in_words(key, stated.value) != in_words(key, given):
                origin += f" in place of {in_words(key, stated.value)}, {stated.origin}"
            self.facts[key] = Fact(key, given, origin, None, needed, options)
        return self.facts[key].value

    def need(
        self, key: str, stated: Stated = ABSENT, options: Mapping[str, str] | None = None
    ) -> Any:
        """Record a fact without which the file cannot be opened.

        Parameters
        ----------
        key, stated, options
            As for `take`.

        Returns
        -------
        Any
            The value. None if neither the file nor the user gives one, and `settle` then asks.
        """
        return self.take(key, stated, options, needed=True)

    def contradict(self, key: str, doubt: str) -> None:
        """Doubt a fact that the data speaks against.

        If the file and the user agree on the value, the doubt becomes only a note.

        Parameters
        ----------
        key : str
            Of a fact that has been taken.
        doubt : str
            A sentence for the user.
        """
        fact = self.facts[key]
        stated = self.stated[key].value
        agreed = stated is not None and in_words(key, stated) == in_words(key, fact.value)
        if fact.origin.startswith(USER) and agreed:
            self.notes.append(doubt)
        else:
            self.facts[key] = fact._replace(doubt=doubt)

    def choose(self, options: Mapping[str, str], usual: Stated = ABSENT) -> str:
        """Decide which of a file's recordings to read.

        Parameters
        ----------
        options : mapping of str to str
            A description of each, by its name.
        usual : Stated
            The one to read if there are several and the user names none.

        Returns
        -------
        str
            Its name.

        Raises
        ------
        CalibrationNeeded
            If the user has yet to choose, or names one that the file lacks.
        """
        if len(options) == 1:
            usual = Stated(next(iter(options)), "the only recording in the file")
        name: str = self.need("variable", usual, options)
        if name is not None and name not in options:
            self.facts["variable"] = Fact("variable", None, "", None, True, options)
            raise CalibrationNeeded(
                f"{self.name} has no recording '{name}': choose {_listed(options)} (--variable)."
            )
        if name is None:
            raise CalibrationNeeded(
                f"{self.name} holds several recordings: choose {_listed(options)} (--variable)."
            )
        return name

    def settle(self) -> None:
        """Ask at once for all that is missing so far.

        Raises
        ------
        CalibrationNeeded
            If anything is.
        """
        missing = self.missing
        if not missing:
            return
        labels = ["scale" if key == "pixel_size" else TOPICS[key].label for key in missing]
        what = labels[-1]
        if len(labels) > 1:
            what = f"{', '.join(labels[:-1])} or {what}"
        pronoun = "it" if len(missing) == 1 else "them"
        usage = ", ".join(map(self._usage, missing))
        raise CalibrationNeeded(
            f"{self.name} ({self.format}) does not state its {what}: give {pronoun} ({usage})."
        )

    def _usage(self, key: str) -> str:
        topic = TOPICS[key]
        choices = self.facts[key].options or topic.choices
        if key in EXAMPLES:
            return f"{flag(key)} such as {EXAMPLES[key]}"
        if choices:
            return f"{flag(key)} {'|'.join(choices)}"
        return f"{flag(key)} in {topic.unit}"


def _listed(options: Mapping[str, str]) -> str:
    return "one of " + ", ".join(list(options)[:12]) + (" and so on" if len(options) > 12 else "")
