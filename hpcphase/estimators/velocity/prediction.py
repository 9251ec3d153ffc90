"""Whether the present phases predict held-out steps better than those at the start of a cycle.

The other methods see a source once in each of the target's cycles. That loses little if the phase
differences move slowly, and it spares them whatever else goes on within a cycle.
"""

from enum import Enum, auto

import numpy as np

from hpcphase.arrays import Complexes, Floats, Integers
from hpcphase.estimators.velocity import MISFIT, OWN_HARMONICS
from hpcphase.estimators.velocity.errors import noise_misfit
from hpcphase.estimators.velocity.phases import STEPS_PER_TERM, GivenPhases, harmonics_of
from hpcphase.estimators.velocity.regression import VelocityRegression

MOST_STEPS, MOST_TARGETS = 20_000, 12  # that are looked at
PILOT_STEPS, PILOT_TARGETS = 4000, 6
FOLDS, STRETCHES = 5, 40
LOSS = 0.25  # the share of the gain that a model must lose to be the worse
CLEAR = 3.0  # standard errors
RIDGE = 1e-6


class Preference(Enum):
    PREDICTS = auto()  # the short steps predict clearly better
    RESOLVES = auto()  # neither does, but the phase differences move far within a cycle
    CYCLES = auto()  # whole cycles do as well, or average out terms that would bias the steps


def compare_predictions(phases: GivenPhases) -> Preference:
    # Each step is predicted from the one before, with which it shares no error of measurement.
    rows = np.flatnonzero(phases.depth[1:MOST_STEPS] > 0)
    if len(rows) < STRETCHES:
        return Preference.CYCLES
    count, phasors = len(phases.units), np.exp(1j * phases.angle[:, :MOST_STEPS])
    losses, kept = np.zeros((4, STRETCHES)), []
    for target in range(0, count, -(-count // MOST_TARGETS)):
        differences = np.delete(phasors, target, axis=0) * phasors[target].conj()
        now, held = differences[:, rows], differences[:, _cycle_starts(phases, target)[rows]]
        kept.append(np.abs(np.mean(now * held.conj(), axis=1)) ** 2)
        own = np.column_stack(
            [np.ones(len(rows)), harmonics_of(phasors[[target]][:, rows], OWN_HARMONICS)]
        )
        advance = phases.advance[target, rows + 1] - phases.mean_advance[target]
        # Coupling through a response curve also has terms in φ_source and in the sum of the two.
        richer = np.vstack([now * phasors[target, rows] ** order for order in range(3)])
        losses += [_held_out_loss(own, it, advance) for it in (now[:0], now, held, richer)]
    by_steps, by_cycles, by_richer = losses[0] - losses[1:]
    blurred = np.mean(kept) < 1 - LOSS
    biased = by_steps.mean() < (1 - LOSS) * by_richer.mean()
    if _is_better(by_cycles, by_steps) or (biased and not blurred):
        return Preference.CYCLES
    if _is_better(by_steps, by_cycles):
        return Preference.PREDICTS
    return Preference.RESOLVES if blurred else Preference.CYCLES


def noise_fits(phases: GivenPhases) -> bool:
    """Whether the method's model of the noise holds, for most of a few targets."""
    count = len(phases.units)
    pilot = phases.first(max(PILOT_STEPS, 2 * STEPS_PER_TERM * count))
    nothing = np.zeros(0, int), np.empty((len(pilot), 0))
    targets = range(0, count, -(-count // PILOT_TARGETS))
    misfit = [noise_misfit(VelocityRegression(pilot, target, *nothing)) for target in targets]
    return bool(np.mean(np.greater(misfit, MISFIT)) < 1 / 3)


def _cycle_starts(phases: GivenPhases, target: int) -> Integers:
    """For each step, the first of the target's cycle, or the first since a break."""
    turns = np.floor(np.unwrap(phases.angle[target, :MOST_STEPS]) / (2 * np.pi))
    opens = (np.diff(turns, prepend=0) > 0) | (phases.depth[:MOST_STEPS] == 0)
    return np.maximum.accumulate(np.arange(len(turns)) * opens)


def _held_out_loss(own: Floats, differences: Complexes, advance: Floats) -> Floats:
    """(stretch,): the log of its squared error, by least squares on the other folds."""
    rows = np.column_stack([own, harmonics_of(differences, 1), advance])
    grams = np.array([it.T @ it for it in np.array_split(rows, STRETCHES)])
    errors, ridge = np.empty(STRETCHES), RIDGE * len(rows) * np.eye(rows.shape[1] - 1)
    for fold in range(FOLDS):
        rest = grams.sum(axis=0) - grams[fold::FOLDS].sum(axis=0)
        taps = np.append(-np.linalg.solve(rest[:-1, :-1] + ridge, rest[:-1, -1]), 1)
        errors[fold::FOLDS] = grams[fold::FOLDS] @ taps @ taps
    return np.log(np.maximum(errors, 0) + 1e-10 * len(rows) / STRETCHES)


def _is_better(gain: Floats, other: Floats) -> bool:
    """From each stretch's gain over a model with no link."""
    lead = gain - other
    error = lead.std(ddof=1) / np.sqrt(len(lead))
    return bool(gain.mean() > 0 and lead.mean() > max(CLEAR * error, LOSS * gain.mean()))
