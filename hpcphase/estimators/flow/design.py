"""The columns of one target's regression: a constant, the terms, and the controls."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.estimators.controls.covariates import covariate_terms
from hpcphase.estimators.controls.trials import TrialAlignment
from hpcphase.estimators.flow.steps import Steps, bandwidth, follows_cycle
from hpcphase.estimators.flow.terms import Terms
from hpcphase.estimators.shared.diagnostics import fewest_to_test
from hpcphase.estimators.shared.nuisances import rounding_variance
from hpcphase.phase.cycles import EVENT_BANDWIDTH, Cycles
from hpcphase.phase.interpolation import turns_at
from hpcphase.phase.timeline import is_sampled

# A term takes this many steps to turn, at least. Those of the first order take more.
STEPS_PER_TURN, STEPS_PER_MAIN_TURN = 2.5, 8.0


def can_resolve(cycles: Cycles, units: Integers) -> bool:
    """Whether the target, which is the first of the units, has cycles enough for its sources."""
    return bool(cycles.counts()[units[0]] >= fewest_to_test(len(units)))


def resolved_terms(cycles: Cycles, units: Integers, terms: Terms) -> Terms:
    """Those that turn slowly enough for the target's phase to follow."""
    return terms[_frequencies(cycles, units, terms) < bandwidth(cycles, int(units[0]))]


def _frequencies(cycles: Cycles, units: Integers, terms: Terms) -> Floats:
    return np.abs(terms.combine(2 * np.pi / cycles.mean_period[units]))


@dataclass(frozen=True)
class FlowDesign:
    units: Integers  # the target, and then its sources
    steps: Steps
    terms: Terms
    turns: Floats  # (term,): how often it goes round in a cycle of the target
    gain: Floats  # (term,): what is left of it in the mean over a step
    columns: Floats  # (column, step)
    floor: float  # the least variance to assume for a step's speed

    @classmethod
    def of(cls, cycles: Cycles, units: Integers, terms: Terms, trials: TrialAlignment) -> Self:
        """With the `resolved_terms` among them."""
        target, period = int(units[0]), cycles.mean_period[units[0]]
        terms = resolved_terms(cycles, units, terms)
        frequency, length = _frequencies(cycles, units, terms), period
        if follows_cycle(cycles, target):
            needed = np.where(terms.order == 1, STEPS_PER_MAIN_TURN, STEPS_PER_TURN) * frequency
            length = 2 * np.pi / needed.max(initial=2 * np.pi / period)
            # Shorter steps than the phase resolves would hold noise that no filter can whiten.
            length = max(length, min(np.pi / bandwidth(cycles, target), period / 4))
        steps = Steps.of(cycles, units, length)
        gain = np.sinc(frequency * steps.length / (2 * np.pi))
        if not is_sampled(cycles, target):  # its phase is drawn straight from event to event
            gain *= np.sinc(frequency * period / (2 * np.pi)) ** 2

        opening = (steps.angle[0] - steps.speed[0] * steps.length / 2) / (2 * np.pi)
        controls = [
            _in_other_trials(cycles, units, steps, terms, trials),
            covariate_terms(cycles, steps.start, opening, steps.length, period),
        ]
        end = 1 + 2 * len(terms)
        columns = np.ones((end + sum(map(len, controls)), len(steps.start)), np.float32)
        terms.waves(steps.angle, gain, columns[1:end])
        columns[end:] = _standardised(np.vstack(controls))
        starts = cycles.starts(target)
        floor = rounding_variance(cycles.interval[starts], cycles.trial[starts])
        turns = frequency * period / (2 * np.pi)
        return cls(units, steps, terms, turns, gain, columns, floor / (period * steps.length))

    @property
    def slow(self) -> Flags:
        """The terms that even one event a cycle would follow."""
        return self.turns < EVENT_BANDWIDTH

    @property
    def cycles(self) -> float:
        return float(self.speed.sum() * self.steps.length / (2 * np.pi))

    @property
    def speed(self) -> Floats:
        return self.steps.speed[0]

    def effect(self, columns: Integers, coefficients: Floats) -> Floats:
        """(step,): what these columns add to the speed."""
        return coefficients.astype(np.float32) @ self.columns[columns]


def _in_other_trials(
    cycles: Cycles, units: Integers, steps: Steps, terms: Terms, trials: TrialAlignment
) -> Floats:
    """The terms of the sources whose phase recurs, summed over this trial and the next few."""
    tied = np.append(False, trials.in_step[units[1:]])
    terms = terms[np.flatnonzero(tied[terms.sources].any(axis=1))]
    total, angle = terms.waves(steps.angle, np.ones(len(terms))), steps.angle.copy()
    for shift in trials.shifts(steps.trial) if len(terms) else ():
        angle[tied] = 2 * np.pi * (turns_at(cycles, units[tied], steps.middle + shift) % 1)
        total += terms.waves(angle, np.ones(len(terms)))
    return total


def _standardised(columns: Floats) -> Floats:
    """About their means, which leaves their mean pull in the frequency."""
    centred = columns - columns.mean(axis=1, keepdims=True)
    return centred / (centred.std(axis=1, keepdims=True) + 1e-30)
