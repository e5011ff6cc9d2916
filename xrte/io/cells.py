"""The shapes that a table passes through on its way from a file to a Dataset."""

import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple


class StoredNumber(str):
    """A number that a workbook stores as such, so that its decimal mark is in no doubt."""


class Row(NamedTuple):
    """The trimmed cells of one line, with the line's number for messages."""

    line: int
    cells: list[str]

    def __str__(self) -> str:
        shown = " | ".join(self.cells)
        return f"line {self.line} ({shown if len(shown) <= 60 else shown[:57] + '...'})"


@dataclass
class Grid:
    """Every row of a file, before titles, header and data are told apart.

    ``separator`` is ``" "`` for any run of spaces and ``None`` for a workbook. ``cautions``
    gathers what the user should be warned of, from every stage of reading.
    """

    rows: list[Row]
    separator: str | None = None
    comments: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Column:
    """The data cells of one column, and the line that each came from."""

    name: str
    cells: list[str]
    lines: list[int]
    named: bool = True

    @property
    def label(self) -> str:
        """The name in the form that is compared with well-known names."""
        return plain_name(self.name)

    def cite(self, index: int) -> str:
        """Point to one cell, for a message."""
        return f"{self.cells[index]!r} (line {self.lines[index]}, column {self.name!r})"


@dataclass(frozen=True)
class Table:
    """The columns of a file, and the text around them."""

    columns: list[Column]
    has_header: bool
    notes: list[str]
    empty_lines: list[int]


def tidy(cell: str) -> str:
    """Trim a cell, and join the accents that macOS stores apart from their letters."""
    return unicodedata.normalize("NFC", cell.strip().strip("\u200b\ufeff"))


def plain_name(name: str) -> str:
    """Drop letter case, spaces and punctuation from a name."""
    return "".join(filter(str.isalnum, name.casefold()))


def sample(cells: list[str], size: int = 200) -> list[str]:
    """Cells from all along a column, enough to tell what kind it is."""
    return cells[:: max(1, len(cells) // size)]
