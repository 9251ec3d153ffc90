"""A PRC experiment's data, from any of the forms that it may come in, checked against itself."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hpcphase.arrays import Floats
from hpcphase.errors import InputError, counted, listing
from hpcphase.io.files import Fingerprint, fingerprint
from hpcphase.io.readers.simulations import is_store
from hpcphase.io.stores.store import open_store
from hpcphase.io.tables import trial_tables
from hpcphase.io.tables.table import Table
from hpcphase.phase.pulsing import derive_trials
from hpcphase.recordings.checks import numbers
from hpcphase.recordings.trials import PulseTrials, first_invalid_trial
from hpcphase.response.screening import ordinary_range, without_pause
from hpcphase.results import codes
from hpcphase.results.diagnostics import Diagnostic

FEWEST_TRIALS, MOST_TRIALS, FEWEST_INTERVALS = 10, 100_000, 10
CROWDED = 0.25  # the share of intervals with a pulse, past which the rest are biased short


@dataclass
class Experiment:
    """It is filled by `read_experiment`, and not changed after."""

    files: dict[Path, Fingerprint] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # each stated unit of time, and by what
    diagnostics: list[Diagnostic] = field(default_factory=list)
    trials: PulseTrials = field(init=False)
    baseline: Floats | None = None
    waveform: Floats | None = None
    true_prc: Floats | None = None

    @property
    def time_unit(self) -> str | None:
        return next(iter(self.units), None)

    def take(self, given: Any, role: str, reader: Any) -> Any:
        """A file's contents, noting its hash and its unit of time. Anything else is as it came."""
        if not isinstance(given, str | PathLike):
            return given
        contents, unit = reader(path := Path(given))
        self.files[path] = fingerprint(path, role)
        if unit:
            self.units.setdefault(unit, f"the {role} ({path})")
        return contents


def read_experiment(
    trials: Any, baseline: Any, spikes: Any, pulses: Any, waveform: Any, *, period_given: bool
) -> Experiment:
    found, own = Experiment(), None
    if (spikes is None) != (pulses is None) or (trials is None) == (spikes is None):
        raise InputError("Give either a table of trials, or both --spikes and --pulses.")
    if trials is None:
        own = _from_raw_times(found, spikes, pulses)
    elif isinstance(trials, str | PathLike) and is_store(Path(trials)):
        own = _from_simulation(found, Path(trials))
    elif isinstance(trials, pd.DataFrame):
        found.trials = trial_tables.trials_in(Table.of_text("The data frame", trials))
    else:
        found.trials = found.take(
            trials, "trials", lambda path: (it := trial_tables.read_trials(path), it.time_unit)
        )
    if not isinstance(found.trials, PulseTrials):
        raise InputError(
            f"Expected PulseTrials, a data frame or a path, not {type(trials).__name__}. "
            "From arrays, make it with hpcphase.PulseTrials(pulse_time, interval)."
        )
    if found.trials.time_unit:
        found.units.setdefault(found.trials.time_unit, "the trials")
    _check_count(len(found.trials))

    if baseline is not None and period_given:
        raise InputError("Give either --baseline, or --period and --period-sd, not both.")
    if baseline is not None:
        own = numbers(
            found.take(baseline, "baseline", trial_tables.read_baseline), "baseline intervals"
        )
    if own is not None and not period_given:
        found.baseline = _ordinary(own, found.diagnostics)
    if waveform is not None:
        found.waveform = _checked(found.take(waveform, "waveform", trial_tables.read_waveform))
    if len(found.units) > 1:
        said = ", but ".join(f"{unit} in {where}" for unit, where in found.units.items())
        raise InputError(f"The unit of time is {said}. Convert them to one.")
    return found


def _from_simulation(found: Experiment, path: Path) -> Floats:
    stored = open_store(path, indexed=False)
    if stored.attrs["command"] != "simulate" or "pulse_time" not in stored:
        raise InputError(f"{path} is not a simulation of pulse trials.")
    found.files[path] = fingerprint(path, "simulation") | {"job": stored.attrs["job"]}
    found.diagnostics += codes.from_simulation(stored.attrs)
    unit, found.true_prc = stored.attrs["time_unit"], stored["true_prc"].to_numpy()
    found.trials = PulseTrials(stored["pulse_time"], stored["interval"], time_unit=unit)
    return stored["baseline_interval"].to_numpy()


