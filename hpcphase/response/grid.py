"""Nakae et al.'s choice of α = σ d and β = σ / d: where the marginal likelihood's gradients vanish.

Each α has a ladder of β. Its warm-up starts from that of the α above, which is their annealing. The
long runs that follow are independent, and so can be spread.
"""

from typing import Any

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.response.averaging import integrated, split
from hpcphase.response.chain import ReplicaChain, Runner

ALPHAS = 15.0, 11.5, 8.0, 4.5, 1.0
SPAN = 200.0  # of β along a ladder
STEEP = 1.0  # a slope of the log likelihood, against a log, that is worth following off the grid
MOST_WIDENINGS = 8


class GridSearch:
    def __init__(self, runner: Runner, warmup: int, length: int, rng: np.random.Generator) -> None:
        self.runner, self.warmup, self.length, self.rng = runner, warmup, length, rng
        self.chains: dict[float, ReplicaChain] = {}

    def search(self, size: int, scatter: float) -> bool:
        """Returns whether the optimum lies inside the grid, which widens toward it."""
        beta = np.geomspace(1 / SPAN, 1, size) * (0.7 * scatter) ** 2 / np.median(ALPHAS)
        chain = ReplicaChain.start(self.runner.model, *_sigma_and_d(ALPHAS[0], beta), self.rng)
        for alpha in ALPHAS:
            chain = self.chains[alpha] = self._annealed(chain, alpha, beta)
        self.runner.advance(list(self.chains.values()), self.length, "Measuring gradients")
        for _ in range(MOST_WIDENINGS):
            if not (wanted := self._beyond()):
                return True
            fresh = {alpha: self._annealed(*it) for alpha, it in wanted.items()}
            self.runner.advance(list(fresh.values()), self.length, "Widening the grid")
            self.chains |= fresh
        return not self._beyond()

    def final_chain(self) -> ReplicaChain:
        """Warmed up at the optimum, which is its cold rung and gives all the draws."""
        alphas, best_beta, slope = self._ridge()
        alpha = _summit(alphas, slope / alphas)
        beta = np.exp(np.interp(alpha, alphas, np.log(best_beta)))
        nearest = self.chains[alphas[np.abs(alphas - alpha).argmin()]]
        chain = self._annealed(nearest, alpha, beta * np.geomspace(1, 16, len(nearest.sigma)))
        chain.weights = np.eye(len(chain.sigma))[0]
        return chain

    def variables(self) -> dict[str, Any]:
        alphas, best_beta, slope = self._ridge()
        beta, _, in_beta = np.array([self._slopes(alpha) for alpha in alphas]).swapaxes(0, 1)
        return {
            "grid_alpha": alphas,
            "grid_beta": beta,
            "gradient_beta": in_beta / beta,
            "best_beta": best_beta,
            "gradient_alpha": slope / alphas,
        }

    def _annealed(self, start: ReplicaChain, alpha: float, beta: Floats) -> ReplicaChain:
        chain = start.fork(self.rng.spawn(1)[0])
        chain.retune(*_sigma_and_d(alpha, beta))
        for length in split(self.warmup):
            self.runner.advance([chain], length, f"Annealing, to α = {alpha:.3g}")
            chain.retune()
        return chain

    def _slopes(self, alpha: float) -> tuple[Floats, Floats, Floats]:
        """Each rung's β, and the slopes against log α and log β: equations 35 and 36."""
        chain = self.chains[alpha]
        in_precision, in_stiffness = chain.slopes(self.runner.model)
        return chain.sigma**2 / alpha, in_stiffness - in_precision, -in_stiffness - in_precision

    def _ridge(self) -> tuple[Floats, Floats, Floats]:
        """Each α, rising, with its best β and the slope against log α there."""
        rows = []
        for alpha in sorted(self.chains):
            beta, in_alpha, in_beta = self._slopes(alpha)
            best = _summit(np.log(beta), in_beta)
            rows.append((alpha, np.exp(best), np.interp(best, np.log(beta), in_alpha)))
        alphas, best_beta, slope = np.array(rows).T
        return alphas, best_beta, slope

    def _beyond(self) -> dict[float, tuple[ReplicaChain, float, Floats]]:
        """The ladders to run because the optimum is at an edge, each with one to start from."""
        wanted = {}
        for alpha, chain in self.chains.items():
            beta, _, in_beta = self._slopes(alpha)
            best = _summit(np.log(beta), in_beta)
            for end, outward in ((0, -1), (-1, 1)):
                if best == np.log(beta)[end] and outward * in_beta[end] > STEEP:
                    wanted[alpha] = chain, alpha, beta * SPAN ** (outward / 2)
        alphas, _, slope = self._ridge()
        for end, factor in ((0, 0.4), (-1, 2.0)):
            if not wanted and _summit(alphas, slope / alphas) == alphas[end]:
                edge, alpha = self.chains[alphas[end]], float(factor * alphas[end])
                wanted[alpha] = edge, alpha, edge.sigma**2 / alpha
        return wanted


def _sigma_and_d(alpha: float, beta: Floats) -> tuple[Floats, Floats]:
    return np.sqrt(alpha * beta), np.sqrt(alpha / beta)


def _summit(place: Floats, slope: Floats) -> float:
    """The place of the highest maximum: where the slope falls through zero, or else an end."""
    top = int(integrated(slope, place).argmax())
    left = top if slope[top] > 0 else top - 1
    if not 0 <= left < len(place) - 1 or not slope[left] > 0 >= slope[left + 1]:
        return float(place[top])
    return float(np.interp(0, -slope[left : left + 2], place[left : left + 2]))
