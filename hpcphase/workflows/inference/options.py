"""The options of an inference that are not one method's own."""

import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic.fields import FieldInfo

from hpcphase.errors import InputError, check_choice, check_positive, check_whole_number
from hpcphase.estimators.registry import method_options, methods_with
from hpcphase.options import Option, Options, number, option_of, switch

Bands = Sequence[float] | Mapping[str, Sequence[float]] | str
EVERY_UNIT = "*"


def _seed(name: str, value: Any) -> int:
    check_whole_number(name, value, least=0)
    return int(value)


def _covariates(_: str, value: Any) -> Any:
    from hpcphase.recordings.base import Recording

    if not isinstance(value, str | PathLike | Recording):
        raise InputError(
            f"The covariates must be a file, Spikes or Signals, not {type(value).__name__}."
        )
    return value if isinstance(value, Recording) else Path(value)


def _names(name: str, value: Any) -> list[Any]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    if not (names := list(value) if is_list else [value]):
        raise InputError(f"The list of {name} is empty. Name some units, or leave it out.")
    return names


def _lean(name: str, value: Any) -> bool:
    """Unlike other switches, off differs from not given: it never falls back on a lean result."""
    return bool(switch(name, value))


def _phase_method(name: str, value: Any) -> str:
    from hpcphase.phase.signals.channel import METHODS

    check_choice(name, value, METHODS)
    return value


def _events(name: str, value: Any) -> str:
    check_choice(name, value, ("spikes", "bursts"))
    return value


def _bands(_: str, given: Bands) -> dict[str, list[float]]:
    """[low, high] by the name of a unit, or by `EVERY_UNIT`."""
    from hpcphase.recordings.names import unit_name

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


class ReadingOptions(Options):
    """Their whole effect is on the recording. All but ``events`` show in its hash."""

    kind: Annotated[Any, Option("NAME", "spikes, signals or phases, where that is not plain.")] = (
        None
    )
    time_unit: Annotated[
        Any, Option("UNIT", "s, ms, min, h or samples. Where the file has none.")
    ] = None
    rate: Annotated[
        float | None,
        Option(
            "HZ",
            "Where times are absent or count samples. Per min or h, if that is the unit.",
            number,
        ),
    ] = None
    columns: Annotated[
        Any,
        Option("A,B,...", "Name a table's columns in order, as in time,a,-,b. A - leaves one out."),
    ] = None
    variable: Annotated[
        Any, Option("NAME", "Of a .mat or .npz file, or a workbook's sheet, if several fit.")
    ] = None
    orientation: Annotated[
        Any, Option("WAY", "Whether the units are the rows or the columns of a table or array.")
    ] = None
    start: Annotated[
        float | None, Option("T", "Use data from this time, in each trial.", number)
    ] = None
    stop: Annotated[float | None, Option("T", "Use data before this time.", number)] = None
    units: Annotated[Any, Option("A,B,...", "Use these units only.", comma_separated=True)] = None
    events: Annotated[
        str | None,
        Option("NAME", "spikes, or the onsets of bursts. By default, each train decides.", _events),
    ] = None


class PhaseOptions(Options):
    """How signals give their phases."""

    phase: Annotated[
        str | None,
        Option(
            "NAME", "hilbert, extended, protophase or events (for spiky signals).", _phase_method
        ),
    ] = None
    band: Annotated[
        Any, Option("LOW,HIGH", "Band-pass in Hz, or as in 'heart=1,3;breath=0.1,0.5'.", _bands)
    ] = None
    threshold: Annotated[float | None, Option("V", "Take events at this level.", number)] = None

    def model_post_init(self, context: object) -> None:
        if self.threshold is not None and self.phase not in (None, "events"):
            raise InputError("A threshold is for --phase events. Leave one of the two out.")


class CommonOptions(Options):
    groups: Annotated[
        Any, Option("GROUPS", "A table unit,group, or a list as in 'core=a,b;shell=c,d'.")
    ] = None
    covariates: Annotated[
        Any, Option("FILE", "Common inputs to take out, as signals or events.", _covariates)
    ] = None
    keep_mixing: Annotated[
        bool | None,
        Option("", "Leave in any crosstalk, common reference and copies of a unit.", switch),
    ] = None
    targets: Annotated[
        Any,
        Option(
            "A,B,...", "Fit only these units, against all sources.", _names, comma_separated=True
        ),
    ] = None
    lean: Annotated[
        bool | None,
        Option("", "Store lists of links, and no matrices. By default, if memory is short.", _lean),
    ] = None
    seed: Annotated[int, Option("N", "Seed of the random numbers; 0 by default.", _seed)] = 0


def all_options() -> dict[str, FieldInfo]:
    """These, and those of every method."""
    fields = ReadingOptions.model_fields | PhaseOptions.model_fields | CommonOptions.model_fields
    if taken := sorted(fields.keys() & method_options().keys()):
        raise TypeError(f"A method cannot have an option {taken[0]!r}, since every inference does.")
    return fields | method_options()


def option_help(name: str) -> str:
    text = option_of(all_options()[name]).help
    return f"For {methods}: {text}" if (methods := methods_with(name)) else text