def _from_raw_times(found: Experiment, spikes: Any, pulses: Any) -> Floats:
    train, given = (
        _by_sweep(found.take(times, role, trial_tables.read_events), role)
        for role, times in (("spikes", spikes), ("pulses", pulses))
    )
    if ("" in train) != ("" in given):
        raise InputError(
            "Only one of the spikes and the pulses has a trial column. Give it to both."
        )
    if unknown := [name for name in given if name not in train]:
        raise InputError(
            f"The pulses have trials that the spikes lack: {listing(unknown)}, where the spikes "
            f"have {listing(list(train))}. Name them alike."
        )
    pulse_time, interval, baseline = derive_trials(train, given)
    kept, total = without_pause(interval, baseline), sum(map(len, given.values()))
    if kept.sum() < FEWEST_TRIALS:
        spans = [
            f"{min(map(np.min, it.values())):g} to {max(map(np.max, it.values())):g}"
            for it in (train, given)
        ]
        raise InputError(
            f"Only {kept.sum()} of {counted(total, 'pulse')} make trials, and {FEWEST_TRIALS} are "
            "needed. A pulse must be alone in its interval, with none in the one before. "
            f"The spikes run from {spans[0]} and the pulses from {spans[1]}: check that they share "
            "a clock."
        )
    if kept.sum() < total:
        found.diagnostics.append(
            codes.PULSES_LEFT_OUT(
                f"Left out {total - kept.sum():,} of {counted(total, 'pulse')}: they were outside "
                "the spikes, in a pause, or in or after an interval with another pulse."
            )
        )
    if total > CROWDED * sum(map(len, train.values())):
        found.diagnostics.append(
            codes.CROWDED_PULSES(
                f"Over {CROWDED:.0%} of the intervals have a pulse. If pulses were not timed from "
                "spikes, those with none are biased short. Prefer a separate --baseline."
            )
        )
    found.trials = PulseTrials(pulse_time[kept], interval[kept])
    return baseline


def _by_sweep(times: Any, role: str) -> dict[str, Floats]:
    sweeps = times if isinstance(times, dict) else {"": times}
    return {str(name): numbers(each, role) for name, each in sweeps.items()}


def _check_count(count: int) -> None:
    if not FEWEST_TRIALS <= count <= MOST_TRIALS:
        raise InputError(
            f"A PRC takes from {FEWEST_TRIALS} to {MOST_TRIALS:,} trials, not {count:,}. "
            "A hundred or more give a useful one."
        )


def _ordinary(baseline: Floats, diagnostics: list[Diagnostic]) -> Floats:
    if fault := first_invalid_trial(0 * baseline, baseline):
        raise InputError(f"In the baseline at position {fault[0]}, {fault[1]}")
    low, high = ordinary_range(baseline)
    kept = baseline[(baseline > low) & (baseline < high)]
    if len(kept) < FEWEST_INTERVALS:
        raise InputError(
            f"The baseline has {counted(len(kept), 'usable interval')}, and needs at least "
            f"{FEWEST_INTERVALS}. Record more without pulses, or give --period and --period-sd."
        )
    if len(kept) < len(baseline):
        diagnostics.append(
            codes.BASELINE_OUTLIERS(
                f"Left out {counted(len(baseline) - len(kept), 'baseline interval')} outside "
                f"{low:.4g} to {high:.4g}, as doublets, missed spikes or pauses. Check the spike "
                "detection."
            )
        )
    return kept


def _checked(waveform: Any) -> Floats:
    try:
        samples = np.array(waveform, dtype=float)
    except (TypeError, ValueError):
        samples = np.zeros(0)
    if (
        samples.ndim != 2
        or samples.shape[1] != 2
        or len(samples) < 2
        or not np.isfinite(samples).all()
    ):
        raise InputError("The waveform needs two or more rows of a finite time and current.")
    if (backward := np.diff(samples[:, 0]) <= 0).any():
        raise InputError(
            f"The waveform's times must rise, but do not after {samples[backward.argmax(), 0]:g}."
        )
    return samples
