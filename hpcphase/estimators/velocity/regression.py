"""One target's advance over each step, by generalised least squares.

Every regressor is known before its step begins. So it holds none of that step's noise, and Itô's
correction is not needed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.velocity import OWN_HARMONICS, harmonics_tried
from hpcphase.estimators.velocity.controls import echo_lags, in_all_trials
from hpcphase.estimators.velocity.noise import MOST_STEPS, NoiseSpectrum, PhaseNoise
from hpcphase.estimators.velocity.phases import STEPS_PER_TERM, GivenPhases, harmonics_of, slopes_of

MOST_ROUNDS, SETTLED = 12, 0.3  # and a change in standard errors
CLEAR = 3.0  # standard errors
RIDGE = 1e-11
THIRD_ORDER = 1 / 6  # the factor of the first term of Taylor's series that the fit leaves out


@dataclass(frozen=True)
class Whitened:
    """A regression whose noise is white, with unit variance."""

    rows: Floats  # (step, column): the nuisances, the Fourier terms, and last the response
    nuisances: int

    @property
    def columns(self) -> Floats:
        return self.rows[:, :-1]

    @cached_property
    def factor(self) -> Floats:
        """Cholesky's, whose last row has what each column adds to those before it."""
        gram = self.rows.T @ self.rows
        return np.linalg.cholesky(gram + np.diag(RIDGE * gram.diagonal() + 1e-6))

    @cached_property
    def root(self) -> Floats:
        """Of the coefficients' covariance."""
        lower = self.factor[:-1, :-1]
        return solve_triangular(lower, np.eye(len(lower)), lower=True).T

    @cached_property
    def covariance(self) -> Floats:
        return self.root @ self.root.T

    @cached_property
    def coefficients(self) -> Floats:
        return self.root @ self.factor[-1, :-1]

    @cached_property
    def residual(self) -> Floats:
        return self.rows @ np.append(-self.coefficients, 1)

    def pruned(self) -> tuple[Floats, Floats]:
        """The coefficients and their errors (column, error), by backward elimination."""
        mean, covariance = self.coefficients.copy(), self.covariance.copy()
        kept = np.ones(len(mean), bool)
        while len(others := np.flatnonzero(kept)[1:]):
            squared_z = mean[others] ** 2 / np.abs(covariance.diagonal()[others])
            if squared_z.min() > CLEAR**2:
                break
            column = others[squared_z.argmin()]
            share = covariance[column] / covariance[column, column]
            mean -= share * mean[column]
            covariance -= np.outer(share, covariance[column])
            kept[column] = False
        fit = Whitened(self.rows.compress(np.append(kept, True), axis=1), 0)
        mean, errors = np.zeros(len(kept)), np.zeros((len(kept), kept.sum()))
        mean[kept], errors[kept] = fit.coefficients, fit.root
        return mean, errors

    def leading(self, terms: int) -> "Whitened":
        kept = np.append(np.arange(self.nuisances + terms), -1)
        return Whitened(self.rows.take(kept, axis=1), self.nuisances)


