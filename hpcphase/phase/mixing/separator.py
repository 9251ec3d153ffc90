"""The simplest mixing that explains the amplitudes: none, crosstalk, a reference, or both."""

from dataclasses import dataclass, replace

import numpy as np

from hpcphase.arrays import Complexes, Flags, Floats
from hpcphase.phase.mixing.analytic import AnalyticSample
from hpcphase.phase.mixing.crosstalk import MOST_JOINT, NOTABLE, Leaks, find_leaks, less_leaks
from hpcphase.phase.mixing.evidence import clear_leaks, is_crosstalk
from hpcphase.phase.mixing.reference import (
    FEWEST_CHANNELS,
    Reference,
    radii,
    shared_power,
    sums_to_zero,
)
from hpcphase.phase.mixing.separation import Separation

STEPS_A_CHANNEL, FEWEST_STEPS = 3, 40  # for a regression on all the channels
MOST_ROUNDS = 30
SETTLED = 2e-3  # a change of a share or a loading that ends the rounds
WORTHWHILE = 0.9  # a richer model must leave less than this part of the amplitudes' scatter
# A shared series counts from this amplitude, relative to an oscillator's, or from half that of the
# channels' own average. Links from a common source give a little of the same.
LEAST_REFERENCE = 0.15
REFERENCE_SCORE = 5.0  # standard errors
IN_STEP, BEATING = 0.6, 0.1  # the order parameter and the scatter under a dominant reference


