"""The parts that a document is made of, whether it is then written as HTML or for Word."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from refpts_cli.report.advice_sheet import TextTable


@dataclass(frozen=True)
class Heading:
    """The title of a section."""

    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Paragraph:
    """Running text. Its `role` decides how much it stands out."""

    kind: ClassVar[str] = "paragraph"
    text: str
    role: Literal["plain", "advice", "warning", "quiet"] = "plain"


@dataclass(frozen=True)
class Picture:
    """A figure with its caption. `name` is its key among the stock's rendered figures."""

    kind: ClassVar[str] = "picture"
    name: str
    caption: str


@dataclass(frozen=True)
class Grid:
    """A table with its caption. Its first column holds the names of its lines."""

    kind: ClassVar[str] = "grid"
    caption: str
    table: TextTable
    word_columns: tuple[int, ...] = ()  # the positions of other columns that hold no numbers
    marked_line: str = ""  # the name of a line that stands out


Block = Heading | Paragraph | Picture | Grid


@dataclass(frozen=True)
class Sheet:
    """One stock's part of a document."""

    title: str
    subtitle: str
    blocks: Sequence[Block]
    figures: Mapping[str, bytes]  # image files, by the names that the pictures give
