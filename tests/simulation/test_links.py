import re
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from hpcphase import simulate
from tests.helpers import network_of, preset

# A clock that spikes, and a meter whose rate is its synaptic conductance, to a part in 1e9.
CLOCK = {
    "equations": "dp/dt = w",
    "parameters": {"w": 1},
    "initial": {"p": 0},
    "dt": 1,
    "angle": True,
}
METER = {
    "equations": "dq/dt = I / 1e9",
    "parameters": {"I": 0},
    "initial": {"q": 0},
    "dt": 1,
    "drive": "I",
}


def transmitted(spikes, times, alpha, beta, pulse):
    """The integral of one synapse's r, by a general solver between the pulses' edges."""
    edges = np.unique([*times, *spikes, *(spikes + pulse)])
    state, integral = [0, 0], {0: 0}
    for start, end in pairwise(edges):
        since = (start + end) / 2 - spikes
        rise = alpha * ((since > 0) & (since < pulse)).any()
        state = solve_ivp(
            lambda _, y, rise=rise: [rise * (1 - y[0]) - beta * y[0], y[0]],
            (start, end),
            state,
            rtol=1e-9,
            atol=1e-12,
        ).y[:, -1]
        integral[end] = state[1]
    return np.array([integral[time] for time in times])


@pytest.mark.parametrize("delay", [0, 0.0123, 2.5])
def test_summed_synapses_equal_each_synapse_solved_alone(delay):
    speeds = np.array([1.0, 2.3, 9.0])  # the last one's pulses overlap
    kinds = {
        "fast": {"alpha": 5, "beta": 0.7, "pulse": 1},
        "slow": {"alpha": 1, "beta": 0.1, "pulse": 0.3},
    }
    edges = {"fast": [[0, 3, 1.0], [2, 3, 0.5], [1, 4, 2.0]], "slow": [[1, 3, 0.7], [0, 4, 0.2]]}
    network = {
        "duration": 30,
        "dt": 0.005,
        "delay": delay,
        "sample_interval": 1,
        "cells": {
            "clocks": {"model": "clock", "count": 3, "parameters": {"w": speeds}},
            "meters": {"model": "meter", "count": 2, "threshold": 1e6},
        },
        "links": {k: {"edges": edges[k], "synapse": kinds[k] | {"reversal": 1e9}} for k in kinds},
    }
    result = simulate(network, models={"clock": CLOCK, "meter": METER})
    expected = np.zeros((30, 5))
    for kind, kinetics in kinds.items():
        for source, target, weight in edges[kind]:
            spikes = np.arange(1, 50) * 2 * np.pi / speeds[source] + delay
            expected[:, target] += weight * transmitted(spikes, result.time.values, **kinetics)
    np.testing.assert_allclose(result.signal[:, 3:], expected[:, 3:], atol=3e-4)


def test_spikes_are_interpolated_within_the_step():
    result = simulate(
        {"duration": 100, "dt": 0.1, "cells": {"c": {"model": "kuramoto", "drive": 0.77}}}
    )
    np.testing.assert_allclose(result.spike_time, np.arange(1, 13) * 2 * np.pi / 0.77, rtol=1e-12)


@pytest.mark.parametrize("delay", [0, 0.4])
def test_a_driven_oscillator_locks_at_adlers_phase(delay):
    network = {
        "duration": 20,
        "warmup": 400,
        "delay": delay,
        "dt": 0.01,
        "cells": {"c": {"model": "kuramoto", "count": 2, "drive": [1.05, 1.0]}},
        "links": {"l": {"edges": [[0, 1]], "weight": 0.1}},
    }
    result = simulate(network)
    driver, driven = (result.spike_time[result.spike_unit == cell][0].item() for cell in (0, 1))
    lag = 1.05 * (driven - driver) % (2 * np.pi)
    assert lag == pytest.approx(np.arcsin(0.5) + 1.05 * delay, abs=1e-4)


def van_der_pol_pair(x1, y1, x2, y2):
    return [
        y1 + 0.01 * (x2 - x1),
        0.3 * (1 - x1**2) * y1 - x1 + 0.01 * x2**2 * y2,
        y2 - 0.01 * x1**2 * y1,
        0.7 * (1 - x2**2) * y2 - x2 + 0.01 * x1 * y1**2,
    ]


