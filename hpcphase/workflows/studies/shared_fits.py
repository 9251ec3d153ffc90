"""Conjugate fits of one recording's spikes that share each target's FᵀF."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from hpcphase.arrays import Variables
from hpcphase.errors import InputError
from hpcphase.estimators.conjugate.fit import orders_for, sampling_step, with_weights
from hpcphase.estimators.conjugate.sharing import Part, fit_parts, unpack
from hpcphase.estimators.shared.estimate import among, stack_targets
from hpcphase.io.stores.checkpoints import load_arrays, save_arrays
from hpcphase.phase.cycles import FEWEST_CYCLES
from hpcphase.phase.screening import find_cycles
from hpcphase.phase.statistics import period_statistics, phase_locking
from hpcphase.recordings.spikes import Spikes
from hpcphase.workflows.inference.results import blank_strangers
from hpcphase.workflows.studies.fits import FitRequest
from hpcphase.workflows.studies.measures import doubts, measure
from hpcphase.workflows.studies.outcomes import Outcome, each, outcome
from hpcphase.workflows.studies.preparation import Prepared, StudyTask, load


class Sharing:
    """The whole recording's cycles, and the part of them that each fit sees."""

    def __init__(self, prepared: Prepared) -> None:
        self.prepared, spikes = prepared, prepared.job.recording
        assert isinstance(spikes, Spikes)
        self.spikes, self.cycles = spikes, find_cycles(spikes)
        self.rhythmic_by, self.statistics = cache(self._rhythmic_by), cache(self._statistics)

    def part(self, fit: FitRequest) -> tuple[Part, list[int]]:
        """With the targets that it can fit."""
        view, stop = fit.view, self.prepared.stop_after(fit.view.cycles)
        stop = np.inf if stop is None else stop - self.prepared.extent[0]
        seen = view.units(self.cycles.n_units)
        rhythmic = np.flatnonzero(seen & self.rhythmic_by(stop))
        if len(rhythmic) < 2:
            raise InputError(f"Coupling needs two units with at least {FEWEST_CYCLES} cycles each.")
        orders = orders_for(self.cycles, fit.settings.harmonics)
        return Part(np.flatnonzero(seen), rhythmic, stop, orders), among(
            rhythmic.tolist(), view.targets
        )

    def _statistics(self, cycles: float | None) -> Variables:
        shorter = self.spikes.select(stop=self.prepared.stop_after(cycles))
        locking = phase_locking(find_cycles(shorter))
        return period_statistics(find_cycles(shorter, correct=False)) | {"locking": locking}

    def _rhythmic_by(self, stop: float) -> np.ndarray:
        cycles = self.cycles
        ends = (cycles.time[cycles.starts(unit) + 1] for unit in range(cycles.n_units))
        return np.array([np.searchsorted(each, stop) >= FEWEST_CYCLES for each in ends])


_sharing = lru_cache(maxsize=1)(Sharing)


def sum_targets(order: StudyTask, targets: Sequence[int], name: str) -> None:
    """Stores each target's rows, for all the fits that have it, end to end."""
    sharing, parts = _sharing(load(order, 0)), []
    for fit in order.fits:
        try:
            parts.append(sharing.part(fit))
        except InputError:
            continue  # it is raised again when the fit is scored
    step, rows = sampling_step(sharing.cycles, order.fits[0].settings.step), {}
    for target in targets:
        if own := [part for part, fitted in parts if target in fitted]:
            rows[str(target)] = np.concatenate(fit_parts(sharing.cycles, target, step, own))
    save_arrays(order.folder / f"{name}.npz", rows)


def score_all(order: StudyTask, names: Sequence[str]) -> list[Outcome]:
    sharing, rows = _sharing(load(order, 0)), dict[str, Any]()
    for name in names:
        rows |= load_arrays(order.folder / f"{name}.npz")
    job, spikes = sharing.prepared.job, sharing.spikes

    def score(position: int) -> Outcome:
        view, (part, targets) = order.fits[position].view, sharing.part(order.fits[position])
        seen, fitted = part.units, {}
        for target in targets:
            length = 1 + 2 * len(seen) * part.orders[-1]
            row, rows[str(target)] = np.split(rows[str(target)], [length])
            # Only whether there is a frequency matters here.
            fitted[int(np.searchsorted(seen, target))] = unpack(row, len(seen)) | {"frequency": 1.0}
        values = with_weights(stack_targets(fitted, len(seen)))
        known = {
            name: it[seen] if it.ndim == 1 else it[np.ix_(seen, seen)]
            for name, it in sharing.statistics(view.cycles).items()
        }
        blank_strangers(values, known["locking"])
        values |= known
        units = [spikes.units[unit] for unit in seen]
        asked = view.targets and np.searchsorted(seen, view.targets).tolist()
        scores = measure(values, job.truth, units, asked) | {"method_used": "conjugate"}
        warnings = doubts(values, "conjugate", units, spikes.time_unit, asked)
        return outcome(scores, [*warnings, *sharing.prepared.remarks])

    return each(len(order.fits), score)
