"""The simplest mixing that explains a recording's amplitudes: none, crosstalk, a reference, both."""

from dataclasses import dataclass, replace

import numpy as np

from hpcphase.arrays import Complexes, Flags, Floats
from hpcphase.phase.mixing import reference
from hpcphase.phase.mixing.analytic import AnalyticSample
from hpcphase.phase.mixing.crosstalk import Leaks, amplitude_changes, find_leaks, less_leaks
from hpcphase.phase.mixing.evidence import clear_leaks, is_crosstalk

STEPS_A_CHANNEL, FEWEST_STEPS = 3, 40  # for a regression on all the channels
MOST_ROUNDS = 30
SETTLED = 2e-3  # a change of a share or a loading that ends the rounds
LEAST_REFERENCE = 0.05  # its amplitude, relative to an oscillator's
REFERENCE_SCORE = 5.0  # standard errors
MOST_UNSTEADY = 0.35  # the relative scatter of the amplitudes. That of filtered noise is 0.52.
MOST_ERROR = 0.08  # of a share
MOST_SHARE = 0.9  # beyond this, it is not plain which oscillator is a channel's own


@dataclass(frozen=True)
class Separation:
    """oscillators = unmixing @ channels + loading * reference, in the unit of an `AnalyticSample`."""

    unmixing: Floats
    oscillators: Complexes  # (step, channel)
    loading: Floats | None = None
    reference: Complexes | None = None
    leaks: Leaks | None = None  # all that were removed, if any were
    settled: bool = True

    @property
    def unsteadiness(self) -> float:
        """Allowing for the two amplitudes a step that a reference can fit."""
        count = len(self.unmixing)
        freedom = 1 if self.loading is None else (count - 2) / count
        return float(np.sqrt(amplitude_changes(self.oscillators).var() / freedom))

    @property
    def reliable(self) -> bool:
        leaks = self.leaks
        sure = not leaks or (leaks.error.max() < MOST_ERROR and abs(leaks.share).max() < MOST_SHARE)
        return self.settled and sure and self.unsteadiness < MOST_UNSTEADY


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
        best, recorded = None, Separation(np.eye(values.shape[1]), values)
        averaged = self._has_circles() and reference.sums_to_zero(values)
        if not averaged and self._leaks_clearly(recorded):
            best = self.with_crosstalk(recorded)
            if best.reliable and not self._shares_a_series(best.oscillators):
                return best if self._is_crosstalk(best) else None
            best = best if self._is_crosstalk(best) else None
        if averaged or self._shares_a_series(values):
            other = self.with_reference(recorded)
            if self._leaks_clearly(other):
                both = self.with_crosstalk(other)
                other = both if self._is_crosstalk(both) else other
            if best is None or other.unsteadiness < best.unsteadiness:
                return other
        return best

    def with_reference(self, start: Separation) -> Separation:
        loading = np.ones(len(start.unmixing), np.float32)
        found = replace(start, loading=loading)
        for _ in range(MOST_ROUNDS):
            before, found = found, self._restored(found, found.unmixing, loading)
            loading = reference.better_loading(found.oscillators, found.reference, loading)
            growth = np.abs(found.oscillators).mean(0) - np.abs(before.oscillators).mean(0)
            if max(np.abs(loading - found.loading).max(), np.abs(growth).max()) < SETTLED:
                break
        return found

    def with_crosstalk(self, found: Separation) -> Separation:
        """Starting from a separation, whose reference is fitted again in each round."""
        for _ in range(MOST_ROUNDS):
            size = np.abs(found.oscillators).mean(axis=0)[:, None]
            unmixing = found.unmixing / size
            leaks = self._leaks(found, np.eye(len(size)) - unmixing / np.diag(unmixing)[:, None])
            unmixing, loading = less_leaks(unmixing, leaks.share), found.loading
            if loading is not None:
                loading = reference.better_loading(found.oscillators, found.reference, loading)
                loading = less_leaks(loading[:, None] / size, leaks.share)[:, 0].astype(np.float32)
            found = replace(found, oscillators=found.oscillators / size.T.astype(np.float32))
            found = self._restored(found, unmixing, loading)
            if settled := np.all(np.abs(leaks.share) < SETTLED + leaks.error / 2):
                break
        mixing = np.linalg.pinv(unmixing)
        share = mixing / np.diag(mixing)[:, None] - np.eye(len(mixing))
        return replace(found, leaks=leaks._replace(share=share), settled=bool(settled))

    def _restored(self, last: Separation, unmixing: Floats, loading: Floats | None) -> Separation:
        values = self.sample.values @ unmixing.T.astype(np.float32)
        if loading is None:
            return Separation(unmixing, values)
        series = reference.find_reference(values, loading, reference.radii(last.oscillators))
        return Separation(unmixing, values + series[:, None] * loading, loading, series)

    def _leaks(self, found: Separation, removed: Floats | None = None) -> Leaks:
        leaks = find_leaks(found.oscillators, self.sample.age, removed)
        leaks.share[~self.judged] = leaks.error[~self.judged] = 0
        return leaks

    def _leaks_clearly(self, found: Separation) -> bool:
        if np.sum(self.sample.age >= 3) < STEPS_A_CHANNEL * len(self.periods):
            return False
        return self.judged.any() and clear_leaks(self._leaks(found), self.periods).any()

    def _is_crosstalk(self, found: Separation) -> bool:
        age = self.sample.age
        return is_crosstalk(found.oscillators, age, found.unmixing, found.leaks, self.periods)

    def _has_circles(self) -> bool:
        return len(self.periods) >= reference.FEWEST_CHANNELS and bool(self.judged.all())

    def _shares_a_series(self, values: Complexes) -> bool:
        if not self._has_circles():
            return False
        power, error = reference.shared_power(values)
        return power > max(LEAST_REFERENCE**2, REFERENCE_SCORE * error)
