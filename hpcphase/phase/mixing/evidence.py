"""Whether the leaks in the amplitudes are crosstalk, or what real coupling does to amplitudes."""

import numpy as np
from scipy.special import chdtri, ndtri

from hpcphase.arrays import Complexes, Flags, Floats, Integers
from hpcphase.phase.mixing.crosstalk import Leaks, amplitude_changes, phasors

FALSE_ALARM = 1e-3  # for a recording
ERROR_MARGIN = 1.2  # the errors rest on a model of the amplitudes, so they are taken as this larger
LEAST_RIPPLE = 0.02  # of an amplitude. It is what a share of 3% gives between drifting phases.
FORCE_MARGIN = 1.5  # how much harder a link may push the amplitude than the phase


def clear_leaks(leaks: Leaks, periods: Floats, explained: Floats | float = 0.0) -> Flags:
    """[channel, oscillator]: leaks that matter, and exceed both chance and the ``explained`` share.

    A channel's leaks may be clear one by one, or only together.
    """
    count, excess = len(periods), np.maximum(np.abs(leaks.share) - explained, 0)
    score = excess / (ERROR_MARGIN * leaks.error + 1e-12)
    # A much slower rhythm goes with the trend, before a channel's phase is taken.
    kept = 1 - np.sinc(periods[:, None] / periods) ** 2
    ripple = excess * leaks.ripple * kept
    alone = (score > -ndtri(FALSE_ALARM / count**2)) & (ripple > LEAST_RIPPLE)
    together = np.sum(score**2 * (ripple > LEAST_RIPPLE / count**0.5), axis=1)
    together = together > chdtri(count - 1, FALSE_ALARM / count)
    together &= np.sum(ripple**2, axis=1) > LEAST_RIPPLE**2
    return alone | (together[:, None] & (score > 1))


def is_crosstalk(
    unmixed: Complexes, age: Integers, unmixing: Floats, leaks: Leaks, periods: Floats
) -> bool:
    """``leaks`` are those that the unmixing removed, and ``periods`` are in steps."""
    follows = age[1:] > 0
    detuning = 2 * np.pi * np.abs(1 / periods[:, None] - 1 / periods)
    relaxation = _relaxation_time(unmixed, follows)[:, None]
    beats, (pull, pull_error) = detuning * relaxation, _pull(unmixed, follows)
    # A link's force moves an amplitude for as long as that remembers it, or for half a beat.
    force = np.sqrt(np.maximum(pull**2 - pull_error**2, 0))
    explained = FORCE_MARGIN * force * np.maximum(relaxation / np.hypot(1, beats), 0.5)
    # Where amplitudes outlast a beat, reactive links make normal modes, which look like mixtures.
    # Unmixing hides most of their pull. A pair's shares have opposite signs, unlike crosstalk.
    explained += np.maximum(pull - 2 * pull_error, 0) * relaxation * beats
    explained += ((beats > 0.5) & (leaks.share * leaks.share.T < 0)) * np.abs(leaks.share.T)
    clear = clear_leaks(leaks, periods, explained)
    if (clear & (relaxation < 1)).any() or not clear.any():
        return bool(clear.any())
    return not _unmixing_joins_noises(unmixed, age, unmixing, clear)


def _relaxation_time(values: Complexes, follows: Flags) -> Floats:
    """(channel,), in steps, from the decay between one step and two, which sensor noise spares."""
    changes, twice = amplitude_changes(values), follows[1:] & follows[:-1]
    first = np.mean((changes[1:-1] * changes[:-2])[twice], axis=0)
    second = np.mean((changes[2:] * changes[:-2])[twice], axis=0)
    memory = second / np.maximum(first, 0.25 * changes.var(axis=0) + 1e-20)
    return -1 / np.log(np.clip(memory, 0.1, 0.99))


def _pull(values: Complexes, follows: Flags) -> tuple[Floats, Floats]:
    """[target, source]: how the phase difference moves a phase, in rad a step; and its error."""
    turn = phasors(values)
    before, advance = turn[:-1][follows], (turn[1:] * turn[:-1].conj())[follows]
    advance = np.angle(advance * advance.mean(axis=0).conj())
    advance -= advance.mean(axis=0)
    variance = 1 - np.abs(before.conj().T @ before / len(before)) ** 2 + 1e-4
    covariance = np.abs((advance * before.conj()).T @ before) / len(before)
    chance = advance.std(axis=0)[:, None] * np.sqrt(variance / len(before))
    return 2 * covariance / variance, 2 * chance / variance


def _unmixing_joins_noises(
    unmixed: Complexes, age: Integers, unmixing: Floats, pairs: Flags
) -> bool:
    """Whether the oscillators' own noises are independent as recorded, rather than as unmixed.

    Each innovation is multiplied with the sum of three, in which the sensors' noise cancels.
    """
    rotation = phasors(np.mean((unmixed[1:] * unmixed[:-1].conj())[age[1:] > 0], axis=0))
    whole = age[3:] >= 3
    one = (unmixed[2:-1] - rotation * unmixed[1:-2])[whole]
    three = (unmixed[3:] / rotation - rotation**2 * unmixed[:-3])[whole]
    found = (one.conj().T @ three).real / len(one)
    expected = (unmixing * np.diag(found) / np.sum(unmixing**2, axis=1)) @ unmixing.T
    variance = np.outer(one.var(axis=0), three.var(axis=0)) / (2 * len(one))
    pairs = np.triu(pairs | pairs.T, 1)
    information = np.sum((expected**2 / variance)[pairs])
    agreement = np.sum(((found + found.T) / 2 * expected / variance)[pairs])
    return bool(agreement > max(information / 2, 2 * np.sqrt(information)))
