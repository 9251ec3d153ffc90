"""One observation for each ordinary cycle of a target."""

from dataclasses import dataclass, replace

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.coupling.sparse.drive import SharedDrive, find_shared_drive
from hpcphase.phase.cycles import Cycles

DRIVE_TIMES = np.array([-0.3, 0.2, 0.6, 1.0])  # in periods from the start of the cycle
LEAST_JITTER = 3e-4  # of the intervals, in periods
EARLY = 0.02  # the share of cycles that end before the horizon
SHORT_TRIAL = 15  # cycles
LEAD_IN = 0.75  # periods of recording that a cycle needs before it, to know its inputs


@dataclass(frozen=True)
class Network:
    """What every target's fit needs of the recording."""

    cycles: Cycles
    drive: SharedDrive
    rhythmic: Integers  # the units with enough cycles

    @classmethod
    def of(cls, cycles: Cycles) -> "Network":
        return cls(cycles, find_shared_drive(cycles), cycles.rhythmic())

    def rows(self, target: int) -> Integers:
        """The spikes that start the target's usable cycles."""
        cycles, starts = self.cycles, self.cycles.starts(target)
        recorded = cycles.time[starts] - cycles.trial_start[cycles.trial[starts]]
        starts = starts[recorded >= LEAD_IN * cycles.period[starts]]
        # A trial's only cycle says nothing beyond that trial's own frequency.
        trial = cycles.trial[starts]
        return starts[np.bincount(trial)[trial] > 1]


@dataclass(frozen=True)
class Observations:
    sources: Integers
    start: Floats
    stop: Floats
    horizon: Floats  # a time that nearly every cycle outlasts, and never later than the stop
    period: Floats  # the typical one around this cycle
    advance: Floats  # radians gained on a cycle of the mean length
    depth: Integers  # how many rows precede this one without a break
    trials: Integers  # trial t has the rows from trials[t] up to trials[t + 1]
    covariates: Floats  # (covariate, row)
    noise_floor: float  # the variance that rounding of the spike times explains

    def head(self, count: int) -> "Observations":
        """The first rows alone."""
        count = min(count, len(self.start))
        names = "start", "stop", "horizon", "period", "advance", "depth", "covariates"
        rows = {name: getattr(self, name)[..., :count] for name in names}
        return replace(self, trials=np.append(self.trials[self.trials < count], count), **rows)


def observe(network: Network, target: int) -> Observations:
    cycles, drive, rows = network.cycles, network.drive, network.rows(target)
    start, interval, period = cycles.time[rows], cycles.interval[rows], cycles.period[rows]
    index = np.arange(len(rows))
    after_break = np.diff(rows, prepend=-2) != 1
    covariates = np.empty((0, len(rows)))
    if drive.present[target]:
        when = start + DRIVE_TIMES[:, None] * period
        covariates = np.interp(when, drive.time, drive.level[target])
    return Observations(
        sources=network.rhythmic[network.rhythmic != target],
        start=start,
        stop=cycles.time[rows + 1],
        horizon=start + np.minimum(np.quantile(interval / period, EARLY) * period, interval),
        period=period,
        advance=-2 * np.pi * (np.log(interval) - np.log(interval).mean()),
        depth=index - np.maximum.accumulate(index * after_break),
        trials=_levels(np.log(interval), cycles.trial[rows]),
        covariates=covariates,
        noise_floor=_rounding_variance(interval / np.median(interval), cycles.trial[rows]),
    )


def _levels(response: Floats, trial: Integers) -> Integers:
    """Where each run of rows with a mean frequency of its own starts, and where the last ends.

    A short trial's own mean holds much of its noise. Taking that out makes false links if trials
    start in phase, so short trials share one mean unless they plainly differ.
    """
    edges = np.append(np.flatnonzero(np.diff(trial, prepend=-1)), len(trial))
    lengths = np.diff(edges)
    if len(lengths) == 1 or np.median(lengths) >= SHORT_TRIAL:
        return edges
    level = np.repeat(np.add.reduceat(response, edges[:-1]) / lengths, lengths)
    between = np.var(level) / (len(lengths) - 1)
    within = np.var(response - level) / (len(trial) - len(lengths))
    return edges if between > 2 * within else edges[[0, -1]]


def _rounding_variance(length: Floats, trial: Integers) -> float:
    """The least noise to assume. A clock read at a finite rate shows two or three interval lengths.

    Its pattern of long and short ones is periodic, and must not be put down to another unit.
    """
    steps = np.abs(np.diff(length))[np.diff(trial) == 0]
    jumps = steps[steps > 0.2 * steps.max()]
    on_grid = len(jumps) > 0 and np.ptp(jumps) < 0.2 * jumps.max() and jumps.max() < 0.05
    return float(2 * np.pi * max(jumps.max() if on_grid else 0, LEAST_JITTER)) ** 2
