"""What a regression's own errors leave out: its bias, misjudged noise, and hidden rhythms."""

import numpy as np
from scipy.special import chdtri

from hpcphase.arrays import Floats, Integers, kernel
from hpcphase.estimators.controls.proxies import foretold_share
from hpcphase.estimators.shared.sums import columns_by_source
from hpcphase.estimators.velocity.controls import foretold_phasors
from hpcphase.estimators.velocity.phases import harmonics_of, slopes_of
from hpcphase.estimators.velocity.regression import RIDGE, VelocityRegression, Whitened

STRETCHES, CHANCE = 24, 0.005
JUMP, LITTLE = 3.0, 0.1  # standard deviations; and a share of the variance
MARGIN = 3.0  # standard errors of a rate of relaxation, which a random walk also appears to have


def unit_root_bias(regression: VelocityRegression) -> Floats:
    """Of the Fourier coefficients, by Stein's lemma, as in `WindowDesign.divergence`.

    A step's noise stays in every later phase difference, until the links undo it.
    """
    fit, decoys = regression.fit, slopes_of(regression.decoys, len(regression.tied))
    slopes = -np.hstack([decoys, regression.slopes()])  # in the target's phase
    terms, mean = slice(-slopes.shape[1], None), slopes.mean(axis=0)
    error = np.sqrt(mean @ fit.covariance[terms, terms] @ mean)
    relaxation = np.clip(-mean @ fit.coefficients[terms] - MARGIN * error, 0, 1)
    columns = np.ascontiguousarray(fit.columns)
    weights = _fading_sums(columns, regression.phases.depth, 1 - relaxation) @ fit.covariance
    total = np.einsum("tc,tc->t", slopes, weights[:, terms]) @ columns
    total[terms] += np.einsum("tc,tc->t", columns, weights) @ slopes
    for echo, lag in enumerate(regression.lags, 1):  # it stays in an echo only for the lag
        recent = weights - weights[regression.phases.earlier(lag)] * (1 - relaxation) ** lag
        total += recent[:, echo] @ columns
        total[echo] += np.vdot(columns, recent)
    return -(fit.covariance @ total)[fit.nuisances :]


def excess_variance(fit: Whitened, own: Integers) -> Floats:
    """(source,): its variance between stretches over the nominal one, where that is no chance."""
    firsts = np.arange(STRETCHES) * len(fit.rows) // STRETCHES
    shifts = np.add.reduceat(fit.columns * fit.residual[:, None], firsts) @ fit.covariance
    ratio = (np.sum(shifts**2, axis=0) / fit.covariance.diagonal())[fit.nuisances + own].mean(
        axis=1
    )
    return np.where(ratio > chdtri(STRETCHES, CHANCE) / STRETCHES, ratio, 1.0)


def noise_misfit(regression: VelocityRegression) -> float:
    """The share of the whitened noise that carries on to the next step, or that comes in jumps.

    A filtered or interpolated phase has such noise, and holds some of its own future. So does the
    target of a hidden unit. Either counts for less where it is slight, or an error of integration.
    """
    fit, noise, phases = regression.fit, regression.noise, regression.phases
    residual = fit.residual * np.sqrt(noise.diffusion + noise.wander.sum())
    rounding, integration = phases.rounding * phases.usual_cycle, regression.floor / len(phases)
    within = phases.depth[1:] > 1  # the first step of a run has no earlier one for its curvature

    def share(series: Floats, whole: Floats, part: Floats) -> float:
        slight = LITTLE * (whole.var() + rounding) + integration / LITTLE
        return float(part.mean() / max(np.mean(series**2), slight))

    carried = share(residual, regression.response, residual[1:] * residual[:-1])
    change, of_response = (np.diff(it)[within] for it in (residual, regression.response))
    jumps = share(change, of_response, change**2 * (np.abs(change) > JUMP * change.std()))
    return float(np.clip(max(carried, jumps), 0, 1))


def foretold_shares(regression: VelocityRegression, excess: Floats, among: Integers) -> Floats:
    """(2, source): the foretold share of each source ``among``, and its error; NaN for the rest."""
    phases, fit, harmonics = regression.phases, regression.fit, regression.harmonics
    shares = np.full((len(regression.sources), 2), np.nan)
    own = fit.nuisances + columns_by_source(len(regression.sources), harmonics)
    for place in among:
        columns = own[place]
        forecasts = foretold_phasors(phases, regression.sources[place])
        forecasts *= phases.phasors[regression.target].conj()
        effects = [
            harmonics_of(it[None], harmonics) @ fit.coefficients[columns] for it in forecasts
        ]
        decoys = regression.noise.whiten(np.column_stack(effects), phases.depth)
        fitted = decoys.T @ fit.columns @ fit.covariance  # each decoy's regression on the design
        effect = np.linalg.solve(
            fit.covariance[np.ix_(columns, columns)], fit.coefficients[columns]
        )
        likeness = fitted[:, columns] @ effect / (fit.coefficients[columns] @ effect)
        left = decoys - fit.columns @ fitted.T
        gram = left.T @ left + RIDGE * np.diag(np.sum(decoys**2, axis=0))
        shares[place] = foretold_share(likeness, gram, fit.residual @ decoys, excess[place])
    return shares.T


@kernel
def _fading_sums(columns: Floats, depth: Integers, kept: float) -> Floats:
    """The sum of the earlier rows since a break, of which each step keeps a share."""
    sums = np.zeros(columns.shape)
    for step in range(1, len(columns)):
        if depth[step]:
            for column in range(columns.shape[1]):
                sums[step, column] = kept * sums[step - 1, column] + columns[step - 1, column]
    return sums
