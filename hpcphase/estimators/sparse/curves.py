"""Each pair's coupling function, by Gaussian regression given which links there are."""

from dataclasses import dataclass

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.estimators.sparse.design import Design
from hpcphase.estimators.sparse.shrinkage import CurvePrior

PLAUSIBLE = 0.1  # likelier sources are fitted jointly, with a prior scaled by their probability
MOST_JOINT = 128
NEGLIGIBLE = 0.2  # a direction is projected out only if the joint fit absorbs this share of it
CONVERGED = 0.02  # the relative change in the noise's variance that ends its iteration
VAGUE = 20.0  # the prior's deviation, in standard errors, before any link is known


def plausible_sources(probability: Floats) -> Integers:
    likeliest = np.argsort(-probability, kind="stable")[:MOST_JOINT]
    return np.sort(likeliest[probability[likeliest] > PLAUSIBLE])


@dataclass(frozen=True)
class RegressionSums:
    """The sums of squares of one target's regression on its plausible sources, in modes."""

    gram: Floats  # (source x mode, source x mode)
    product: Floats  # (source x mode,)
    total: float
    freedom: int
    noise_floor: float
    probability: Floats  # (source,)
    noise: float  # a first guess at its variance

    @classmethod
    def of(
        cls,
        design: Design,
        modes: Floats,
        among: Integers,
        probability: Floats,
        noise_floor: float,
        noise: float,
    ) -> "RegressionSums":
        response = design.response.astype(np.float64)
        columns = (modes.T @ design.terms[among]).reshape(-1, len(response))
        sums = columns @ columns.T, columns @ response, float(response @ response)
        return cls(*sums, design.freedom, noise_floor, probability, noise)


@dataclass(frozen=True)
class JointFit:
    mean: Floats  # (source x mode,)
    covariance: Floats
    noise: float
    log_evidence: float
    # Each source's Gaussian likelihood, with the other sources integrated out.
    precision: Floats  # (source, mode, mode)
    score: Floats  # (source, mode)


def fit_jointly(regression: RegressionSums, prior: Floats, noise: float | None = None) -> JointFit:
    """The Gaussian posterior of the plausible sources, with the noise found by iteration."""
    n_sources, n_modes = len(regression.probability), len(prior)
    gram, product, freedom = regression.gram, regression.product, regression.freedom
    own = np.linalg.inv(prior) / regression.probability[:, None, None]
    prior_precision = np.kron(np.diag(1 / regression.probability), np.linalg.inv(prior))
    variance: float = noise or regression.noise
    for _ in range(4):
        used = variance
        precision = gram / used + prior_precision
        covariance = np.linalg.inv(precision)
        mean = covariance @ product / used
        squares = regression.total - mean @ (2 * product - gram @ mean)
        spent = float(np.sum(covariance * gram)) / used
        variance = max(float(squares) / max(freedom - spent, 1), regression.noise_floor)
        if abs(variance - used) <= CONVERGED * used:
            break

    occam = np.linalg.slogdet(precision)[1] - np.linalg.slogdet(own)[1].sum()
    misfit = (regression.total - mean @ product) / used + freedom * np.log(used)
    each = np.arange(n_sources)
    marginal = np.linalg.inv(covariance.reshape(2 * (n_sources, n_modes))[each, :, each])
    score = np.einsum("sab,sb->sa", marginal, mean.reshape(n_sources, n_modes))
    return JointFit(mean, covariance, used, -(occam + misfit) / 2, marginal - own, score)


def learn_curve_prior(regressions: list[RegressionSums], n_modes: int) -> tuple[CurvePrior, float]:
    """The prior that the links imply, and the log evidence for it."""
    error_variance = [max(r.total / r.freedom, r.noise_floor) / r.freedom for r in regressions]
    prior = CurvePrior.vague(VAGUE**2 * float(np.mean(error_variance)), n_modes)
    weight = np.concatenate([regression.probability for regression in regressions])
    weight = np.maximum(2 * weight - 1, 0)  # the doubtful ones hold leaks, whose shapes differ
    fits = [fit_jointly(regression, prior.broad) for regression in regressions]
    for steps in (6, 16) if weight.sum() > 0.5 else ():
        precision = np.concatenate([fit.precision for fit in fits])
        score = np.concatenate([fit.score for fit in fits])
        prior = prior.refit(precision, score, weight, steps)
        fits = [
            fit_jointly(r, prior.broad, f.noise) for r, f in zip(regressions, fits, strict=True)
        ]
    return prior, sum(fit.log_evidence for fit in fits)


@dataclass(frozen=True)
class Curves:
    mean: Floats  # (source, mode)
    covariance: Floats  # (source, mode, mode)
    squared_z: Floats  # (source,): along the commonest shape; one on average with no link
    noise: float


def fit_curves(
    design: Design,
    modes: Floats,
    probability: Floats,
    noise_floor: float,
    noise: float,
    prior: CurvePrior,
) -> Curves:
    """The posterior of every source's effect on one target."""
    joint = plausible_sources(probability)
    sums = RegressionSums.of(design, modes, joint, probability[joint], noise_floor, noise)
    fit = fit_jointly(sums, prior.broad)
    precision = np.empty((len(probability), *fit.precision.shape[1:]))
    score, others = np.empty(precision.shape[:2]), np.ones(len(probability), bool)
    precision[joint], score[joint], others[joint] = fit.precision, fit.score, False
    if others.any():
        precision[others], score[others] = _beside_joint_fit(design, modes, others, sums.gram, fit)
    commonest = np.linalg.eigh(prior.broad)[1][:, -1 if prior.links else 0]
    squared_z = (score @ commonest) ** 2 / np.maximum(precision @ commonest @ commonest, 1e-9)
    return Curves(*prior.posterior(precision, score), squared_z, fit.noise)


def _beside_joint_fit(
    design: Design, modes: Floats, others: Flags, gram: Floats, fit: JointFit
) -> tuple[Floats, Floats]:
    """The Gaussian likelihood of each of the ``others``, as its precision and score."""
    # Project the plausible sources out of the others, as far as their prior leaves them free.
    _, n_terms, n_rows = design.terms.shape
    columns = (modes.T @ design.terms[~others]).reshape(-1, n_rows)
    root = np.linalg.cholesky((fit.covariance + fit.covariance.T) / 2 / fit.noise)
    share, directions = np.linalg.eigh(root.T @ gram @ root)
    probes = np.vstack([-fit.mean, (root @ directions[:, share > NEGLIGIBLE]).T]) @ columns
    probes[0] += design.response  # which makes it the residual
    products = design.terms[others].reshape(-1, n_rows) @ probes.T.astype(np.float32)
    products = products.reshape(-1, n_terms, len(probes))
    overlap = products[..., 1:].astype(np.float64)
    precision = modes.T @ (design.gram[others] - overlap @ overlap.mT) @ modes / fit.noise
    return precision, products[..., 0] @ modes / fit.noise
