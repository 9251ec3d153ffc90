"""How a table of text is laid out, from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.errors import InputError
from hpcphase.io.tables.columns import INDEX, KNOWN, SAMPLE_TIME, tidy

DELIMITERS = "\t;,"  # where several fit, the earlier is the less likely to be part of a field
SPACES = r"\s+"
HEAD_LINES, TITLE_LINES = 200, 50
COMMENT = re.compile(r"([#%])(?!\w+[,;\t]\1)|//")  # but not a header such as #1,#2
COMMENTED_HEADER = re.compile(r"#(.*)\n[^#]")
NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)
GROUPED = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
MISSING = ("", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-")


@dataclass(frozen=True)
class TableLayout:
    delimiter: str
    skipped: int  # the lines above the table: titles, comments and empty ones
    rows: list[list[str]]  # the table's first few, with its header if it has one
    of_units: bool = True  # whether its columns may be units, whose names may be numbers

    @cached_property
    def decimal_comma(self) -> bool:
        cells = (cell for row in self.rows for cell in row)
        return self.delimiter != "," and any("," in it and is_number(it) for it in cells)

    @cached_property
    def has_header(self) -> bool:
        """A first row with known names, with text above numbers, or that numbers the columns."""
        first, below = self.rows[0], self.rows[min(1, len(self.rows) - 1)]
        if _count_known_names(first) or (len(self.rows) == 1 and not any(map(is_number, first))):
            return True
        if any(is_text([it]) and not is_text([k]) for it, k in zip(first, below, strict=False)):
            return not any(map(is_number, first)) or not any(is_text([it]) for it in below)
        return self.of_units and len(self.rows) > 1 and self._has_numbers_for_names()

    def _has_numbers_for_names(self) -> bool:
        """Whether the first row is distinct whole numbers above fractions, or pandas's 0, 1, 2."""
        named = {k: cell for k, cell in enumerate(self.rows[0]) if cell not in MISSING}
        names, below = list(named.values()), [it for k, it in enumerate(self.rows[1]) if k in named]
        indexed = not self.rows[0][0] and [row[0] for row in self.rows[1:3]] == ["0", "1"]
        if names == [*map(str, range(len(names)))] and (indexed or len(names) > 2):
            return True
        whole = all(map(str.isdecimal, names)) and 1 < len(names) == len(set(names))
        return whole and not any(map(str.isdecimal, below))

    @property
    def first_row(self) -> int:
        """The number of lines above the first row of data."""
        return self.skipped + self.has_header

    @property
    def width(self) -> int:
        return len(self.rows[0])

    @cached_property
    def filled_width(self) -> int:
        """The width without the empty column that a delimiter at the end of each line makes."""
        return self.width - (self.width > 1 and not any(row[-1] for row in self.rows))

    def padded(self, names: Sequence[str]) -> list[str]:
        """The names, with an empty one added for such a trailing column."""
        return [*names] + [""] * (len(names) == self.filled_width < self.width)

    @cached_property
    def has_index(self) -> bool:
        """Whether the first column only numbers the rows."""
        unnamed = self.has_header and tidy(self.rows[0][0]) in INDEX
        return unnamed and bool(np.all(np.diff(self.numbers(0)) > 0))

    def column(self, place: int) -> list[str]:
        """Its cells that are not empty."""
        cells = (row[place] for row in self.rows[self.has_header :] if place < len(row))
        return [cell for cell in cells if cell not in MISSING]

    def is_text(self, place: int) -> bool:
        return is_text(self.column(place))

    def numbers(self, place: int) -> Floats:
        cells = filter(is_number, self.column(place))
        return np.nan_to_num([float(cell.replace(",", ".")) for cell in cells], posinf=0, neginf=0)

    def rises_evenly(self, place: int) -> bool:
        """Whether the column's first values rise in equal steps, as sample times do."""
        steps = np.diff(self.numbers(place)[:20])
        return len(steps) > 5 and bool(np.ptp(steps) < 1e-6 * steps.min())


def is_text(cells: list[str]) -> bool:
    known = [cell for cell in cells if cell not in MISSING]
    return bool(known) and not any(map(is_number, known))


def _count_known_names(row: list[str]) -> int:
    """How many of a header's usual names a row has. Among numbers, only that of time counts."""
    names = {tidy(cell) for cell in row} & KNOWN
    return len(names) if names & {*SAMPLE_TIME} - {"t"} or not any(map(is_number, row)) else 0


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell))


