"""What a PRC estimate from pulses is asked to do: its data and settings, and their fingerprint."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from hpcphase.errors import InputError, counted
from hpcphase.execution.blas import one_blas_thread
from hpcphase.response.period_model import PeriodModel, model_periods
from hpcphase.response.periods import STEADIEST, PeriodPrior, fit_prior
from hpcphase.results import codes
from hpcphase.results.diagnostics import Diagnostic
from hpcphase.workflows.identity import digest
from hpcphase.workflows.responses.experiment import Experiment
from hpcphase.workflows.responses.pulse_data import FEWEST_TRIALS, PulseData, pulse_data
from hpcphase.workflows.responses.settings import (
    ResponseSettings,
    checked,
    completed,
    steady_prior_name,
)

LIKE = 2.0  # the most by which the trials' median interval and the period may differ, as a factor


@dataclass(frozen=True)
class PulseJob:
    experiment: Experiment
    pulses: PulseData
    asked: ResponseSettings
    settings: ResponseSettings
    periods: PeriodModel

    @property
    def is_local(self) -> bool:
        return self.settings.prior == "local"

    @property
    def prior(self) -> PeriodPrior:
        return self.periods.prior if self.is_local else self.periods.steady

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """Of the data, less what the local prior mends by itself."""
        found = [*self.pulses.diagnostics, *self.experiment.diagnostics]
        if not self.pulses.interleaved:
            return [it for it in found if it.code != codes.CROWDED_PULSES]
        if not self.is_local:
            return found
        mended = codes.CROWDED_PULSES, codes.BASELINE_OUTLIERS
        found = [it for it in found if it.code not in mended]
        if left_out := len(self.pulses.sequence.baseline) - len(self.periods.local.residuals):
            found.append(
                codes.BASELINE_OUTLIERS(
                    f"Left out {counted(left_out, 'baseline interval')} far from the others of "
                    "that time, as doublets, missed spikes or pauses. Check the spike detection."
                )
            )
        return found

    @cached_property
    def identity(self) -> str:
        """The neighbouring intervals count only if given, so that a released job keeps its own."""
        data, trials = self.experiment, self.pulses.trials
        arrays = trials.pulse_time, trials.interval, data.waveform, data.true_prc
        content = [arrays, (asdict(self.settings), asdict(self.periods.steady), data.time_unit)]
        if self.is_local:
            return digest(
                [*content, trials.next_interval, self.pulses.sequence, self.pulses.baseline]
            )
        return digest([*content, *(() if data.trials is None else data.trials._beside())])

    @cached_property
    def earlier_identity(self) -> str:
        """That of the same call in the releases whose default had one prior for all trials."""
        if self.is_local and not self.asked.prior:
            name = steady_prior_name(has_baseline=self.pulses.baseline is not None)
            with suppress(InputError):
                return prepare_pulses(self.experiment, replace(self.asked, prior=name), 1).identity
        return self.identity


def prepare_pulses(experiment: Experiment, asked: ResponseSettings, ranks: int) -> PulseJob:
    if experiment.tabled_sweeps and not asked.follows_drift:
        # By name, "10" before "2". To the steady models order means nothing, but for their bits.
        experiment = replace(experiment, sweeps=dict(sorted((experiment.sweeps or {}).items())))
    data, asked = pulse_data(experiment, period_given=asked.gives_period), checked(asked)
    if asked.pulse_size is not None and experiment.waveform is None:
        raise InputError("--pulse-size only scales a --waveform. Give that too, or leave it out.")
    settings = completed(asked, has_baseline=data.baseline is not None)
    if experiment.waveform is not None and settings.pulse_size is None:
        settings = replace(settings, pulse_size=experiment.pulse_size)
    if ranks > (settings.replicas or ranks):
        raise InputError(
            f"There are {ranks} ranks for {settings.replicas} replicas, and each rank needs one. "
            "Start fewer ranks, or raise --replicas."
        )
    steady = _steady_prior(data, settings)
    if not data.interleaved:
        _check_spread(steady, settings)
    _check_against_period(experiment, data, settings, steady.mean)
    with one_blas_thread():
        periods = model_periods(
            data.trials,
            data.sequence,
            steady,
            data.baseline,
            interleaved=data.interleaved,
            pinned=settings.boundary == "zero",
        )
    job = PulseJob(experiment, data, asked, settings, periods)
    _check_spread(job.prior, settings)
    return job


def _steady_prior(data: PulseData, settings: ResponseSettings) -> PeriodPrior:
    if data.baseline is not None:
        return fit_prior(data.baseline, skewed=settings.prior in ("skewed", "local"))
    if settings.period is None or (settings.method == "replica" and settings.period_sd is None):
        raise InputError(
            "The baseline is missing. Give the intervals without pulses as --baseline FILE, their "
            "mean and deviation as --period and --period-sd, or a column preceding_period."
        )
    return PeriodPrior(settings.period, settings.period_sd or np.nan)


def _check_spread(prior: PeriodPrior, settings: ResponseSettings) -> None:
    if settings.method == "replica" and not STEADIEST < prior.sd / prior.mean < 1:
        remedy = "Check their units." if prior.sd >= prior.mean else "Use --method spline."
        raise InputError(
            f"The period is {prior.mean:.4g} with a deviation of {prior.sd:.3g}, and the deviation "
            f"must be from {STEADIEST:g} to 1 times the period. {remedy}"
        )


def _check_against_period(
    experiment: Experiment, data: PulseData, settings: ResponseSettings, period: float
) -> None:
    trials = data.trials
    origin = "--period is" if data.baseline is None else "baseline's mean interval is"
    beside = () if experiment.trials is None else ("preceding_period", "next_interval")
    for name in ("interval", *beside):
        intervals = getattr(trials, name)
        if intervals is not None and not 1 / LIKE < np.nanmedian(intervals) / period < LIKE:
            raise InputError(
                f"The trials' median {name} is {np.nanmedian(intervals):.4g}, but the {origin} "
                f"{period:.4g}. They must be of one cell at one rate, and in one unit of time."
            )
    if (latest := trials.pulse_time.max()) < period / 20:
        raise InputError(
            f"The latest pulse is at {latest:.4g}, in a period of {period:.4g}. The pulses "
            "must cover the cycle, and be in the intervals' unit."
        )
    needed = max(FEWEST_TRIALS, 2 * (settings.harmonics or 0) + 2)
    if (inside := int(np.sum(trials.pulse_time < period))) < needed:
        raise InputError(
            f"Only {inside} pulses come within the period of {period:.4g}, and this fit needs "
            f"{needed}. Spread the pulses over the cycle."
        )
    experiment.check_waveform(period)
