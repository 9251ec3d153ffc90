"""Each link's weight and each frequency through time."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Variables
from hpcphase.estimators.dynamic import epochs as by_epoch
from hpcphase.estimators.dynamic.mean_field import mean_coupling
from hpcphase.estimators.dynamic.smoother import Smoother
from hpcphase.estimators.dynamic.tracking import Tracking, change_probability, terms_for
from hpcphase.estimators.dynamic.weights import weight_direction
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
    task = _Task(LinkJudge.of(cycles), Parts.of(cycles), context.epochs)
    fits = fit_each_target(_fit_target, task, cycles.rhythmic().tolist(), context.map_tasks)
    fit = NetworkFit.of(fits, cycles.n_units)
    _average_over_change(fit.pairs)
    decide_by_tests(fit, task.judge.plan, fdr)
    if context.epochs:
        fit.network |= by_epoch.labels(context.epochs) | mean_coupling(cycles, context.epochs)
    return fit


def _fit_target(task: _Task, target: int) -> TargetFit:
    judge, parts = task.judge, task.parts
    units = judge.units_for(target)
    fitted = units if can_resolve(judge.cycles, units) else units[:1]
    terms = terms_for(judge.cycles, judge.plan, fitted)
    tracking = Tracking.of(FlowDesign.of(judge.cycles, fitted, terms, judge.plan.trials), parts)
    regression, smoother = tracking.regression, tracking.smoother
    design, effects = regression.design, tracking.changing_effects()
    phasors = judge.plan.phasor[target, fitted]
    places = range(1, len(fitted))
    directions = [weight_direction(smoother, design.terms, it, phasors[it]) for it in places]
    steady = LeastSquares.of(regression.without(sum(effects, np.zeros(len(design.speed)))))
    pairs, own = judge.judge(steady, effects)
    pairs["log_bayes_factor"] = tracking.log_bayes_factor
    courses = [_courses(smoother, *it) for it in zip(places, directions, strict=True)]
    pairs["courses"] = np.reshape(courses, (-1, 2, 3, len(parts.time)))

    constant = np.eye(1, len(design.columns))[0]
    course, variance, of_mean = _moments(smoother, constant)
    course += design.speed.mean()
    own |= {"frequency_course": course, "frequency_course_sd": np.sqrt(variance)}
    own |= {"frequency": course.mean(), "frequency_sd": np.sqrt(of_mean[0])}
    own["noise"] = regression.diffusion
    if task.epochs:
        of_pairs, of_target = by_epoch.compare(judge.cycles, regression, task.epochs, directions)
        pairs, own = pairs | of_pairs, own | of_target
    if len(fitted) < len(units):
        pairs = left_blank(pairs, len(units) - 1)
    return TargetFit(target, units[1:], pairs, own)


def _moments(smoother: Smoother, direction: Floats) -> Floats:
    """(3, part): a course, its variance, and the variance of its mean."""
    mean, root = smoother.along(direction)
    of_mean = np.full(len(mean), np.sum(root.mean(axis=0) ** 2))
    return np.array([mean, np.sum(root**2, axis=1), of_mean])


def _courses(smoother: Smoother, source: int, direction: Floats) -> list[Floats]:
    """If the link is constant, and if it changes."""
    return [_moments(it, direction) for it in (smoother.without(source), smoother)]


def _average_over_change(pairs: Variables) -> None:
    """In place. A link that changes is a link, whatever its mean."""
    evidence, courses = pairs.pop("log_bayes_factor"), pairs.pop("courses")
    chance = change_probability(evidence, len(evidence))
    (steady, *of_steady), (changing, *of_changing) = courses.transpose(1, 2, 0, 3)
    share, gap = np.nan_to_num(chance)[:, None], changing - steady
    variance, of_mean = (a + share * (b - a) for a, b in zip(of_steady, of_changing, strict=True))
    course = steady + share * gap
    # With no change, a Bayes factor exceeds 1 / p with a probability of p at most.
    least = np.fmin(pairs["p_value"], np.exp(-evidence.clip(-1, 600)))
    pairs |= {
        "change_probability": chance,
        "weight_course": course.astype(np.float32),
        "weight_course_sd": np.sqrt(variance + share * (1 - share) * gap**2).astype(np.float32),
        "weight": course.mean(axis=1),
        "weight_sd": np.sqrt(of_mean[:, 0]),
        "strength": np.sqrt(np.mean(course**2, axis=1)),
        "p_value": np.minimum(2 * least, 1),
    }
    for name in ("foretold_share", "foretold_share_sd"):  # which are of the constant part alone
        pairs[name][chance > 0.5] = np.nan