class VelocityRegression:
    """It fits the noise and the number of harmonics. ``full`` has every harmonic that was tried."""

    def __init__(
        self, phases: GivenPhases, target: int, tied: Integers, covariates: Floats
    ) -> None:
        self.phases, self.target, self.tied = phases, target, tied
        self.sources = np.delete(np.arange(len(phases.units)), target)
        self.width = 2 * len(self.sources)  # columns for each harmonic
        affordable = len(phases) // (STEPS_PER_TERM * self.width)
        self.tried = min(harmonics_tried(len(self.sources)), affordable)
        own = phases.phasors[target]
        self.terms = harmonics_of(phases.phasors[self.sources] * own.conj(), self.tried)
        # Its own phase is a regressor too, in case that does not advance evenly by itself.
        uneven = harmonics_of(own[None], OWN_HARMONICS)
        self.fixed = np.column_stack([np.ones(len(own)), uneven, covariates])
        self.response = phases.advance[target] - phases.mean_advance[target]
        self.curvature: Floats = np.zeros(len(own))
        self.lags, surplus = echo_lags(phases, target), phases.surplus(target)
        echoes = [surplus - surplus[phases.earlier(lag)] for lag in self.lags]

        # The noise is first judged with no link, so that a link has to do better than it.
        spectrum, self.floor = NoiseSpectrum(phases.depth), self._floor(np.zeros(self.width))
        white = PhaseNoise.white(self.response.var() + self.floor)
        self.noise = spectrum.fit(self.response, np.zeros((len(own), 1)), white, self.floor)
        self.harmonics, best = 0, 1
        while best > self.harmonics:
            self.harmonics = best
            self.decoys = in_all_trials(phases, target, tied, best)
            self._fit_noise(spectrum)
            rows, nuisances = self._rows(self.tried, *echoes)
            self.full = Whitened(self.noise.whiten(rows, phases.depth), nuisances)
            best = int(self.log_evidence.argmax())
        self.fit = self.full.leading(self.harmonics * self.width)

    def _fit_noise(self, spectrum: NoiseSpectrum) -> None:
        """In turn with the coefficients, until those settle."""
        last: Floats | float = np.inf
        for _ in range(MOST_ROUNDS):
            rows, nuisances = self._rows(self.harmonics)
            fit = Whitened(self.noise.whiten(rows, self.phases.depth), nuisances)
            # Columns with no clear effect would only absorb the slow noise, and so hide it.
            (coefficients, root), early = fit.pruned(), rows[:MOST_STEPS]
            residual, errors = early @ np.append(-coefficients, 1), early[:, :-1] @ root
            self.floor = self._floor(coefficients[nuisances:])
            self.noise = spectrum.fit(residual, errors, self.noise, self.floor)
            self.curvature = self._curvature(coefficients[nuisances:])
            change = np.abs(fit.coefficients - last) / np.sqrt(fit.covariance.diagonal())
            if change[nuisances:].max() < SETTLED:
                break
            last = fit.coefficients

    def _rows(self, harmonics: int, *echoes: Floats) -> tuple[Floats, int]:
        """With the number of nuisances."""
        terms, (ones, *fixed) = self.terms[:, : harmonics * self.width], self.fixed.T
        nuisances = [ones, *echoes, *fixed, self.curvature, *self.decoys.T]
        return np.column_stack([*nuisances, terms, self.response]), len(nuisances)

    def slopes(self) -> Floats:
        """(step, column): the derivative of each fitted term in its phase difference."""
        return slopes_of(self.terms[:, : self.harmonics * self.width], len(self.sources))

    def _floor(self, coefficients: Floats) -> float:
        """The least variance of a step. With no noise, rounding and integration would make links.

        The error of integration is of third order. It does not average out over the steps, so it
        counts as many times as there are steps.
        """
        phases = self.phases
        power = np.sum(coefficients.reshape(-1, len(self.sources), 2) ** 2, axis=-1) / 2
        detuning = phases.mean_advance[self.sources] - phases.mean_advance[self.target]
        pull = self.terms[:, : len(coefficients)] @ coefficients
        # The squared turn of a phase difference in a step. The source is pulled about as much.
        turning = detuning**2 + 2 * (pull - pull.mean())[:, None] ** 2
        curving = np.arange(1, len(power) + 1) ** 4 @ power
        return float(phases.rounding + THIRD_ORDER**2 * np.sum(turning**2 @ curving))

    def _curvature(self, coefficients: Floats) -> Floats:
        """How the fitted velocity changes over a step, if each phase moves as in the last one.

        Its coefficient is a half for a smooth flow, which makes the fit exact to second order. It
        is fitted, since it is zero for phases from Euler's method, and less under noise.
        """
        phases = self.phases
        gain = phases.advance[:, phases.earlier(1)] - phases.mean_advance[:, None]
        moved = (gain[self.sources] - gain[self.target]).T
        slope = (self.slopes() * coefficients).reshape(len(phases), self.harmonics, -1, 2)
        return np.einsum("thsc,ts->t", slope, moved)

    @property
    def log_evidence(self) -> Floats:
        """Of 0, 1, 2, ... harmonics, by Schwarz's approximation."""
        each = self.full.factor[-1, self.full.nuisances : -1].reshape(self.tried, -1) ** 2
        # Where the floor is most of the noise, a term need only stand clear of that.
        variance = self.full.factor[-1, -1] ** 2 / len(self.phases)
        cost = max(min(variance, 1) * np.log(len(self.phases)), 1)
        return np.append(0, np.cumsum(each.sum(axis=1) - self.width * cost)) / 2
