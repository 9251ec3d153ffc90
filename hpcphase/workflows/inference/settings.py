"""The settings of an inference, each checked by itself."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from hpcphase.errors import InputError, check_choice, check_positive, check_whole_number
from hpcphase.phase.signals.channel import METHODS as PHASE_METHODS
from hpcphase.recordings.names import unit_name

METHODS = ("sparse", "conjugate", "circle-map", "naive")
Bands = Sequence[float] | Mapping[str, Sequence[float]] | str
EVERY_UNIT = "*"
MOST_HARMONICS = 16


@dataclass(frozen=True)
class Settings:
    method: str | None = None
    start: float | None = None
    stop: float | None = None
    units: Sequence[str] | None = None
    step: float | None = None
    seed: int = 0
    kind: str | None = None
    time_unit: str | None = None
    rate: float | None = None
    phase: str | None = None
    band: Any = None  # once checked, [low, high] by the name of a unit, or by `EVERY_UNIT`
    threshold: float | None = None
    fdr: float | None = None
    groups: Any = None
    harmonics: int | None = None
    columns: Any = None
    variable: str | None = None

    def checked(self) -> "Settings":
        """With plain numbers, as they will be stored."""
        check_choice("method", self.method, METHODS)
        check_choice("phase", self.phase, PHASE_METHODS)
        check_whole_number("seed", self.seed, least=0)
        numbers = {}
        for name in ("start", "stop", "step", "rate", "threshold", "fdr"):
            if (value := getattr(self, name)) is not None:
                if not isinstance(value, Real) or value != value:
                    raise InputError(f"The {name} must be a number, not {value!r}.")
                numbers[name] = float(value)
        if self.step is not None and self.method != "conjugate":
            raise InputError("Only --method conjugate takes a step. Leave it out.")
        if self.harmonics is not None:
            check_whole_number("number of harmonics", self.harmonics, least=1)
            if self.method != "conjugate" or self.harmonics > MOST_HARMONICS:
                raise InputError(f"--harmonics is for --method conjugate, up to {MOST_HARMONICS}.")
            numbers["harmonics"] = int(self.harmonics)
        if self.fdr is not None and not 0 < self.fdr < 1:
            raise InputError(f"The false discovery rate is between 0 and 1, not {self.fdr}.")
        if self.threshold is not None and self.phase not in (None, "events"):
            raise InputError("A threshold is for --phase events. Leave one of the two out.")
        band = None if self.band is None else _bands(self.band)
        return replace(self, **numbers, seed=int(self.seed), band=band)  # type: ignore[arg-type]

    def of_the_fit(self) -> list[Any]:
        """Those that matter once the recording is read and cut."""
        names = "phase", "band", "threshold", "fdr", "groups", "harmonics"
        return [{name: value} for name in names if (value := getattr(self, name)) is not None]


def _bands(given: Bands) -> dict[str, list[float]]:
    if isinstance(given, str):
        parts = [part.rpartition("=") for part in given.split(";") if part.strip()]
        split = re.compile(r"[,:\s]+|(?<=\d)-").split
        given = {name.strip() or EVERY_UNIT: split(ends.strip()) for name, _, ends in parts}  # type: ignore[misc]
    bands = {}
    for name, ends in (given if isinstance(given, Mapping) else {EVERY_UNIT: given}).items():
        try:
            low, high = map(float, ends)
        except (TypeError, ValueError):
            raise InputError(
                f"A band is two frequencies, as in 0.5,4 or heart=1,3;breath=0.1,0.5, not {ends!r}."
            ) from None
        check_positive("top of a band", high)
        if not 0 <= low < high:
            raise InputError(f"A band goes from a low frequency to a higher one, not {low},{high}.")
        bands[unit_name(name)] = [low, high]
    return bands
