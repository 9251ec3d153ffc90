"""The input that a unit shares with others, read from the rates of those that vary with it."""

from dataclasses import dataclass

import numpy as np

from hpcphase.arrays import Flags, Floats
from hpcphase.phase.cycles import Cycles

# With fewer, the estimate would carry a single partner's response to the unit itself.
FEWEST_WITNESSES = 4
SLIGHT = 0.01  # a mean correlation that is too small to matter, however sure
SIGNIFICANT = 3.0  # in standard errors of a correlation


@dataclass(frozen=True)
class SharedDrive:
    time: Floats  # about three samples a cycle
    level: Floats  # (unit, time): the weighted mean rate of the other units
    present: Flags  # (unit,): whether enough others share this unit's fluctuations
    correlation: float  # of the rates of two units, averaged over all pairs


def find_shared_drive(cycles: Cycles) -> SharedDrive:
    time = cycles.sample_times()
    rates = np.array([_rate(cycles, unit, time) for unit in range(cycles.n_units)])
    others = ~np.eye(cycles.n_units, dtype=bool)
    correlation = rates @ rates.T
    # Shifting in time keeps each unit's own memory, and so measures chance correlation.
    shifted = [rates @ np.roll(rates, len(time) * k // 5, axis=1).T for k in (1, 2)]
    chance = max(np.sqrt(np.mean(np.square(shifted)[:, others])), np.sqrt(3 / len(time)))

    overall = float(correlation[others].mean())
    least = max(SIGNIFICANT * chance / np.sqrt(cycles.n_units), SLIGHT)
    common = overall if overall > least else 0.0
    excess = correlation - common
    weights = common + excess * (np.abs(excess) > SIGNIFICANT * chance)
    weights = (weights * others).astype(np.float32)
    witnesses = np.abs(weights).sum(axis=1) ** 2 / np.maximum((weights**2).sum(axis=1), 1e-30)
    return SharedDrive(time, weights @ rates, witnesses >= FEWEST_WITNESSES, overall)


def _rate(cycles: Cycles, unit: int, time: Floats) -> Floats:
    """The unit's log rate about its mean in each trial, scaled to unit norm; zero out of cycle."""
    starts = cycles.starts(unit)
    if len(starts) == 0:
        return np.zeros(len(time), np.float32)
    log_rate, trial = -np.log(cycles.interval[starts]), cycles.trial[starts]
    log_rate -= (np.bincount(trial, log_rate) / np.maximum(np.bincount(trial), 1))[trial]
    current = np.searchsorted(cycles.time[starts], time, side="right") - 1
    rate = log_rate[current] * ((current >= 0) & (time < cycles.time[starts + 1][current]))
    norm = np.linalg.norm(rate)
    return (rate / norm if norm > 1e-6 else 0 * rate).astype(np.float32)
