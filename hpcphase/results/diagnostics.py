"""Warnings about a result, each with a stable code."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple


class Severity(IntEnum):
    SERIOUS = 0  # the answer may be wrong, or is missing
    MODERATE = 1  # the answer is weakened, or rests on a guess that the user should check
    MINOR = 2  # something was done that the user should know of


class Code(NamedTuple):
    """A kind of warning. Its name is a promise to users, and docs/warnings.md lists it."""

    name: str
    severity: Severity

    def __call__(self, message: str, units: Iterable[Any] = ()) -> "Diagnostic":
        return Diagnostic(self, message, tuple(map(str, units)))


class Diagnostic(NamedTuple):
    code: Code
    message: str  # with its numbers and a remedy
    units: tuple[str, ...] = ()  # those concerned; empty if it is about the whole result

    @classmethod
    def from_json(cls, loaded: Sequence[Any]) -> "Diagnostic":
        """From the nested lists that JSON makes of one."""
        (name, severity), message, units = loaded
        return Code(name, Severity(severity))(message, units)

    def stored(self) -> dict[str, Any]:
        return {"code": self.code.name, "message": self.message, "units": list(self.units)}


def diagnostic_attributes(diagnostics: Iterable[Diagnostic]) -> dict[str, Any]:
    """A result's ``diagnostics``, and their messages as its ``warnings``. Serious ones lead."""
    ordered = sorted(diagnostics, key=lambda diagnostic: diagnostic.code.severity)
    return {
        "warnings": [diagnostic.message for diagnostic in ordered],
        "diagnostics": [diagnostic.stored() for diagnostic in ordered],
    }
