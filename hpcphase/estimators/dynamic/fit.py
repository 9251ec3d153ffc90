"""Each link's weight and each frequency through time."""

from typing import NamedTuple

import numpy as np

from hpcphase.estimators.dynamic import epochs as by_epoch
from hpcphase.estimators.dynamic.mean_field import mean_coupling
from hpcphase.estimators.dynamic.pooling import LinkChanges, SharedCourse
from hpcphase.estimators.dynamic.probability import change_probability
from hpcphase.estimators.dynamic.tracking import Tracking, terms_for
from hpcphase.estimators.dynamic.weights import average_courses, moments, weight_direction
from hpcphase.estimators.flow.design import FlowDesign, can_resolve
from hpcphase.estimators.flow.least_squares import LeastSquares
from hpcphase.estimators.flow.link_tests import LinkJudge, left_blank
from hpcphase.estimators.protocol import FitContext
from hpcphase.estimators.shared.misfit import decide_by_tests
from hpcphase.estimators.shared.targets import fit_each_target
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.parts import Parts
from hpcphase.recordings.epochs import Epochs
from hpcphase.results.edges import NetworkFit, TargetFit


class _Task(NamedTuple):
    judge: LinkJudge
    parts: Parts
    epochs: Epochs | None


def fit_dynamic(cycles: Cycles, fdr: float, context: FitContext) -> NetworkFit:
    """Where several links change, every target is fitted again with what the others show."""
    task = _Task(LinkJudge.of(cycles), Parts.of(cycles), context.epochs)
    targets = cycles.rhythmic().tolist()
    fits = fit_each_target(_fit_target, task, [(it, None) for it in targets], context.map_tasks)
    offers = _shared_courses(fits)
    if any(offers):
        fits = fit_each_target(
            _fit_target, task, [*zip(targets, offers, strict=True)], context.map_tasks
        )
        for each in fits:
            LinkChanges.taken_from(each.own)
    fit = NetworkFit.of(fits, cycles.n_units)
    change, rival, p_value = fit.pairs.pop("evidence").T
    chance = change_probability(change, rival, len(change))
    fit.pairs |= average_courses(fit.pairs.pop("courses"), chance)
    # A link that changes is a link, whatever its mean. The foretold share is of the mean alone.
    fit.pairs["p_value"] = np.minimum(2 * np.fmin(fit.pairs["p_value"], p_value), 1)
    for name in ("foretold_share", "foretold_share_sd"):
        fit.pairs[name][chance > 0.5] = np.nan
    decide_by_tests(fit, task.judge.plan, fdr)
    if context.epochs:
        fit.network |= by_epoch.labels(context.epochs) | mean_coupling(cycles, context.epochs)
    return fit


def _shared_courses(fits: list[TargetFit]) -> list[SharedCourse | None]:
    """For each target, from the other targets' links that probably change."""
    change, rival, _ = np.concatenate([it.pairs["evidence"] for it in fits]).T
    changing = np.split(change_probability(change, rival, len(change)) > 0.5, len(fits))
    each = [LinkChanges.taken_from(it.own) for it in fits]
    owner = np.repeat(np.arange(len(fits)), [len(it.source) for it in each])
    changes = LinkChanges(*map(np.concatenate, zip(*each, strict=True)))
    likely = np.array(changing)[owner, changes.source.astype(int) - 1]
    return [
        SharedCourse.of(LinkChanges(*(it[likely & (owner != place)] for it in changes)))
        for place in range(len(fits))
    ]


def _fit_target(task: _Task, item: tuple[int, SharedCourse | None]) -> TargetFit:
    (target, shared), judge, parts = item, task.judge, task.parts
    units = judge.units_for(target)
    fitted = units if can_resolve(judge.cycles, units) else units[:1]
    terms = terms_for(judge.cycles, judge.plan, fitted)
    tracking = Tracking.of(
        FlowDesign.of(judge.cycles, fitted, terms, judge.plan.trials), parts, shared
    )
    regression, smoother = tracking.regression, tracking.smoother
    design, places = regression.design, range(1, len(fitted))
    pairs, own = judge.judge(
        LeastSquares.of(tracking.steady()), tracking.window_effects(judge, parts)
    )
    pairs["evidence"] = tracking.confirmed(judge, parts)
    phasors = judge.plan.phasor[target, fitted]
    directions = [weight_direction(smoother, design.terms, it, phasors[it]) for it in places]
    courses = [
        [moments(it, direction) for it in (smoother.without(place), smoother)]
        for place, direction in zip(places, directions, strict=True)
    ]
    pairs["courses"] = np.reshape(courses, (-1, 2, 3, len(parts.time)))

    constant = np.eye(1, len(design.columns))[0]
    course, variance, of_mean = moments(smoother, constant)
    course += design.speed.mean()
    seen = np.where(np.diff(tracking.edges), 1, np.nan)
    own |= {"frequency_course": course * seen, "frequency_course_sd": np.sqrt(variance) * seen}
    own |= {"frequency": np.nanmean(course * seen), "frequency_sd": np.sqrt(of_mean[0])}
    own |= {"noise": regression.diffusion} | tracking.link_changes().packed()
    if task.epochs:
        of_pairs, of_target = by_epoch.compare(judge.cycles, tracking, task.epochs, directions)
        pairs, own = pairs | of_pairs, own | of_target
    if len(fitted) < len(units):
        pairs = left_blank(pairs, len(units) - 1)
    return TargetFit(target, units[1:], pairs, own)
