"""Coupling functions as Fourier series: Γ(ψ) = Σ_m cos_m cos mψ + sin_m sin mψ."""

import numpy as np

from hpcphase.arrays import Flags, Floats, Variables

BAND = 1.96  # standard deviations either side of the mean, for a 95% band


def phase_grid(harmonics: int) -> Floats:
    """Even phases from zero, enough to fix the variance of Γ, which has twice the harmonics."""
    return np.linspace(0, 2 * np.pi, 4 * harmonics + 12, endpoint=False)


def fourier_basis(phase: Floats, harmonics: int) -> Floats:
    """(phase, term): cos ψ, sin ψ, cos 2ψ, ..."""
    angle = np.outer(phase, np.arange(1, harmonics + 1))
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1).reshape(len(phase), -1)


def evaluate(cos: Floats, sin: Floats, phase: Floats) -> Floats:
    """Γ at each phase. The harmonic is the last axis of the coefficients, and becomes the phase."""
    basis = fourier_basis(phase, cos.shape[-1]).astype(cos.dtype)
    return cos @ basis[:, 0::2].T + sin @ basis[:, 1::2].T


def resampled_sd(sd: Floats, count: int) -> Floats:
    """At ``count`` even phases, from `phase_grid`. It is exact: the variance is a short series."""
    terms = np.fft.rfft(sd.astype(float) ** 2, norm="forward")
    return np.sqrt(np.maximum(np.fft.irfft(terms, count, norm="forward"), 0))


def odd_part(sin: Floats, phase: Floats) -> Floats:
    """Γ(ψ) - Γ(-ψ)."""
    return evaluate(np.zeros_like(sin), 2 * sin, phase)


def strength(cos: Floats, sin: Floats) -> Floats:
    """The root of the summed power of the coefficients."""
    return np.sqrt(np.sum(cos**2 + sin**2, axis=-1))


def curves_and_locks(cos: Floats, sin: Floats, connected: Flags) -> Variables:
    """Every pair's Γ and its odd part on `phase_grid`, and the locks of those that are links."""
    phase = phase_grid(cos.shape[-1])
    stable, unstable = find_locks(sin * connected[..., None])
    return {
        "harmonic": np.arange(1, cos.shape[-1] + 1),
        "phase": phase,
        "coupling": evaluate(cos.astype(np.float32), sin.astype(np.float32), phase),
        "coupling_odd": odd_part(sin.astype(np.float32), phase),
        "stable_locks": stable,
        "unstable_locks": unstable,
    }


def find_locks(sin: Floats) -> tuple[Floats, Floats]:
    """The stable and the unstable locks on [0, 2π), each as (..., harmonic), padded with NaN.

    Two like units that both couple by Γ obey dψ/dt = -(Γ(ψ) - Γ(-ψ)). They lock where the odd part
    is zero, and stably where it rises.
    """
    harmonics = sin.shape[-1]
    stable, unstable = np.full(sin.shape, np.nan), np.full(sin.shape, np.nan)
    order = np.arange(1, harmonics + 1)
    for pair in zip(*np.nonzero(np.atleast_1d(np.nan_to_num(sin).any(axis=-1))), strict=True):
        pair = pair[: sin.ndim - 1]
        # Σ sin_m sin mψ is sin ψ times the derivative of Σ (sin_m / m) T_m(x), at x = cos ψ.
        roots = np.polynomial.Chebyshev(np.append(0, sin[pair] / order)).deriv().roots()
        inner = np.arccos(roots[(roots.imag == 0) & (np.abs(roots) < 1)].real)
        locks = np.sort(np.concatenate([[0, np.pi], inner, 2 * np.pi - inner]))
        slope = np.cos(np.outer(locks, order)) @ (order * sin[pair])
        for found, chosen in ((stable, locks[slope > 0]), (unstable, locks[slope <= 0])):
            found[pair][: len(chosen)] = chosen[:harmonics]
    return stable, unstable
