"""What a section of the page is made of. A section is a title and a list of these blocks.

All text is escaped on the page, so it may hold the user's names. Only `Html` is not.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

Chart: TypeAlias = dict[str, Any]  # what the page's script draws


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph. An `absent` one says why something is not shown."""

    text: str
    style: Literal["plain", "note", "absent", "code", "good", "bad", "unsure"] = "plain"


@dataclass(frozen=True)
class Link:
    text: str
    path: str  # within the report's folder


@dataclass(frozen=True)
class Table:
    rows: Sequence[Sequence[str]]  # the first is the heading
    holes: bool = False  # its rows are the longest holes, and a click on one goes there


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Signatures:
    signers: Sequence[tuple[str, str]]  # each one's part, and their name if it is known


@dataclass(frozen=True)
class Charts:
    """Charts side by side, as far as they fit. `plot_chart` makes one of a `Plot`."""

    charts: Sequence[Chart]
    tag: str = ""  # shown beside each title


@dataclass(frozen=True)
class Map:
    """A map, whose chart is made by `maps`."""

    name: str
    chart: Chart


@dataclass(frozen=True)
class Html:
    """Markup that is shown as it is. Its maker must have escaped any of the user's text."""

    markup: str


@dataclass(frozen=True)
class Fold:
    """Blocks that are folded away until clicked, and printed only if open."""

    title: str
    blocks: Sequence["Block"]


Block: TypeAlias = Heading | Text | Link | Table | Facts | Signatures | Charts | Map | Html | Fold


@dataclass(frozen=True)
class Section:
    title: str  # one word, for the contents bar
    blocks: Sequence[Block]
    appendix: bool = False
