"""A table in a grid, with its columns and what its titles say."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

from cardiac.core import Array
from cardiac.reading.grid import Grid, Rows
from cardiac.reading.labels import (
    Label,
    cell_text,
    find_measure,
)

MAX_PREAMBLE = 1000  # rows
_MOST_TITLES = 4  # lines above a table that may name it
RATIO = re.compile(r"[\d.]+ ?: ?[\d.]+")
SUMMARY_WORDS = re.compile(
    r"(?i)(?<![a-z])(max|min(?![a-z)\]])|peak|ultimate|modulus|yield|break|at(?![a-z]))"
)


@dataclass(eq=False)
class Column:
    """``role`` is None if unknown, or else one of these.

    Of numbers: motion, load, time, and held for the stretch of the other axis. Of labels: mode,
    axis, protocol, specimen. And other. ``cell_unit`` is a unit that the cells carry.
    ``heading`` may be the user's, in place of ``heading_in_file``.
    """

    table: "Table"
    index: int
    heading: str
    label: Label
    heading_in_file: str
    role: str | None = None
    cell_unit: str | None = None

    def __str__(self) -> str:
        number = f"column {self.index + 1}"
        return f"{number} ({self.heading!r})" if self.heading else number

    @property
    def where(self) -> str:
        return f"{self.table.grid.source}, {self}"

    @property
    def measure(self) -> str | None:
        return find_measure(self.heading)

    def filled(self, rows: Rows) -> Array:
        return self.table.grid.filled[rows, self.index]

    def nearest(self, role: str) -> "Column | None":
        """The last such column before this one, or else the first one after it."""
        found = self.table.with_role(role)
        before = [column for column in found if column.index < self.index]
        return before[-1] if before else next(iter(found), None)


@dataclass
class Table:
    """A run of data rows, below the rows of its ``titles`` and ``headings``.

    ``mode`` is the one that ``mode_line``, a line above them, names.
    """

    grid: Grid
    headings: list[int]
    rows: Rows
    titles: list[int]
    mode: str | None = None
    mode_line: str = ""
    columns: list[Column] = field(default_factory=list)

    def with_role(self, *roles: str | None) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    @property
    def heading_texts(self) -> list[str]:
        return [text for row in self.headings for text in self.grid.texts(row)]

    @cached_property
    def context(self) -> str:
        """The file's name and the text above the rows."""
        above = self.grid.cells[: self.rows[0] + 1][-100:, :100]
        return " ".join([self.grid.name, *map(str, above.flat)])

    def _title_lines(self) -> list[list[str]]:
        """The texts in each of the nearest titles, from below."""
        rows = self.grid.cells[self.titles[: -_MOST_TITLES - 1 : -1]]
        lines = [[cell_text(cell).lstrip("# ") for cell in row] for row in rows]
        return [[text for text, _ in groupby(filter(None, line))] for line in lines]

    @property
    def title(self) -> str:
        lines = [" ".join(dict.fromkeys(line)) for line in self._title_lines()]
        naming = [
            line
            for line in lines
            if re.search("(?i)protocol|specimen", line) or RATIO.fullmatch(line)
        ]
        return next(iter(naming or lines), "")

    def panel_titles(self, count: int) -> list[str]:
        """A title for each of so many panels side by side, which may follow a word for all."""
        if count == 1:
            return [self.title]
        # A line that repeats its titles for each panel, as with the axes, yields to any other.
        for line in sorted(self._title_lines(), key=lambda line: len(set(line)) < len(line)):
            line = list(dict.fromkeys(line))
            if len(line) == count:
                return line
            if len(line) == count + 1:
                return [f"{line[0]} {text}" for text in line[1:]]
        return [""] * count

    def title_over(self, column: int) -> str:
        """From each of the nearest lines with several titles, the last at or before a column."""
        texts: list[str] = []
        for row in self.titles[: -_MOST_TITLES - 1 : -1]:
            if len(self.grid.texts(row)) < 2:
                break
            written = [cell for cell in self.grid.cells[row, : column + 1] if cell != ""]
            texts[:0] = map(cell_text, written[-1:])
        return " ".join(texts) or self.title

    def remarks_on(self, quantity: str) -> list[str]:
        """What the lines above the table say of a quantity, as "Strain: Hencky" does."""
        lines = (" ".join(self.grid.texts(row)) for row in self.titles[-MAX_PREAMBLE:])
        clauses = re.split("[;,.]|(?i: and | vs | against )", ";".join(lines))
        other = "strain" if quantity == "stress" else "stress"  # as in "true stress, by strain"
        return [
            re.sub(rf"(?i)\w+[\W_]+{other}", "", clause).strip()
            for clause in clauses
            if quantity in clause.lower() and not SUMMARY_WORDS.search(clause)
        ]
