"""One reading of one file: what was learnt and from where, and what is still to be asked."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from pulsemap.core.arrays import Array
from pulsemap.core.errors import CalibrationNeeded
from pulsemap.core.progress import Progress, unwatched
from pulsemap.formats.calibration import Calibration
from pulsemap.scan.fact import TOPICS, USER, Fact, flag, in_words


class Stated(NamedTuple):
    """What a file says, with its `origin` as a phrase such as "from FrameTime"."""

    value: Any = None
    origin: str = ""
    doubt: str | None = None


ABSENT = Stated()
EXAMPLES = {"axes": "sample,line,frame"}


class Provenance:
    """A reader gets every fact through here, so that the user's word outranks the file's and nothing is guessed."""

    def __init__(self, path: Path, given: Calibration, progress: Progress = unwatched) -> None:
        self.path, self.given, self.progress = path, given, progress
        self.offering = True  # whether a very long recording is cut to its first beats
        self.format = ""  # in words, as soon as the reader knows
        self.bare = False  # whether it is an array that says nothing of itself
        self.shape: dict[str, int] = {}  # the length of each axis, by its meaning
        self.facts: dict[str, Fact] = {}
        self.notes: list[str] = []
        self.restated: list[str] = []  # notes that repeat a fact, for where the facts are not shown
        self.numbers: dict[
            str, float
        ] = {}  # lone ones found beside a bare array, which may help to describe it
        self.picture: Callable[[], Array] | None = (
            None  # the first frame as stored: (row, column) or RGB
        )
        self.aspect: float | None = (
            None  # a pixel's width over its height, if it is a picture of a screen
        )
        self.stated: dict[str, Stated] = {}  # what the file says, whatever the user gave
        self.resources = ExitStack()  # closed with the scan

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def missing(self) -> tuple[str, ...]:
        return tuple(fact.key for fact in self.facts.values() if fact.missing)

    def take(
        self,
        key: str,
        stated: Stated = ABSENT,
        options: Mapping[str, str] | None = None,
        needed: bool = False,
    ) -> Any:
        given = getattr(self.given, key)
        self.stated[key] = stated
        if given is None:
            self.facts[key] = Fact(key, *stated, needed, options)
        else:
            differs = stated.value is not None and in_words(key, stated.value) != in_words(
                key, given
            )
            instead = (
                f" in place of {in_words(key, stated.value)}, {stated.origin}" if differs else ""
            )
            self.facts[key] = Fact(key, given, USER + instead, None, needed, options)
        return self.facts[key].value

    def need(
        self, key: str, stated: Stated = ABSENT, options: Mapping[str, str] | None = None
    ) -> Any:
        """None if nobody has said, and then `settle` will ask."""
        return self.take(key, stated, options, needed=True)

    def contradict(self, key: str, doubt: str) -> None:
        """Doubts a fact that the data speaks against, unless the file and the user agree on it."""
        fact, stated = self.facts[key], self.stated[key].value
        agreed = stated is not None and in_words(key, stated) == in_words(key, fact.value)
        if fact.origin.startswith(USER) and agreed:
            self.notes.append(doubt)
        else:
            self.facts[key] = fact._replace(doubt=doubt)

    def choose(self, options: Mapping[str, str], usual: Stated = ABSENT) -> str:
        """Which of a file's recordings to read. `options` describes each by its name."""
        only = (
            Stated(next(iter(options)), "the only recording in the file")
            if len(options) == 1
            else usual
        )
        name: str = self.need("variable", only, options)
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
        """Asks at once for all that is missing so far."""
        if missing := self.missing:
            labels = ["scale" if key == "pixel_size" else TOPICS[key].label for key in missing]
            what = " or ".join(filter(None, (", ".join(labels[:-1]), labels[-1])))
            raise CalibrationNeeded(
                f"{self.name} ({self.format}) does not state its {what}: "
                f"give {'it' if len(missing) == 1 else 'them'} ({', '.join(map(self._usage, missing))})."
            )

    def _usage(self, key: str) -> str:
        topic = TOPICS[key]
        choices = self.facts[key].options or topic.choices
        if key in EXAMPLES:
            return f"{flag(key)} such as {EXAMPLES[key]}"
        return f"{flag(key)} {'|'.join(choices) if choices else f'in {topic.unit}'}"


def _listed(options: Mapping[str, str]) -> str:
    return "one of " + ", ".join(list(options)[:12]) + (" and so on" if len(options) > 12 else "")
