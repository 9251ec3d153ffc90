"""From one source's Fourier terms: the surface, its two factors, and its resonances."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Integers, Variables

GRID = np.linspace(0, 2 * np.pi, 48, endpoint=False)
HARMONICS = np.arange(1, 11)


class SurfaceTerms(NamedTuple):
    """The posterior of some terms in two phases."""

    multiples: Integers  # (term, 2): n and m
    mean: Floats  # (column,): the cosine and the sine of each
    covariance: Floats

    def basis(self) -> Floats:
        """(target phase, source phase, column)."""
        own, other = (np.exp(1j * np.outer(GRID, it)) for it in self.multiples.T)
        return np.ascontiguousarray(own[:, None] * other).view(float)

    def error(self, rows: Floats) -> Floats:
        """Of the combinations of the coefficients along the last axis."""
        flat = rows.reshape(np.prod(rows.shape[:-1]), -1)
        variance = np.einsum("rc,rc->r", flat @ self.covariance, flat)
        return np.sqrt(np.maximum(variance, 0)).reshape(rows.shape[:-1])


def surface(series: SurfaceTerms) -> Variables:
    basis = series.basis()
    return {
        "coupling_surface": (basis @ series.mean).astype(np.float32),
        "coupling_surface_sd": series.error(basis).astype(np.float32),
    }


def factors(series: SurfaceTerms) -> Variables:
    """The product of a response and a forcing that is nearest the surface, with first-order errors.

    Only their product has a sign. A response that is mostly of one sign is made positive. Otherwise
    the forcing's largest swing is, as that of a pulse would be.
    """
    basis, count = series.basis(), len(GRID)
    left, sizes, right = np.linalg.svd(basis @ series.mean / count)
    response, forcing = np.sqrt(count) * sizes[0] * left[:, 0], np.sqrt(count) * right[0]
    one_sided = abs(response.mean()) > response.std()
    sign = np.sign(response.mean() if one_sided else forcing.max() + forcing.min()) or 1
    of_response = forcing @ basis / count
    of_forcing = np.tensordot(response, basis, 1) / (response @ response + 1e-300)
    of_forcing -= np.outer(forcing, forcing @ of_forcing) / count  # since its size is fixed
    return {
        "response": sign * response,
        "response_sd": series.error(of_response),
        "forcing": sign * forcing,
        "forcing_sd": series.error(of_forcing),
        "product_share": sizes[0] ** 2 / (sizes @ sizes + 1e-300),
    }


def resonances(series: SurfaceTerms) -> Variables:
    """(n, m): the terms in m φ_source - n φ_target. Those that were not fitted are NaN."""
    size, error = np.full((2, len(HARMONICS), len(HARMONICS)), np.nan, np.float32)
    resonant = series.multiples[:, 0] < 0
    places = tuple(np.abs(series.multiples[resonant].T) - 1)
    size[places] = np.linalg.norm(series.mean.reshape(-1, 2), axis=1)[resonant]
    error[places] = np.sqrt(np.diag(series.covariance).reshape(-1, 2).mean(axis=1))[resonant]
    return {"resonance": size, "resonance_sd": error}


def locking_indices(turns: Floats) -> Floats:
    """(source, n, m): |<exp(i (m φ_source - n φ_target))>|, from the phases (unit, time)."""
    known = np.isfinite(turns)
    phasors = (np.exp(2j * np.pi * np.nan_to_num(turns)) * known).astype(np.complex64)
    powers = np.cumprod(np.repeat(phasors[:, None], len(HARMONICS), axis=1), axis=1)
    overlap = np.maximum(np.sum(known[1:] & known[0], axis=1), 1)
    return np.abs(powers[0].conj() @ powers[1:].swapaxes(1, 2)) / overlap[:, None, None]
