import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcphase.estimators.shared.signs import signs
from hpcphase.results.fourier import find_locks, odd_part


def known(values):
    return values[np.isfinite(values)]


@pytest.mark.parametrize(
    ("sin", "stable", "unstable"),
    [
        ([1, 0], [0], [1]),
        ([-1, 0], [1], [0]),
        ([1, 1], [0, 1], [2 / 3, 4 / 3]),  # sin ψ (1 + 2 cos ψ)
        ([0, 0], [], []),
    ],
)
def test_locks_in_closed_form(sin, stable, unstable):
    for found, expected in zip(find_locks(np.array([sin], float)), (stable, unstable), strict=True):
        np.testing.assert_allclose(known(found) / np.pi, expected, atol=1e-9)


@given(st.integers(0, 1000))
def test_the_phase_difference_flows_to_the_stable_locks(seed):
    sin = np.random.default_rng(seed).standard_normal(4)
    phase = np.linspace(0, 2 * np.pi, 100_000, endpoint=False) - 1e-5
    drift = -odd_part(sin, phase)
    sinks = phase[(drift > 0) & (np.roll(drift, -1) < 0)]
    np.testing.assert_allclose(known(find_locks(sin[None])[0]), sinks, atol=1e-4)


def test_one_shape_gets_one_sign_even_on_the_boundary():
    rng = np.random.default_rng(0)
    true = rng.choice([-1.0, 1.0], (10, 10, 1))
    cos, sin = true + 0.05 * rng.standard_normal((2, 10, 10, 1))  # zero at the probe
    assert abs(np.mean(signs(cos, sin, np.ones((10, 10), bool)) * true[..., 0])) == 1
