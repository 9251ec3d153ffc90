"""Each pair's coupling as a function of both phases."""

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers, Variables
from hpcphase.estimators.flow.design import can_resolve
from hpcphase.estimators.flow.link_tests import LinkJudge, left_blank
from hpcphase.estimators.flow.terms import NOBODY, Terms, columns_of
from hpcphase.estimators.protocol import FitContext
from hpcphase.estimators.shared.misfit import decide_by_tests
from hpcphase.estimators.shared.signs import advance_sign
from hpcphase.estimators.shared.targets import fit_each_target
from hpcphase.estimators.surface import SurfaceOptions, curves, triplets
from hpcphase.estimators.surface.curves import GRID, HARMONICS, SurfaceTerms
from hpcphase.estimators.surface.direction import directionality, squared_strength
from hpcphase.estimators.surface.orders import OrderedFit, fit_by_evidence
from hpcphase.estimators.surface.shrinkage import posterior
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.interpolation import turns_at
from hpcphase.results.edges import NetworkFit, TargetFit

NEGLIGIBLE = 1e-3  # of a term is kept
MOST_TIMES = 5000  # for the locking indices
GOLDEN = (np.sqrt(5) - 1) / 2


def fit_surfaces(cycles: Cycles, options: SurfaceOptions, context: FitContext) -> NetworkFit:
    judge, fdr = LinkJudge.of(cycles), options.false_discovery_rate
    task, targets = (judge, bool(options.triplets)), cycles.rhythmic().tolist()
    fits = fit_each_target(_fit_target, task, targets, context.map_tasks)
    fit = NetworkFit.of(fits, cycles.n_units)
    decide_by_tests(fit, judge.plan, fdr)
    square, error = fit.pairs.pop("square").T
    fit.pairs |= directionality(fit, square, error, fit.pairs["connected"])
    if options.triplets:
        triplets.decide_triplets(fit, fdr)
    fit.network |= {"target_phase": GRID, "source_phase": GRID}
    fit.network |= {"target_harmonic": HARMONICS, "source_harmonic": HARMONICS}
    return fit


def _fit_target(task: tuple[LinkJudge, bool], target: int) -> TargetFit:
    judge, with_triplets = task
    cycles, units = judge.cycles, judge.units_for(target)
    fitted = units if (resolved := can_resolve(cycles, units)) else units[:2]
    joint = triplets.joint_terms(judge, fitted) if with_triplets else Terms.own(0)
    ordered = fit_by_evidence(judge, fitted, joint)
    fit, (mean, covariance) = ordered.fit, posterior(ordered.fit, ordered.kept)
    design = fit.regression.design

    of_triplets, effects = triplets.judge_triplets(judge, fit)
    pairs, own = judge.judge(fit, effects)
    each = [_of_source(ordered, mean, covariance, it) for it in range(1, len(fitted))]
    pairs |= {name: np.array([it[name] for it in each]) for name in each[0]}
    pairs |= of_triplets if with_triplets else {}
    pairs = pairs if resolved else left_blank(pairs, len(units) - 1)
    pairs["resonance_locking"] = _locking(cycles, units, design.steps.start, design.steps.length)

    alone = _series(design.terms, design.terms.of(NOBODY), mean, covariance)
    own["own_speed"] = alone.basis()[:, 0] @ alone.mean
    own |= {"frequency": design.speed.mean() + mean[0], "frequency_sd": np.sqrt(covariance[0, 0])}
    return TargetFit(target, units[1:], pairs, own | {"noise": fit.regression.diffusion})


def _series(terms: Terms, which: Flags, mean: Floats, covariance: Floats) -> SurfaceTerms:
    columns = columns_of(which)
    return SurfaceTerms(
        terms.multiples[which, :2], mean[columns], covariance[np.ix_(columns, columns)]
    )


def _of_source(ordered: OrderedFit, mean: Floats, covariance: Floats, source: int) -> Variables:
    fit, design = ordered.fit, ordered.fit.regression.design
    terms, its = design.terms, design.terms.of(source)
    kept = ordered.kept > NEGLIGIBLE
    # The terms in the target's phase alone can be put down to a source only if there is no other.
    shown = (its | (terms.of(NOBODY) & (len(design.units) == 2))) & kept
    complete = bool(np.sum(its & (terms.order == 1)) == len(Terms.of_pairs(1, 1)))
    values = curves.surface(_series(terms, shown, mean, covariance))
    factors = curves.factors(_series(terms, its & kept, mean, covariance))
    # With slow terms alone, the source's part is still known if it is slow itself.
    known = dict.fromkeys(("forcing", "forcing_sd"), np.any(terms.multiples[its, 0] == 0))
    values |= {
        name: np.where(known.get(name, complete), it, np.nan) for name, it in factors.items()
    }

    own = _series(terms, its, mean, covariance)
    values |= curves.resonances(own)
    strength = np.linalg.norm(own.mean)
    counted = columns_of(its & (ordered.kept >= min(0.5, ordered.kept.max(initial=0, where=its))))
    values |= {
        "square": np.array(squared_strength(fit.coefficients[counted], fit.covariance(counted))),
        "strength": strength,
        "weight": strength * advance_sign(own.mean, terms[its].harmonic, 1),
        "weight_sd": own.error(own.mean[None] / (strength + 1e-300))[0],
    }
    if not its.any():
        values = {name: it * np.nan for name, it in values.items()}
    return values | {"surface_order": ordered.orders[source - 1], "surface_complete": complete}


def _locking(cycles: Cycles, units: Integers, starts: Floats, length: float) -> Floats:
    """At uneven times, since even ones would lock to a rhythm of their own."""
    starts = np.repeat(starts[:: len(starts) // MOST_TIMES + 1], max(MOST_TIMES // len(starts), 1))
    times = np.sort(starts + length * (GOLDEN * np.arange(len(starts)) % 1))
    return curves.locking_indices(turns_at(cycles, units, times)).astype(np.float32)
