"""What a reader must know besides the figures.

A warning says that a figure may be wrong and what to do about it, and is rare. A note states a
limit or an assumption, and is shown beside the figure that it bears on.
"""

from dataclasses import dataclass, field
from typing import Literal

Topic = Literal["coverage", "meter", "fades", "counts", "channel"]


@dataclass(frozen=True)
class Note:
    about: Topic
    text: str


@dataclass(eq=False, repr=False)
class Remarks:
    warnings: list[str] = field(default_factory=list)  # the gravest first
    notes: list[Note] = field(default_factory=list)

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def note(self, about: Topic, text: str) -> None:
        self.notes.append(Note(about, text))
