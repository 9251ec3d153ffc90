"""Delimited text with a header row, read so that every complaint can name its line."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hpcphase.arrays import Floats
from hpcphase.errors import InputError, counted, listing
from hpcphase.io.files import read_text

DELIMITERS = ",;\t"


@dataclass(frozen=True)
class Table:
    """Cells as text, under tidied column names. The index is each row's line in the file."""

    name: str
    cells: pd.DataFrame
    decimal_comma: bool = False

    @classmethod
    def from_frame(cls, name: str, frame: pd.DataFrame, *, decimal_comma: bool = False) -> "Table":
        columns = [re.sub(r"[\W_]+", "_", str(column).lower()).strip("_") for column in frame]
        return cls(name, frame.set_axis(columns, axis=1), decimal_comma)

    def find(self, spellings: Sequence[str]) -> str | None:
        """The column that has one of these names."""
        present = [str(column) for column in self.cells if column in spellings]
        if len(present) > 1:
            raise InputError(
                f"{self.name}: the columns {' and '.join(map(repr, present))} could each be "
                f"{spellings[0]!r}. Remove or rename all but one."
            )
        return present[0] if present else None

    def require(self, spellings: Sequence[str], header: str) -> str:
        if (column := self.find(spellings)) is None:
            found = listing([repr(column[:30]) for column in self.cells])
            raise InputError(
                f"{self.name}: there is no column {spellings[0]!r}; the header has {found}. "
                f"The table must start with a header such as {header!r}."
            )
        return column

    def labels(self, column: str) -> pd.Series:
        labels = self.cells[column].str.strip()
        self._refuse((labels == "").to_numpy(), column, "a name")
        return labels

    def numbers(self, column: str) -> Floats:
        text = self.cells[column]
        if self.decimal_comma and text.str.contains(",", regex=False).any():
            dotted = text.str.contains(".", regex=False).to_numpy()
            self._refuse(dotted, column, "a number with a decimal comma, like the others")
            text = text.str.replace(",", ".", regex=False)
        try:
            values = text.to_numpy(object).astype(np.float64)  # rounds correctly; pandas does not
        except ValueError:
            values = pd.to_numeric(text, errors="coerce").to_numpy(np.float64)
        self._refuse(~np.isfinite(values), column, "a finite number")
        return values

    def _refuse(self, bad: np.ndarray, column: str, expected: str) -> None:
        if bad.any():
            line = self.cells.index[bad.argmax()]
            value = self.cells[column].iloc[bad.argmax()].strip()
            raise InputError(
                f"{self.name}, line {line}: {column} is {repr(value[:40]) if value else 'empty'}, "
                f"but must be {expected}. Mend or remove it ({counted(bad.sum(), 'such row')})."
            )


def read_table(path: Path) -> Table:
    # Comments are emptied rather than removed, so that lines keep their numbers. Below the
    # header they need a space, since a unit may be called #1.
    text = re.sub(r"(?m)^#([ #].*)?$", "", read_text(path))
    header = re.search(r"(?m)^(?!#).*\w.*", text)
    if header is None:
        raise InputError(f"{path} is empty. It needs a header row, and then the data.")
    delimiter = max(DELIMITERS, key=header[0].count)
    skipped = text.count("\n", 0, header.start())
    try:
        rows = pd.read_csv(
            io.StringIO(text[header.start() :]),
            sep=delimiter,
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, csv.Error) as error:
        raise InputError(_malformed(path, str(error), skipped)) from None
    rows.index += skipped + 1
    cells = rows.iloc[1:].set_axis(rows.iloc[0], axis=1)
    filled = (cells != "").any(axis=1)
    return Table.from_frame(str(path), cells[filled], decimal_comma=delimiter != ",")


def _malformed(path: Path, complaint: str, skipped: int) -> str:
    if ragged := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", complaint):
        expected, line, found = map(int, ragged.groups())
        return (
            f"{path}, line {line + skipped}: {found} fields, where the header on line "
            f"{skipped + 1} has {expected}. Mend the row, or put # before any title."
        )
    return f"{path} is not a well-formed table; look for an unclosed quote. ({complaint.strip()})"
