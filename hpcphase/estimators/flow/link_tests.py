"""A test of each source's terms, with the negative controls.

Terms that turn slowly are the ones that trials, followers and wandering
phases imitate. They must also pass the test of `shared.significance`, which is built for that.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import chdtrc

from hpcphase.arrays import Flags, Floats, Integers, Variables
from hpcphase.estimators.controls.decoys import DecoyPlan
from hpcphase.estimators.controls.foretold import AGES, foretold
from hpcphase.estimators.controls.proxies import ForetoldShare, foretold_share
from hpcphase.estimators.flow.design import FlowDesign
from hpcphase.estimators.flow.least_squares import LeastSquares
from hpcphase.estimators.flow.regression import product_of
from hpcphase.estimators.flow.terms import columns_of
from hpcphase.estimators.shared.significance import LIKELY, TESTED, LinkTests, run_link_tests
from hpcphase.estimators.shared.windows import SAMPLE, Windows
from hpcphase.phase.cycles import Cycles, is_unlike
from hpcphase.phase.interpolation import turns_at
from hpcphase.results.edges import missing_value

ONE_TO_ONE, RESONANT, FAST = range(3)  # the families of a source's terms
SLOW_HARMONICS, CYCLES_PER_TERM = 2, 10
MAIN = 0.3  # of a link's largest term. The decoys are made of those that are as large.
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

    def slow_effect(self, design: FlowDesign, coefficients: Floats) -> Floats:
        """(window,): the speed that the slow terms add, foreseen from each window's start."""
        half = self.windows.length / 2 / self.cycles.mean_period[design.units, None]
        angle = (2 * np.pi * (self.windows.turns[design.units] + half)).astype(np.float32)
        used = design.slow & (design.terms.lengths(coefficients) > 0)
        waves = design.terms[used].waves(angle, np.ones(used.sum()))
        return coefficients[0] + coefficients[columns_of(used)] @ waves

    def by_windows(self, units: Integers, known: list[Floats]) -> LinkTests:
        """The test of the slow terms, beside any ``known`` effects on each window."""
        if len(units) == 1:
            blank, rows = np.zeros(0), int(self.cycles.counts()[units[0]])
            return LinkTests(
                blank, blank, blank, np.nan, rows, np.zeros(SAMPLE), np.zeros(len(known))
            )
        affordable = self.cycles.counts()[units[0]] // (CYCLES_PER_TERM * (len(units) - 1))
        # In step, a second harmonic would only add the curvature of a follower's lag.
        most = SLOW_HARMONICS if not self.plan.in_step(units[0], units).any() else 1
        tested = int(units[0]), units[1:], int(np.clip(affordable, 1, most))
        effects = np.reshape(known, (len(known), len(self.windows.time)))
        return run_link_tests(self.cycles, self.windows, self.plan, *tested, effects)

    def judge(self, fit: LeastSquares, known: list[Floats]) -> tuple[Variables, Variables]:
        """Variables of each source, and the target's own. ``known`` is as for `by_windows`."""
        design = fit.regression.design
        families = [self._families(design, it) for it in range(1, len(design.units))]
        p_values = np.reshape([[_nested(fit, it) for it in each] for each in families], (-1, 3))
        likely = np.flatnonzero(p_values[:, RESONANT] < LIKELY)
        effects = [self.slow_effect(design, fit.part(families[it][RESONANT])) for it in likely]
        windowed = self.by_windows(design.units, [*effects, *known])
        p_values[:, ONE_TO_ONE] = np.maximum(p_values[:, ONE_TO_ONE], windowed.p_value)
        for source, z_score in zip(likely, windowed.known, strict=False):
            # The effect was fitted with as many unknowns as the family has columns.
            guarded = chdtrc(2 * families[source][RESONANT].sum(), max(z_score, 0) ** 2)
            p_values[source, RESONANT] = max(p_values[source, RESONANT], guarded)

        pairs = {name: getattr(windowed, name).copy() for name in TESTED}
        least = np.fmin.reduce(p_values, axis=1)
        pairs["p_value"] = np.minimum(least * np.isfinite(p_values).sum(axis=1), 1)
        pairs["too_fast"] = ~np.isin(np.arange(1, len(design.units)), design.terms.sources)
        for source in np.flatnonzero((least < LIKELY) & (least != p_values[:, ONE_TO_ONE])):
            terms = families[source][RESONANT] | families[source][FAST]
            share = self._foretold_share(fit, int(source) + 1, terms)
            pairs["foretold_share"][source], pairs["foretold_share_sd"][source] = share
        return pairs, {"observations": windowed.rows, "residuals": windowed.residuals}

    def _families(self, design: FlowDesign, place: int) -> tuple[Flags, Flags, Flags]:
        """A source's terms that are one to one between like periods, otherwise slow, and fast."""
        target, source = design.units[[0, place]]
        its, periods = design.terms.of(place), self.cycles.mean_period
        alike = its & design.terms.one_to_one & ~is_unlike(periods[source] / periods[target])
        # In step, the others can hardly be told from those in the target's own phase.
        others = its & ~alike & ~self.plan.in_step(target, source)
        return alike, others & design.slow, others & ~design.slow

    def _foretold_share(self, fit: LeastSquares, place: int, terms: Flags) -> ForetoldShare:
        design = fit.regression.design
        size = design.terms.lengths(fit.coefficients) * terms
        columns = columns_of(terms := size >= MAIN * size.max())
        source, angle, effects = design.units[[place]], design.steps.angle.copy(), []
        for ages in AGES:
            turns = turns_at(foretold(self.cycles, source, ages), source, design.steps.middle)[0]
            angle[place] = 2 * np.pi * (turns - np.floor(turns))
            waves = design.terms[terms].waves(angle, design.gain[terms])
            effects.append(fit.coefficients[columns].astype(np.float32) @ waves)
        decoys = fit.regression.whitened(np.array(effects))
        cross = np.array([product_of(fit.regression.columns, it) for it in decoys])
        fitted = cross @ fit.inverse  # each decoy's regression on the design
        effect = np.linalg.solve(fit.inverse[np.ix_(columns, columns)], fit.coefficients[columns])
        likeness = fitted[:, columns] @ effect / (fit.coefficients[columns] @ effect)
        unexplained = decoys - fitted.astype(np.float32) @ fit.regression.columns
        left = unexplained @ unexplained.T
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
