"""One observation for each ordinary cycle of a target."""

from dataclasses import dataclass, replace

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.estimators.controls.covariates import covariate_terms
from hpcphase.estimators.controls.decoys import DecoyPlan
from hpcphase.estimators.controls.echoes import echo_delays
from hpcphase.estimators.shared.nuisances import level_edges, rounding_variance
from hpcphase.estimators.sparse.drive import SharedDrive, find_shared_drive
from hpcphase.estimators.sparse.spike_index import SpikeIndex
from hpcphase.phase.cycles import Cycles, is_unlike

DRIVE_TIMES = np.array([-0.3, 0.2, 0.6, 1.0])  # in periods from the start of the cycle
EARLY = 0.02  # the share of cycles that end before the horizon
LEAD_IN = 0.75  # periods of recording that a cycle needs before it, to know its inputs


def usable_starts(cycles: Cycles, target: int) -> Integers:
    """The spikes that start the target's usable cycles."""
    starts = cycles.starts(target)
    recorded = cycles.time[starts] - cycles.trial_start[cycles.trial[starts]]
    starts = starts[recorded >= LEAD_IN * cycles.period[starts]]
    # A trial's only cycle says nothing beyond that trial's own frequency.
    trial = cycles.trial[starts]
    return starts[np.bincount(trial)[trial] > 1]


@dataclass(frozen=True)
class NetworkData:
    """What every target's fit needs of the recording."""

    cycles: Cycles
    drive: SharedDrive
    decoys: DecoyPlan
    rhythmic: Integers  # the units with enough cycles
    waves: Flags  # (unit,): whether its events are only the zeros of a smooth signal
    index: SpikeIndex | None  # if the sources are to be screened

    @classmethod
    def of(
        cls, cycles: Cycles, waves: Flags | None = None, *, screened: bool = False
    ) -> "NetworkData":
        waves = np.zeros(cycles.n_units, bool) if waves is None else waves
        drive, index = find_shared_drive(cycles), SpikeIndex.of(cycles) if screened else None
        return cls(cycles, drive, DecoyPlan.of(cycles), cycles.rhythmic(), waves, index)

    def rows(self, target: int) -> Integers:
        return usable_starts(self.cycles, target)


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
    # (unit,): for a signal that is far slower or faster than the target, its period over the
    # target's, and otherwise one. Such a source acts through its phase at the start of the cycle.
    period_ratio: Floats
    target: int
    echo_delays: dict[int, float]  # by source
    in_step: Flags  # (unit,): whether it is set against itself in other trials
    in_tempo: Flags  # (unit,): whether it is set against itself as foretold
    trial_shifts: Floats  # (decoy, row)

    def shifted(self, by: Floats) -> "Observations":
        """The same cycles at other times, where they meet the sources' decoys."""
        return replace(self, start=self.start + by, stop=self.stop + by, horizon=self.horizon + by)

    def rivalled(self, among: Integers) -> Flags:
        """Which of these sources have to outdo a decoy of their own."""
        return (self.in_step | self.in_tempo)[self.sources[among]]

    def has_controls(self, among: Integers) -> bool:
        return bool(np.any(self.rivalled(among) | bool(self.echo_delays)))

    def without_rivals(self) -> "Observations":
        nobody = np.zeros_like(self.in_step)
        return replace(self, in_step=nobody, in_tempo=nobody)

    def less_levels(self, series: Floats) -> Floats:
        lengths = np.diff(self.trials)
        return series - np.repeat(np.add.reduceat(series, self.trials[:-1]) / lengths, lengths)

    def head(self, count: int) -> "Observations":
        """The first rows alone."""
        count = min(count, len(self.start))
        names = (
            "start",
            "stop",
            "horizon",
            "period",
            "advance",
            "depth",
            "covariates",
            "trial_shifts",
        )
        rows = {name: getattr(self, name)[..., :count] for name in names}
        return replace(self, trials=np.append(self.trials[self.trials < count], count), **rows)


def observe(network: NetworkData, target: int) -> Observations:
    cycles, drive, rows = network.cycles, network.drive, network.rows(target)
    start, interval, period = cycles.time[rows], cycles.interval[rows], cycles.period[rows]
    index = np.arange(len(rows))
    after_break = np.diff(rows, prepend=-2) != 1
    typical = cycles.mean_period[target]
    covariates = covariate_terms(cycles, start, 0, typical, typical)
    if drive.present[target]:
        when = start + DRIVE_TIMES[:, None] * period
        shared = np.interp(when, drive.time, drive.others_rate[target])
        covariates = np.vstack([covariates, shared])
    ratio = cycles.mean_period / typical
    levels = level_edges(np.log(interval), cycles.trial[rows])
    return Observations(
        sources=network.rhythmic[network.rhythmic != target],
        start=start,
        stop=cycles.time[rows + 1],
        horizon=start + np.minimum(np.quantile(interval / period, EARLY) * period, interval),
        period=period,
        advance=-2 * np.pi * (np.log(interval) - np.log(interval).mean()),
        depth=index - np.maximum.accumulate(index * after_break),
        trials=levels,
        covariates=covariates,
        noise_floor=rounding_variance(interval, cycles.trial[rows]),
        period_ratio=np.where(network.waves & is_unlike(ratio), ratio, 1.0),
        target=target,
        echo_delays=echo_delays(cycles, network.decoys.locking(target), target),
        in_step=network.decoys.trials.in_step,
        in_tempo=network.decoys.in_tempo(target, len(levels) - 1),
        trial_shifts=network.decoys.trials.shifts(cycles.trial[rows]),
    )
