"""What a user may say about a file that could be read in several ways."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from hpcphase.errors import InputError


class ReaderHints(NamedTuple):
    """The values of --columns and --variable."""

    columns: Sequence[str] | None = None
    variable: str | None = None

    @classmethod
    def of(cls, columns: Sequence[str] | str | None, variable: str | None) -> "ReaderHints":
        names = columns.split(",") if isinstance(columns, str) else columns
        return cls(names and [str(name).strip() for name in names], variable)

    def check_accepted(self, source: object, accepted: Collection[str]) -> None:
        """Refuse a hint that the source's format would ignore."""
        if self.columns and "columns" not in accepted:
            raise InputError(f"--columns is for tables, and {source} is not one. Leave it out.")
        if self.variable and "variable" not in accepted:
            raise InputError(f"--variable is for .mat, .npz and .xlsx, not {source}. Leave it out.")