@dataclass(frozen=True)
class Separator:
    sample: AnalyticSample
    periods: Floats  # in steps
    judged: Flags  # the channels whose amplitudes tell of mixing

    def separate(self) -> Separation | None:
        """None without clear evidence of mixing."""
        values = self.sample.values
        if np.sum(self.sample.age >= 3) < FEWEST_STEPS:
            return None
        recorded, best = Separation(np.eye(values.shape[1]), values), None
        averaged = sums_to_zero(values)
        shared = len(self.periods) ** -0.5 if averaged else self._shared_amplitude(values)
        if not averaged and self._leaks_clearly(recorded):
            found = self.with_crosstalk(recorded)
            found = replace(found, shared=self._shared_amplitude(found.oscillators))
            steadier = found.unsteadiness < recorded.unsteadiness
            if self._is_crosstalk(found):
                best = found
                if found.reliable and (steadier or not shared):
                    return best
            elif found.usable and steadier and found.shared <= shared / 2:
                return None  # links explain the leaks, and with them what the channels share
        if len(self.periods) < FEWEST_CHANNELS or not self.judged.all():
            return best or (replace(recorded, shared=shared) if shared else None)
        if (start := self._under_a_dominant_reference(recorded)) or shared:
            found = self.with_reference(start or recorded)
            if not (shared or found.reliable):
                return best
            if best is None or found.unsteadiness < best.unsteadiness:
                return found
        return best

    def with_reference(self, start: Separation) -> Separation:
        """The same in every channel, unless other gains or crosstalk explain much more."""
        found = self._fit_reference(start, 1 / self.sample.scale, free=False)
        free = self._fit_reference(start, np.ones(len(self.periods)), free=True)
        found = free if free.unsteadiness < WORTHWHILE * found.unsteadiness else found
        if self._leaks_clearly(found):
            both = self.with_crosstalk(found)
            if both.unsteadiness < WORTHWHILE * found.unsteadiness and self._is_crosstalk(both):
                return both
        return found

    def _fit_reference(self, found: Separation, loading: Floats, *, free: bool) -> Separation:
        loading = loading / np.sqrt(np.mean(loading**2))
        for _ in range(MOST_ROUNDS):
            before, found = found, self._restored(found.unmixing, loading, found.oscillators)
            assert found.reference
            loading = found.reference.better_loading(found.oscillators) if free else loading
            change = np.median(np.abs(found.oscillators - before.oscillators))
            if max(np.abs(loading - found.reference.loading).max(), change) < SETTLED:
                break
        return found

    def _under_a_dominant_reference(self, recorded: Separation) -> Separation | None:
        """One larger than the oscillators puts all channels in step, and they only beat with it."""
        values, count = recorded.oscillators, len(self.periods)
        mean = values.mean(axis=1, keepdims=True)
        if count < 5 or np.abs(mean).mean() < IN_STEP or recorded.unsteadiness < BEATING:
            return None
        found = self._restored(recorded.unmixing, np.ones(count), values - mean)
        return found if found.unsteadiness < recorded.unsteadiness * 0.7 else None

    def with_crosstalk(self, found: Separation) -> Separation:
        """Starting from a separation, whose reference is fitted again in each round."""
        identity = np.eye(len(found.unmixing))
        for _ in range(MOST_ROUNDS):
            size = np.abs(found.oscillators).mean(axis=0)[:, None]
            unmixing = found.unmixing / size
            leaks = self._leaks(found, identity - unmixing / np.diag(unmixing)[:, None])
            unmixing = less_leaks(unmixing, leaks.share)
            loading: Floats | None = None
            if found.reference:
                # Half a step, since after an average the leaks hold the same correction.
                loading = (
                    found.reference.loading + found.reference.better_loading(found.oscillators)
                ) / 2
                loading = less_leaks(loading[:, None] / size, leaks.share)[:, 0]
            found = self._restored(unmixing, loading, found.oscillators / size.T)
            if settled := bool(np.all(np.abs(leaks.share) < SETTLED + leaks.error / 2)):
                break
        mixing = np.linalg.pinv(unmixing)
        share = mixing / np.diag(mixing)[:, None] - identity
        # A channel that leaks into others probably has some of them too, which it cannot show.
        complete = settled and not np.any(np.abs(share[:, ~self.judged]) > NOTABLE)
        return replace(found, leaks=leaks._replace(share=share), complete=complete)

    def _restored(self, unmixing: Floats, loading: Floats | None, last: Complexes) -> Separation:
        """The ``last`` estimate of the oscillators gives their amplitudes."""
        values = self.sample.values @ unmixing.T.astype(np.float32)
        if loading is None:
            return Separation(unmixing, values)
        found = Reference.of(values, loading, radii(last))
        return Separation(unmixing, found.added_to(values), found)

    def _leaks(self, found: Separation, removed: Floats | None = None) -> Leaks:
        leaks = find_leaks(found.oscillators, self.sample.age, removed)
        leaks.share[~self.judged] = leaks.error[~self.judged] = 0
        if found.reference:
            # What leaks into all channels alike is part of the reference.
            loading = found.reference.loading / np.abs(found.oscillators).mean(axis=0)
            pattern = loading[:, None] * (1 - np.eye(len(loading)))
            leaks.share[:] -= pattern * (loading @ leaks.share) / (loading @ pattern)
        return leaks

    def _leaks_clearly(self, found: Separation) -> bool:
        count = len(self.periods)
        if count <= MOST_JOINT and np.sum(self.sample.age >= 3) < STEPS_A_CHANNEL * count:
            return False
        return bool(clear_leaks(self._leaks(found), self.periods).any())

    def _is_crosstalk(self, found: Separation) -> bool:
        age = self.sample.age
        return found.leaks is not None and is_crosstalk(
            found.oscillators, age, found.unmixing, found.leaks, self.periods
        )

    def _shared_amplitude(self, values: Complexes) -> float:
        """Of a series that is clearly in all the channels that can be judged, or else zero."""
        if (count := self.judged.sum()) < 2:
            return 0.0
        power, error = shared_power(values[:, self.judged])
        least = min(LEAST_REFERENCE, 0.5 / np.sqrt(count))
        return float(np.sqrt(power)) if power > max(least**2, REFERENCE_SCORE * error) else 0.0
