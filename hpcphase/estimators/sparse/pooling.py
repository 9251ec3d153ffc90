"""Learning the prior from all pairs: how many families of shapes there are."""

from dataclasses import replace

import numpy as np

from hpcphase.estimators.sparse.component_classes import classify_components
from hpcphase.estimators.sparse.mixture import DEPARTURE, WIDTH, Mixture, fit_mixture
from hpcphase.estimators.sparse.prior import FREE_SIZES, Family, LinkPrior
from hpcphase.estimators.sparse.sufficient_statistics import SufficientStatistics

LEAST_PROPOSAL = 4.0  # in standard errors


def pool(statistics: SufficientStatistics, prior: LinkPrior, most_families: int) -> LinkPrior:
    """Refit the prior, and drop or add families where that raises the penalised likelihood."""
    if not len(statistics):
        return prior
    best = fit_mixture(statistics, prior, 5)
    if len(best.prior.families) > 1 or len(statistics) < 1000:
        for index in reversed(range(len(best.prior.families))):
            if index < len(best.prior.families):
                trial = fit_mixture(statistics, _without(best.prior, index), 4)
                best = max(best, trial, key=lambda mixture: mixture.penalised_likelihood)
    while len(best.prior.families) < most_families:
        families = (*best.prior.families, _propose(statistics, best))
        trial = fit_mixture(statistics, replace(best.prior, families=families), 10)
        if not trial.penalised_likelihood > best.penalised_likelihood or len(
            trial.prior.families
        ) < len(families):
            break
        best = trial
    return classify_components(statistics, best)


def _without(prior: LinkPrior, index: int) -> LinkPrior:
    freed = prior.families[index].mass.sum() / len(FREE_SIZES)
    families = prior.families[:index] + prior.families[index + 1 :]
    return replace(prior, families=families, free_mass=prior.free_mass + freed)


def _propose(statistics: SufficientStatistics, mixture: Mixture) -> Family:
    """A family along the commonest direction among the pairs that have a free effect."""
    unexplained = mixture.free_shares[FREE_SIZES > 2].sum(axis=0) + 1e-12
    spread = 30 * statistics.error_variance[:, None]
    shrunk = statistics.score * spread / (1 + spread * statistics.precision)
    effect = np.einsum("pma,pa->pm", statistics.rotation, shrunk)
    in_errors = effect @ np.linalg.cholesky(statistics.typical_precision)
    size = np.linalg.norm(in_errors, axis=1) + 1e-12
    direction = in_errors / size[:, None]

    # From the principal axis, which may lie between two clusters, climb to the nearer one.
    axis = np.linalg.eigh((direction.T * unexplained) @ direction)[1][:, -1]
    for _ in range(8):
        vote = unexplained * (direction @ axis) ** 9
        axis = vote @ direction
        axis /= np.linalg.norm(axis) + 1e-300
    shape = (vote / size) @ effect + 1e-100
    usual_size = np.exp(np.average(np.log(size), weights=np.abs(vote) + 1e-300))
    shape *= max(usual_size, LEAST_PROPOSAL) / statistics.z_score(shape)
    departure = DEPARTURE[2] * np.sqrt(statistics.equivalent_spread(shape))
    mass = max(unexplained.sum() / 8, 0.5) / statistics.count.sum()
    return Family(shape, WIDTH[1], departure, np.full(2, mass))