def brusselators(state, weight, a):
    (x, y), b = state.reshape(2, -1), (1 + a**2) * 1.04
    spread = weight - np.diag(weight.sum(axis=1))
    return np.append(
        a + x * x * y - (b + 1) * x + spread @ x, b * x - x * x * y + 1.25 * spread @ y
    )


def clock_cells(state, weight, tau):
    x, y, z, r = state.reshape(4, -1)
    f = 0.9 * r + weight @ r
    dx = 6.8355 / (1 + (z / 2.7266) ** 5) - 8.4297 * x / (0.2910 + x) + 6.7924 * f / (4.8283 + f)
    dy, dz = 0.1177 * x - 1.0841 * y / (8.1343 + y), 0.3352 * y - 4.6645 * z / (9.9849 + z)
    return np.ravel(tau * np.array([dx, dy, dz, 0.2282 * x - 3.5216 * r / (7.4519 + r)]))


@pytest.mark.parametrize(
    ("name", "slope", "start", "observed"),
    [
        ("van_der_pol_pair", lambda state, *_: van_der_pol_pair(*state), [2, 0, 2, 0], [1, 3]),
        ("brusselator", brusselators, np.repeat([1.3, 1.8], 10), slice(10)),
        ("clock_two_way", clock_cells, np.repeat([2.1, 2.0, 1.6, 1.2], 10), slice(10, 20)),
    ],
)
def test_a_preset_follows_the_papers_equations_written_out(name, slope, start, observed):
    quiet = {
        f"cells.{it}.noise": None for it in re.findall(r"\[cells\.(\w+)", preset(name).read_text())
    }
    changes = {"duration": 100, "warmup": 0, "dt": 0.002, "method": "heun", "sample_interval": 1}
    result = simulate(preset(name), overrides=quiet | changes)
    known = result.weight.values, result.drive.values
    solved = solve_ivp(
        lambda _, y: slope(y, *known), (0, 100), start, t_eval=result.time, rtol=1e-10, atol=1e-12
    )
    np.testing.assert_allclose(result.signal, solved.y[observed].T, atol=3e-4)


def test_random_wiring_weights_and_drives_are_as_asked():
    network = network_of(
        cells={
            "a": {"model": "kuramoto", "count": 300, "drive": 2, "drive_spread": 0.1},
            "b": {"model": "kuramoto", "count": 100},
        },
        links={"l": {"source": "a", "in_degree": 50, "weight": 0.1, "weight_spread": 0.5}},
    )
    source, target, weight = (
        np.concatenate([getattr(it, name) for it in network.pathways])
        for name in ("sources", "targets", "weights")
    )
    assert (np.bincount(target) == 50).all()
    assert len({*zip(source, target, strict=True)}) == 400 * 50
    assert not (source == target).any()
    assert stats.chisquare(np.bincount(source, minlength=300)).pvalue > 1e-3
    assert source.max() == 299
    assert stats.kstest(weight, "lognorm", (0.5, 0, 0.1 * np.exp(-0.125))).pvalue > 1e-3
    assert stats.kstest(network.drives()[:300], "norm", (2, 0.2)).pvalue > 1e-3


def test_one_setting_redraws_nothing_else():
    base = {"duration": 1, "warmup": 0}
    first, noisier, reseeded = (
        simulate(preset("gp64_a"), overrides=base | change)
        for change in ({}, {"cells.gp.noise.I": 1, "cells.gp.initial": None}, {"seed": 2})
    )
    for name in ("weight", "drive"):
        assert first[name].equals(noisier[name])
        assert not first[name].equals(reseeded[name])


def test_cells_in_step_feel_no_coupling_however_strong():
    cells = {"c": {"model": "kuramoto", "count": 11}}
    links = {"l": {"in_degree": 10, "weight": 1}}
    result = simulate({"duration": 100, "warmup": 50, "cells": cells, "links": links})
    np.testing.assert_allclose(result.period, 2 * np.pi, rtol=1e-3)


def test_the_sign_of_a_synapse_does_not_follow_the_threshold():
    changes = {"duration": 1, "trials": None, "cells.excitatory.threshold": 10}
    weight = simulate(preset("ota7"), overrides=changes).weight
    assert (weight.sel(target="2").values[[0, 5]] == [0.5, -0.4]).all()
