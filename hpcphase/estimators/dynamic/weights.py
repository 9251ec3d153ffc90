"""A link's weight through time, from its coefficients."""

import numpy as np
from scipy.special import expit

from hpcphase.arrays import Floats, Variables
from hpcphase.estimators.dynamic.priors import SIZES, evidence_of_each, log_mean
from hpcphase.estimators.dynamic.search import CLEAR
from hpcphase.estimators.dynamic.smoother import Smoother
from hpcphase.estimators.flow.terms import Terms, columns_of
from hpcphase.estimators.shared.signs import NARROW, advance_sign


def weight_direction(smoother: Smoother, terms: Terms, source: int, phasor: complex) -> Floats:
    """The link's leading shape over the recording, with the sign that other methods give it.

    ``phasor`` is the pair's mean of exp(iψ). A pair in step shows only the slope of Γ, so its
    weight is the c of the c sin ψ with that slope.
    """
    own, direction = terms[terms.of(source)], np.zeros(len(smoother.directions))
    if not len(columns := columns_of(terms.of(source))):
        return direction * np.nan
    harmonic = own.harmonic
    if abs(phasor) > NARROW and harmonic.any():
        mean = harmonic * abs(phasor) ** harmonic**2 * np.exp(1j * harmonic * np.angle(phasor))
        slope = np.column_stack([-mean.imag, mean.real]).ravel()
        direction[columns] = slope / np.copysign(max(abs(phasor.real), 0.5), phasor.real)
        return direction
    states = smoother.states()[:, columns]
    variance = np.sum(smoother.root[:, columns] ** 2, axis=0).reshape(-1, 2).sum(axis=1)
    power = np.mean(states**2, axis=0).reshape(-1, 2).sum(axis=1)
    # Terms that are only noise would add to the weight.
    clear = 2 * power / variance > CLEAR
    states *= np.repeat(clear if clear.any() else np.arange(len(own)) == 0, 2)
    shape = np.linalg.eigh(states.T @ states)[1][:, -1]
    direction[columns] = shape * advance_sign(shape, harmonic, states.mean(axis=0) @ shape)
    return direction


def moments(smoother: Smoother, direction: Floats) -> Floats:
    """(3, part): a course, its variance, and the variance of its mean."""
    mean, root = smoother.along(direction)
    of_mean = np.full(len(mean), np.sum(root.mean(axis=0) ** 2))
    return np.array([mean, np.sum(root**2, axis=1), of_mean])


def average_courses(courses: Floats, chance: Floats) -> Variables:
    """Over three cases by their probabilities: no link, a constant one, and one that changes.

    ``courses`` is (edge, 2, 3, part): the `moments` in the last two cases. The first is given the
    variance of the second, so that an absent link's band shows how much the data leave room for.
    """
    (steady, *of_steady), (changing, *of_changing) = courses.transpose(1, 2, 0, 3)
    squared = steady[:, 0] ** 2 / of_steady[0][:, 0]
    # The shape was fitted too, so there are two unknowns, each with half of the squared length.
    linked = log_mean(2 * evidence_of_each(np.ones(1), np.sqrt(squared / 2), SIZES), axis=0)
    changes = np.nan_to_num(chance)[:, None]
    stays = (1 - changes) * expit(linked)[:, None]
    course = stays * steady + changes * changing
    variance, of_mean = (a + changes * (b - a) for a, b in zip(of_steady, of_changing, strict=True))
    variance += np.maximum(stays * steady**2 + changes * changing**2 - course**2, 0)
    return {
        "change_probability": chance,
        "weight_course": course.astype(np.float32),
        "weight_course_sd": np.sqrt(variance).astype(np.float32),
        "weight": course.mean(axis=1),
        "weight_sd": np.sqrt(of_mean[:, 0]),
        "strength": np.sqrt(np.mean(course**2, axis=1)),
    }