def has_thousands(cells: Sequence[str]) -> bool:
    """Whether the cells mix numbers such as 991 and 1,009, so that the mark groups thousands."""
    marked = sum(bool(GROUPED.fullmatch(cell)) for cell in cells)
    bare = sum(cell.lstrip("-").isdecimal() and len(cell.lstrip("-")) <= 3 for cell in cells)
    return min(marked, bare) > 1 and marked + bare == len(cells)


def find_layout(name: str, head: str, *, of_units: bool = True) -> TableLayout:
    if commented := COMMENTED_HEADER.match(head):  # as numpy.savetxt writes it
        fields = re.split(r"[\t;, ]", commented[1].strip())
        head = (
            head[1:]
            if _count_known_names(fields) > (len(fields) > 1 and " " in commented[1].strip())
            else head
        )
    lines = {
        number: line
        for number, line in enumerate(head.split("\n", HEAD_LINES)[:HEAD_LINES])
        if re.search(r"\w", line) and not COMMENT.match(line)
    }
    if not lines:
        raise InputError(f"{name} is empty. It needs a header row, and then the data.")
    splits = {mark: [_fields(line, mark) for line in lines.values()] for mark in DELIMITERS}
    gives_header = {
        k: max(map(_count_known_names, it[:TITLE_LINES])) > 1 for k, it in splits.items()
    }
    delimiter = max(DELIMITERS, key=lambda mark: (gives_header[mark], _regularity(splits[mark])))
    spaced = [line.split() for line in lines.values()]
    by_spaces = _regularity(spaced) > 0.9 or any(all(map(is_number, it)) for it in spaced if it[1:])
    if by_spaces and not (gives_header[delimiter] or _regularity(splits[delimiter])):
        delimiter, splits[SPACES] = SPACES, spaced
    rows = splits[delimiter]
    if delimiter == "," and _is_one_column(list(lines.values())):
        delimiter, rows = ";", splits[";"]
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    rows = rows[(titles := _count_titles(rows, width)) :]
    numbered = [row[0] for row in rows[1:]] == [str(n) for n in range(1, len(rows))]
    if len(rows[0]) == width - 1 and len(rows) > 2 and numbered:  # R does not name its index
        rows[0] = ["", *rows[0]]
    return TableLayout(delimiter, next(islice(lines, titles, None)), rows, of_units)


def _count_titles(rows: list[list[str]], width: int) -> int:
    titles = next((place for place, row in enumerate(rows) if not _is_title(row, width)), 0)
    has_text = [any(is_text([cell]) for cell in row) for row in rows[:TITLE_LINES]]
    if width > 1 and False in has_text[1:]:  # the fullest row of text is the header
        above = rows[: has_text.index(False, 1)]
        filled = [sum(map(bool, row)) * (len(row) <= width) * is_text(row) for row in above]
        titles = max(titles, filled.index(max(filled)))
    known = [_count_known_names(row) * (len(row) >= width - 1) for row in rows[:TITLE_LINES]]
    if max(known) > (titles < len(known) and known[titles]):
        titles = known.index(max(known))
    while width == 1 and titles + 2 < len(rows) and all(map(is_text, rows[titles : titles + 2])):
        if _count_known_names(rows[titles]):
            break
        titles += 1
    return titles


def _is_one_column(lines: list[str]) -> bool:
    """Whether the commas are decimal ones, and not between a unit and a sample number."""
    numbers = [re.fullmatch(r"\s*(-?\d+)(?:,(\d+))?\s*", line) for line in lines]
    first = next((place for place, it in enumerate(numbers) if it), len(lines))
    parts = [(it[1], it[2] or "0") for it in numbers[first:] if it]
    if len(parts) < max(2, len(lines) - first) or (first and "," in lines[first - 1]):
        return False
    if _count_known_names(lines[:first][-1:]) or any(re.match(r"0\d", tail) for _, tail in parts):
        return True
    rising = np.all(np.diff([float(".".join(it)) for it in parts]) > 0)
    return bool(rising) and any(a == b and int(x) > int(y) for (a, x), (b, y) in pairwise(parts))


def _fields(line: str, delimiter: str) -> list[str]:
    try:
        return [
            it.strip()
            for it in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def _regularity(rows: list[list[str]]) -> float:
    """The share of the rows that split in two or more, to the nearest fifth."""
    return round(5 * sum(len(row) > 1 for row in rows) / len(rows)) / 5


def _is_title(row: list[str], width: int) -> bool:
    """Whether a row of a wider table has only text in its first cell, and nothing else."""
    return width > 1 and not any(row[1:]) and not is_number(row[0])
