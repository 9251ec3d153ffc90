"""The courses that a change may take, and the one that the evidence prefers."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.estimators.dynamic.smoother import Information

# The root mean square of a change, in standard errors of a constant. Each is as likely.
SIZES = np.geomspace(2, 2000, 19)
# A drift is a random walk, or a smooth Matérn process with this memory, in recordings.
DRIFTS = None, 0.04, 0.1, 0.25, 0.6
MOST_MODES, MOST_SWITCHES = 48, 8
SMOOTHER = 10.0  # a log Bayes factor
NEGLIGIBLE = 1e-3  # probability of a switch at some time


class Course(NamedTuple):
    log_evidence: float  # against no change
    factor: Floats  # (part, mode)


def log_mean(logs: Floats, axis: int | tuple[int, ...] | None = None) -> Any:
    """The logarithm of the mean, from logarithms. SciPy's takes ten times as long on so few."""
    top = logs.max(axis, keepdims=True)
    return top.squeeze(axis) + np.log(np.exp(logs - top).mean(axis))


@cache
def drift(parts: int, memory: float | None, most: int = MOST_MODES) -> tuple[Floats, Floats]:
    """Its leading modes (part, mode), and their standard deviations for a drift of unit size.

    Each mode has a mean of zero and a mean square of one.
    """
    lag = np.abs(np.subtract.outer(*2 * [np.arange(parts) / parts]))
    if memory is None:
        covariance = -lag
    else:  # of the order 7/2
        scaled = np.sqrt(7) * lag / memory
        covariance = np.polyval([1 / 15, 2 / 5, 1, 1], scaled) * np.exp(-scaled)
    centring = np.eye(parts) - 1 / parts
    power, modes = np.linalg.eigh(centring @ covariance @ centring)
    kept = np.flatnonzero(power > 1e-8 * power[-1])[::-1][:most]
    return np.sqrt(parts) * modes[:, kept], np.sqrt(power[kept] / power[kept].sum())


@cache
def switches(parts: int) -> Floats:
    """(part, time): a step of two at each boundary, about its mean."""
    steps = 2.0 * (np.arange(parts)[:, None] > np.arange(parts - 1))
    return steps - steps.mean(axis=0)


def sizes_between(error: float, largest: float = np.inf) -> Floats:
    """The `SIZES` for this standard error of a constant, or closer ones that end at the largest."""
    least, most = np.minimum(error * SIZES[[0, -1]], largest)
    return np.geomspace(least, most, len(SIZES))


def evidence_of_each(precision: Floats, score: Floats, sizes: Floats) -> Floats:
    """(size, ...): the log Bayes factor of a normal amount with each standard deviation."""
    variance = sizes.reshape(-1, *[1] * score.ndim) ** 2
    gain = variance * np.maximum(precision, 0)
    return (variance * score**2 / (1 + gain) - np.log1p(gain)) / 2


def evidence_of_drift(precision: Floats, score: Floats, spectrum: Floats, sizes: Floats) -> Floats:
    """(size, ...), from the information on the modes. One decomposition serves every size."""
    values, vectors = np.linalg.eigh(precision * np.outer(spectrum, spectrum))
    rotated = np.einsum("...lm,...l->...m", vectors, score * spectrum)
    return evidence_of_each(values, rotated, sizes).sum(axis=-1)


def best_course(information: Information, sizes: Floats) -> Course:
    """From the information on each part's value."""
    courses = []
    for memory in DRIFTS:
        modes, spectrum = drift(len(information.score), memory)
        precision, score = modes.T @ information.precision @ modes, information.score @ modes
        evidence = evidence_of_drift(precision, score, spectrum, sizes)
        factor = modes * spectrum * np.exp(_shares(evidence) @ np.log(sizes))
        courses.append(Course(log_mean(evidence) - np.log(len(DRIFTS)), factor))
    # A course that a smooth drift fits far better than a random walk does has no switches.
    if max(it.log_evidence for it in courses) < courses[0].log_evidence + SMOOTHER:
        courses.append(_switching(information, sizes))
    return max(courses, key=lambda it: it.log_evidence)


def _shares(evidence: Floats) -> Floats:
    weight = np.exp(evidence - evidence.max())
    return weight / weight.sum()


def _switching(information: Information, sizes: Floats) -> Course:
    """Switches are added one at a time, and each is spread over the times at which it may be."""
    steps = switches(len(information.score))
    precision, score = steps.T @ information.precision @ steps, information.score @ steps
    found: list[tuple[int, float]] = []  # each one's most likely time, and its variance

    def evidence_beside(others: list[tuple[int, float]]) -> Floats:
        times = [time for time, _ in others]
        cross, prior = precision[times], np.diag([1 / variance for _, variance in others])
        fitted = np.linalg.solve(cross[:, times] + prior, cross)
        left = np.diag(precision) - np.sum(cross * fitted, axis=0)
        return evidence_of_each(left, score - score[times] @ fitted, sizes)

    totals = [0.0]
    while len(found) < min(MOST_SWITCHES, len(score)) and max(totals) in totals[-2:]:
        evidence = evidence_beside(found)
        size, time = np.unravel_index(evidence.argmax(), evidence.shape)
        found.append((int(time), sizes[size] ** 2))
        totals.append(totals[-1] + log_mean(evidence) - np.log(2))
    found, variance = found[: 1 + np.argmax(totals[1:])], np.zeros(len(score))
    for index in range(len(found)):
        evidence = evidence_beside(found[:index] + found[index + 1 :])
        chance = _shares(evidence).sum(axis=0)
        found[index] = int(chance.argmax()), found[index][1]
        variance += found[index][1] * chance * (chance > NEGLIGIBLE)
    return Course(max(totals[1:]), (steps * np.sqrt(variance))[:, variance > 0])
