"""Signals as one file gave them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.results import codes
from hpcphase.results.diagnostics import Diagnostic


@dataclass
class Sampled:
    values: Any  # (sample, channel)
    units: list[str] | None = None
    time: Floats | None = None
    trial: Any = None
    time_unit: str | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    rate: float | None = None  # the file's own, in Hz
    format: str = ""


def on_one_clock(channels: Sequence[tuple[str, float, float, Floats]]) -> Sampled:
    """From each channel's name, start, rate and samples. Slower ones are interpolated."""
    from scipy.interpolate import CubicSpline

    rate, start = max(it[2] for it in channels), min(it[1] for it in channels)
    stop = max(first + len(samples) / own for _, first, own, samples in channels)
    time, slower = start + np.arange(round((stop - start) * rate)) / rate, []
    values = np.full((len(time), len(channels)), np.nan)
    for place, (_, first, own, samples) in enumerate(channels):
        if (own, first) == (rate, start):
            values[: len(samples), place] = samples
        elif len(samples) > 1:
            times = first + np.arange(len(samples)) / own
            inside = (time >= first) & (time < times[-1] + 1 / own)
            values[inside, place] = CubicSpline(times, samples)(time[inside])
            slower.append(place)
    names = _distinct([it[0] for it in channels])
    found = Sampled(values, names, time, time_unit="s")
    if slower:
        slow = [names[place] for place in slower]
        found.diagnostics.append(
            codes.CHANNELS_INTERPOLATED(
                f"Interpolated to the clock of {rate:g} Hz are: {', '.join(slow)}.", slow
            )
        )
    return found


def _distinct(names: list[str]) -> list[str]:
    """Rigs often leave channels with one name, or none."""
    return [
        name if name and names.count(name) == 1 else f"{name} {place}".strip()
        for place, name in enumerate(names)
    ]
