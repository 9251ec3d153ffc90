"""Read a source as spikes or as signals, whichever it holds."""

from collections.abc import Sequence
from typing import Any

from hpcphase.errors import check_choice
from hpcphase.io.readers import objects, registry
from hpcphase.io.readers.detection import expanded, is_path
from hpcphase.io.readers.hints import ReaderHints
from hpcphase.io.readers.signal_files import read_signals
from hpcphase.io.readers.spike_files import read_spikes
from hpcphase.recordings.signals import KINDS, Signals
from hpcphase.recordings.spikes import Spikes


def read_recording(
    sources: Sequence[Any],
    kind: str | None,
    time_unit: str | None,
    rate: float | None,
    hints: ReaderHints,
) -> Spikes | Signals:
    check_choice("kind", kind, ["spikes", *KINDS])
    if kind is not None or not sources:
        spiking = kind not in KINDS
    elif is_path(sources[0]):
        has_rate = rate is not None or time_unit == "samples"
        spiking = registry.holds_spikes(expanded(sources, "data")[0], hints, has_rate=has_rate)
    else:
        spiking = objects.holds_spikes(sources[0])
    if spiking:
        return read_spikes(*sources, time_unit=time_unit, rate=rate, **hints._asdict())
    return read_signals(*sources, time_unit=time_unit, rate=rate, kind=kind, **hints._asdict())
