"""Branch-free elementary functions on `Lanes`, accurate to a few rounding errors, without libm."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hpcphase.compiler.lanes import DOUBLE, WORD, Lanes

LARGEST_EXPONENT = 700.0  # exp saturates here, so that a steep sigmoid stays finite
ROUNDER = 1.5 * 2**52  # adding it to a float leaves the nearest integer in the low bits
# Cody-Waite range reduction: each constant is split so that an integer multiple of its first part
# is exact.
LN2 = 0.693145751953125, 1.42860682030941723212e-6
PI = 3.141592502593994140625, 1.5099579909783764e-7


def exp(x: Lanes) -> Lanes:
    x = (x > LARGEST_EXPONENT).select(LARGEST_EXPONENT, x)
    x = (x < -LARGEST_EXPONENT).select(-LARGEST_EXPONENT, x)
    multiple, remainder = _reduce_range(x, LN2)
    power_of_two = ((multiple + 1023) << 52).convert("bitcast", DOUBLE)
    return polynomial(remainder, [1 / math.factorial(n) for n in range(13)]) * power_of_two


def exprel(x: Lanes) -> Lanes:
    """(exp(x) - 1) / x, which is one at zero."""
    series = polynomial(x, [1 / math.factorial(n + 1) for n in range(8)])
    return (abs(x) < 0.05).select(series, (exp(x) - 1) / x)


def log(x: Lanes) -> Lanes:
    return (x > 0).select(log_of_positive(x), (x >= 0).select(-math.inf, math.nan))


def log_of_positive(x: Lanes, terms: int = 10) -> Lanes:
    # x = 2^exponent · mantissa, with the mantissa between √½ and √2.
    root_half, one = (int(np.float64(value).view(np.int64)) for value in (math.sqrt(0.5), 1))
    shifted = x.convert("bitcast", WORD) + (one - root_half)
    # Through the low bits of 2⁵², since only AVX-512 converts 64-bit integers.
    exponent = ((shifted >> 52) | ((1023 + 52) << 52)).convert("bitcast", DOUBLE) - (2**52 + 1023)
    mantissa = ((shifted & (2**52 - 1)) + root_half).convert("bitcast", DOUBLE)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = polynomial(ratio * ratio, [2 / (2 * n + 1) for n in range(terms)])
    return exponent * math.log(2) + ratio * series


def sin(x: Lanes) -> Lanes:
    multiple, remainder = _reduce_range(x, PI)
    return negate_if_odd(sin_of_small(remainder), multiple)


def sin_of_small(x: Lanes, terms: int = 11) -> Lanes:
    """The Taylor series of sin(x), for |x| ≤ π/2."""
    return x * polynomial(x * x, [(-1) ** n / math.factorial(2 * n + 1) for n in range(terms)])


def cos(x: Lanes) -> Lanes:
    return sin(x + math.pi / 2)


def sqrt(x: Lanes) -> Lanes:
    return x.intrinsic("sqrt")


def polynomial(x: Lanes, coefficients: Sequence[Any]) -> Lanes:
    """Evaluate by Estrin's scheme, whose products can run in parallel.

    The coefficients start with the constant term.
    """
    if len(coefficients) == 1:
        return x.like(coefficients[0])
    pairs = [low + high * x for low, high in zip(*[iter(coefficients)] * 2, strict=False)]
    return polynomial(x * x, [*pairs, *coefficients[2 * len(pairs) :]])


def negate_if_odd(x: Lanes, word: Lanes) -> Lanes:
    """-x where the word is odd, and x where it is even."""
    return (x.convert("bitcast", WORD) ^ (word << 63)).convert("bitcast", DOUBLE)


def _reduce_range(x: Lanes, unit: tuple[float, float]) -> tuple[Lanes, Lanes]:
    """Range reduction: n = round(x / unit) in the low bits of a word, and x - n · unit."""
    shifted = x * (1 / sum(unit)) + ROUNDER
    multiple = shifted - ROUNDER
    return shifted.convert("bitcast", WORD), x - multiple * unit[0] - multiple * unit[1]
