"""A test of each source's terms, with the negative controls.

Terms in a phase difference that turns slowly are the ones that trials, followers and wandering
phases imitate. They must also pass the test of `shared.significance`, which is built for that.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers, Variables
from hpcphase.estimators.controls.decoys import DecoyPlan
from hpcphase.estimators.controls.foretold import AGES, foretold
from hpcphase.estimators.controls.proxies import ForetoldShare, foretold_share
from hpcphase.estimators.flow.design import FlowDesign
from hpcphase.estimators.flow.least_squares import LeastSquares
from hpcphase.estimators.flow.terms import columns_of
from hpcphase.estimators.shared.significance import LIKELY, TESTED, run_link_tests
from hpcphase.estimators.shared.windows import SAMPLE, Windows
from hpcphase.phase.cycles import Cycles, is_unlike
from hpcphase.phase.interpolation import turns_at
from hpcphase.phase.phased import IN_STEP
from hpcphase.results.edges import missing_value

SLOW_HARMONICS, CYCLES_PER_TERM = 2, 10
NESTED_ORDERS = 1, 2, np.inf  # each is tested, so that a simple link is not lost among many terms


@dataclass(frozen=True)
class LinkJudge:
    """What the tests of all targets share."""

    cycles: Cycles
    windows: Windows
    plan: DecoyPlan

    @classmethod
    def of(cls, cycles: Cycles) -> Self:
        shortest = cycles.mean_period[cycles.rhythmic()].min()
        return cls(cycles, Windows.of(cycles, shortest), DecoyPlan.of(cycles))

    def units_for(self, target: int) -> Integers:
        """The target, and then its sources."""
        return np.append(target, np.setdiff1d(self.cycles.rhythmic(), target))

    def judge(self, fit: LeastSquares, known: list[Floats]) -> tuple[Variables, Variables]:
        """Variables of each source, and the target's own. ``known`` are other fitted effects."""
        design, periods = fit.regression.design, self.cycles.mean_period
        target, sources, terms = int(design.units[0]), design.units[1:], design.terms
        if not len(sources):
            nothing = {name: np.zeros(0) for name in TESTED}
            return nothing, {"observations": len(design.speed), "residuals": np.zeros(SAMPLE)}
        affordable = self.cycles.counts()[target] // (CYCLES_PER_TERM * len(sources))
        effects = np.array([self._by_window(design, it) for it in known]) if known else None
        harmonics = int(np.clip(affordable, 1, SLOW_HARMONICS))
        windowed = run_link_tests(
            self.cycles, self.windows, self.plan, target, sources, harmonics, effects
        )
        pairs = {name: getattr(windowed, name).copy() for name in TESTED}
        alike, locking = ~is_unlike(periods[sources] / periods[target]), self.plan.locking(target)
        for place, source in enumerate(sources.tolist()):
            slow = terms.of(place + 1) & terms.one_to_one & alike[place]
            # In step, the fast terms can hardly be told from those in the target's own phase.
            fast = terms.of(place + 1) & ~slow & (locking[source] <= IN_STEP)
            of_slow = np.maximum(pairs["p_value"][place], _nested(fit, slow))
            of_fast = _nested(fit, fast)
            both = np.isfinite(of_slow) and np.isfinite(of_fast)
            pairs["p_value"][place] = np.minimum((1 + both) * np.fmin(of_slow, of_fast), 1)
            if np.isfinite(of_fast) and not of_slow < of_fast:
                found = of_fast < LIKELY
                share = self._foretold_share(fit, place + 1, fast) if found else (np.nan, np.nan)
                pairs["foretold_share"][place], pairs["foretold_share_sd"][place] = share
        return pairs, {"observations": windowed.rows, "residuals": windowed.residuals}

    def _by_window(self, design: FlowDesign, effect: Floats) -> Floats:
        """Its integral over each window."""
        steps, total = design.steps, np.append(0, np.cumsum(effect, dtype=float))
        knots = np.append(steps.start, steps.start[-1] + steps.length)
        ends = (np.interp(self.windows.time + it, knots, total) for it in (self.windows.length, 0))
        return np.subtract(*ends) * steps.length

    def _foretold_share(self, fit: LeastSquares, place: int, terms: Flags) -> ForetoldShare:
        design, columns = fit.regression.design, columns_of(terms)
        source, angle, effects = design.units[[place]], design.steps.angle.copy(), []
        for ages in AGES:
            turns = turns_at(foretold(self.cycles, source, ages), source, design.steps.middle)[0]
            angle[place] = 2 * np.pi * (turns - np.floor(turns))
            waves = design.terms[terms].waves(angle, design.gain[terms])
            effects.append(fit.coefficients[columns].astype(np.float32) @ waves)
        decoys = fit.regression.whitened(np.array(effects))
        cross = np.einsum("ds,cs->dc", decoys, fit.regression.columns)
        fitted = cross @ fit.inverse  # each decoy's regression on the design
        effect = np.linalg.solve(fit.inverse[np.ix_(columns, columns)], fit.coefficients[columns])
        likeness = fitted[:, columns] @ effect / (fit.coefficients[columns] @ effect)
        left = decoys @ decoys.T - fitted @ cross.T
        return foretold_share(likeness, left, decoys @ fit.residual, 1.0)


def left_blank(pairs: Variables, n_sources: int) -> Variables:
    """Variables like these, for sources that are too many to be fitted."""
    return {
        name: np.full((n_sources, *it.shape[1:]), missing_value(it.dtype), it.dtype)
        for name, it in pairs.items()
    }


def _nested(fit: LeastSquares, terms: Flags) -> float:
    """The least p-value over `NESTED_ORDERS`, by Bonferroni's rule. NaN if there are no terms."""
    order = fit.regression.design.terms.order
    sets = {it.sum(): it for most in NESTED_ORDERS if (it := terms & (order <= most)).any()}
    return min(len(sets) * min(map(fit.p_value, sets.values())), 1) if sets else np.nan
