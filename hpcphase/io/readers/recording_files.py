"""Whether a source holds spikes or signals."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hpcphase.errors import check_choice
from hpcphase.io.readers import containers, objects, rigs, spike_tables
from hpcphase.io.readers.detection import ReaderHints, expanded, format_of, is_path
from hpcphase.io.readers.events import holds_times
from hpcphase.io.readers.samples import open_npy
from hpcphase.io.readers.signal_files import read_signals
from hpcphase.io.readers.simulations import open_simulation
from hpcphase.io.readers.spike_files import read_spikes
from hpcphase.io.tables.columns import UNIT, tidy
from hpcphase.io.tables.layout import find_layout
from hpcphase.io.tables.text import TextFile
from hpcphase.recordings.signals import KINDS, Signals
from hpcphase.recordings.spikes import Spikes


def read_recording(
    sources: Sequence[Any],
    kind: str | None,
    time_unit: str | None,
    rate: float | None,
    options: ReaderHints,
) -> Spikes | Signals:
    check_choice("kind", kind, ["spikes", *KINDS])
    if kind is not None or not sources:
        spiking = kind not in KINDS
    elif is_path(sources[0]):
        timed = rate is not None or time_unit == "samples"
        spiking = _holds_spikes(expanded(sources, "data")[0], options, timed=timed)
    else:
        spiking = objects.holds_spikes(sources[0])
    if spiking:
        return read_spikes(*sources, time_unit=time_unit, rate=rate, **options._asdict())
    return read_signals(*sources, time_unit=time_unit, rate=rate, kind=kind, **options._asdict())


def _holds_spikes(path: Path, options: ReaderHints, *, timed: bool) -> bool:
    form = format_of(path)
    if form == "simulation":
        return "signal" not in open_simulation(path)
    if form == "container":
        return containers.holds_spikes(path, options.variable)
    if form == "neo":
        return objects.holds_spikes(rigs.read_block(path)[0])
    if form == "npy":
        stored = open_npy(path)
        plain = len(stored.shape) == 2 and (stored.shape[1] == 1 or not timed)
        return plain and holds_times(stored[:2000].real)
    if form != "table" or not path.is_file():  # a pipe cannot be read a second time
        return form != "edf"
    if options.columns:
        return bool({*map(tidy, options.columns)} & {*UNIT})
    head = TextFile(path, options.variable).head
    if path.suffix.lower() in spike_tables.NEST_2 or not head.strip():
        return True
    return spike_tables.holds_spikes(find_layout(str(path), head), timed=timed)
