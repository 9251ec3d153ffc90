"""The file formats. To add one, write a module that reads it, and give it an entry in `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from hpcphase.errors import InputError
from hpcphase.io.readers import (
    containers,
    npy_files,
    nwb,
    objects,
    rigs,
    simulations,
    sorters,
    table_files,
)
from hpcphase.io.readers.events import Events
from hpcphase.io.readers.hints import ReaderHints
from hpcphase.io.readers.sampled import Sampled
from hpcphase.io.tables.text import WORKBOOKS

PICKLE = "is a pickle, which could run code if it were loaded. Save it as .npz or CSV."
REFUSED = {
    ".pkl": PICKLE,
    ".pickle": PICKLE,
    ".xls": "is in Excel's old format. Save it as .xlsx or CSV.",
}


@dataclass(frozen=True)
class FileFormat:
    """How a format is recognised and read.

    Attributes
    ----------
    matches
        Whether a path is in this format.
    spikes, signals
        Its readers, or None for what it cannot hold. Each gives a list, since one file may hold
        several trials with separate clocks.
    holds_spikes
        For a format with both readers, whether a file is for the first. The last argument says
        whether the user gave a sampling rate, or times in samples.
    hints
        The fields of `ReaderHints` that its readers use. The others are refused.
    main_paths
        For a format of several files, the paths to read when a user names any one of them.
    """

    matches: Callable[[Path], bool]
    spikes: Callable[[Path, ReaderHints], list[Events]] | None = None
    signals: Callable[[Path, ReaderHints], list[Sampled]] | None = None
    holds_spikes: Callable[[Path, ReaderHints, bool], bool] | None = None
    hints: tuple[Literal["columns", "variable"], ...] = ()
    main_paths: Callable[[Path], list[Path]] | None = None


def _has_suffix(*suffixes: str) -> Callable[[Path], bool]:
    return lambda path: path.suffix.lower() in suffixes


TEXT_TABLE = FileFormat(
    matches=lambda path: True,
    spikes=table_files.spikes_in,
    signals=table_files.signals_in,
    holds_spikes=table_files.holds_spikes,
    hints=("columns",),
)
WORKBOOK = replace(TEXT_TABLE, matches=_has_suffix(*WORKBOOKS), hints=("columns", "variable"))

# The first that matches is used.
FORMATS = {
    "simulation": FileFormat(
        matches=simulations.is_store,
        spikes=lambda path, _: [simulations.spikes_in(path)],
        signals=lambda path, _: [simulations.signals_in(path)],
        holds_spikes=lambda path, *_: "signal" not in simulations.open_simulation(path),
    ),
    "Kilosort and Phy": FileFormat(
        matches=sorters.is_phy,
        spikes=lambda path, _: [sorters.read_phy(path)],
        main_paths=sorters.phy_folder,
    ),
    "Neuroscope": FileFormat(
        matches=sorters.is_neuroscope,
        spikes=lambda path, _: [sorters.read_neuroscope(path)],
        main_paths=sorters.neuroscope_files,
    ),
    "NWB": FileFormat(matches=_has_suffix(".nwb"), spikes=lambda path, _: [nwb.read_nwb(path)]),
    "MATLAB and .npz": FileFormat(
        matches=_has_suffix(".mat", ".npz"),
        spikes=lambda path, hints: [containers.spikes_in(path, hints.variable)],
        signals=lambda path, hints: [containers.signals_in(path, hints.variable)],
        holds_spikes=lambda path, hints, _: containers.holds_spikes(path, hints.variable),
        hints=("variable",),
    ),
    ".npy": FileFormat(
        matches=_has_suffix(".npy"),
        spikes=lambda path, _: [npy_files.spikes_in(path)],
        signals=lambda path, _: [npy_files.signals_in(path)],
        holds_spikes=lambda path, _, has_rate: npy_files.holds_spikes(path, has_rate),
    ),
    "EDF": FileFormat(
        matches=_has_suffix(*rigs.EDF), signals=lambda path, _: [rigs.read_edf(path)]
    ),
    "Neo": FileFormat(
        matches=_has_suffix(*rigs.NEO),
        spikes=lambda path, _: rigs.read_segments(path, objects.spikes_of),
        signals=lambda path, _: rigs.read_segments(path, objects.signals_of),
        holds_spikes=lambda path, *_: objects.holds_spikes(rigs.read_block(path)[0]),
    ),
    "workbook": WORKBOOK,
    "text table": TEXT_TABLE,
}


def format_of(path: Path) -> FileFormat:
    if cause := REFUSED.get(path.suffix.lower()):
        raise InputError(f"{path} {cause}")
    return next(it for it in FORMATS.values() if it.matches(path))


def spikes_in(path: Path, hints: ReaderHints) -> list[Events]:
    file_format = format_of(path)
    hints.check_accepted(path, file_format.hints)
    if file_format.spikes is None:
        raise InputError(f"{path} holds signals, not spikes. Leave out --kind.")
    return file_format.spikes(path, hints)


def signals_in(path: Path, hints: ReaderHints) -> list[Sampled]:
    file_format = format_of(path)
    hints.check_accepted(path, file_format.hints)
    if file_format.signals is None:
        raise InputError(f"Of {path}, hpcphase reads the spikes, not signals. Leave out --kind.")
    return file_format.signals(path, hints)


def holds_spikes(path: Path, hints: ReaderHints, *, has_rate: bool) -> bool:
    file_format = format_of(path)
    if file_format.holds_spikes is None:
        return file_format.spikes is not None
    return file_format.holds_spikes(path, hints, has_rate)
