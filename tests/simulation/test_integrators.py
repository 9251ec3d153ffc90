import numpy as np
import pytest

from hpcphase import InputError, simulate

INHIBITION = {"alpha": 5, "beta": 0.18, "reversal": -75}
LEAK = {"equations": "dx/dt = n - x", "parameters": {"n": 0}, "initial": {"x": 0}, "dt": 1}


def order(run, steps):
    """The slope of the log of the error against the log of the step."""
    exact = run(steps[-1] / 32)
    errors = [np.sqrt(np.mean((run(dt) - exact) ** 2)) for dt in steps]
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]


def spikes(dt, count, **settings):
    result = simulate({"dt": dt, "tables": False} | settings)
    time, unit = result.spike_time.values, result.spike_unit.values
    return np.array([time[unit == cell][:count] for cell in range(result.sizes["unit"])])


@pytest.mark.parametrize(
    ("method", "model", "duration", "dt", "expected"),
    [
        ("euler", "van_der_pol", 40, 0.02, 1),
        ("euler", "hodgkin_huxley", 50, 0.01, 1),
        ("heun", "van_der_pol", 40, 0.04, 2),
        ("heun", "morris_lecar", 200, 0.04, 2),
        ("staggered", "hodgkin_huxley", 50, 0.04, 2),
        ("staggered", "fast_spiking", 50, 0.02, 2),
        ("staggered", "morris_lecar", 200, 0.04, 2),
        ("staggered", "pallidal_a", 120, 0.04, 2),
    ],
)
def test_spike_times_converge_at_the_stated_order(method, model, duration, dt, expected):
    settings = {"method": method, "duration": duration, "cells": {"c": {"model": model}}}
    measured = order(lambda dt: spikes(dt, 4, **settings), dt / 2.0 ** np.arange(3))
    assert measured == pytest.approx(expected, abs=0.25)


@pytest.mark.parametrize("delay", [0, 0.73])
def test_synapses_keep_the_second_order(delay):
    settings = {
        "duration": 60,
        "delay": delay,
        "cells": {"c": {"model": "hodgkin_huxley", "count": 8, "drive": {"low": 20, "high": 40}}},
        "links": {"l": {"in_degree": 3, "weight": 0.05, "synapse": INHIBITION}},
    }
    assert order(lambda dt: spikes(dt, 4, **settings), [0.04, 0.02, 0.01]) == pytest.approx(
        2, abs=0.25
    )


@pytest.mark.parametrize(("method", "expected"), [("euler", 1), ("heun", 2)])
@pytest.mark.parametrize("delay", [0, 0.333])
def test_continuous_coupling_keeps_the_order(method, expected, delay):
    settings = {
        "duration": 40,
        "delay": delay,
        "method": method,
        "cells": {"c": {"model": "winfree", "count": 3, "drive": [1, 1.3, 1.7]}},
        "links": {"l": {"in_degree": 2, "weight": 0.2}},
    }
    measured = order(lambda dt: spikes(dt, 4, **settings), [0.08, 0.04, 0.02, 0.01])
    assert measured == pytest.approx(expected, abs=0.25)


@pytest.mark.parametrize(("method", "expected"), [("euler", 1), ("heun", 2)])
def test_the_variance_under_noise_converges_at_the_stated_order(method, expected):
    cells = {"c": {"model": "leak", "count": 512, "noise": {"x": np.sqrt(2)}, "threshold": 99}}
    settings = {
        "method": method,
        "duration": 8000,
        "warmup": 20,
        "sample_interval": 2,
        "cells": cells,
    }
    variances = [
        simulate(settings | {"dt": dt}, models={"leak": LEAK}).signal.var().item()
        for dt in (0.5, 0.25)
    ]
    # The variance should be one, and is measured to a part in a thousand.
    assert np.log2((variances[0] - 1) / (variances[1] - 1)) == pytest.approx(expected, abs=0.4)


@pytest.mark.parametrize("dt", [0.1, 0.01])
@pytest.mark.parametrize(
    "noise", [{"noise": {"x": 0.5}}, {"noise": {"n": 5}, "noise_interval": 0.01}]
)
def test_noise_does_not_depend_on_the_step(dt, noise):
    cells = {"c": {"model": "leak", "count": 64, "threshold": 99} | noise}
    settings = {
        "method": "staggered",
        "duration": 4000,
        "warmup": 9,
        "sample_interval": 5,
        "dt": dt,
    }
    signal = simulate(settings | {"cells": cells}, models={"leak": LEAK}).signal
    assert signal.var().item() == pytest.approx(0.5**2 / 2, rel=4 * np.sqrt(2 / signal.size))


@pytest.mark.parametrize("model", ["pallidal_b", "hodgkin_huxley", "fast_spiking"])
def test_tables_hardly_move_the_spikes(model):
    settings = {"duration": 300, "cells": {"c": {"model": model}}}
    np.testing.assert_allclose(
        spikes(0.02, 9, tables=True, **settings), spikes(0.02, 9, **settings), rtol=3e-4
    )


def test_a_run_that_blows_up_gives_the_time_the_cell_and_a_step():
    cells = {"calm": {"model": "morris_lecar", "count": 9}, "wild": {"model": "hodgkin_huxley"}}
    message = r"Cell 9 \(wild\) blew up [\d.]+ ms into the run.* smaller dt than 0.2, such as 0.025"
    with pytest.raises(InputError, match=message):
        simulate({"duration": 100, "dt": 0.2, "method": "euler", "cells": cells})


def test_a_coarse_step_that_does_not_blow_up_is_warned_of():
    result = simulate({"duration": 100, "dt": 0.2, "cells": {"c": {"model": "hodgkin_huxley"}}})
    assert "dt = 0.2 is coarse" in result.attrs["warnings"][0]


def test_a_signal_that_stops_being_a_number_stops_the_run():
    cells = {"c": {"model": "van_der_pol", "observe": "sqrt(x + 1)"}}
    with pytest.raises(InputError, match="blew up"):
        simulate({"duration": 20, "sample_interval": 1, "cells": cells})


@pytest.mark.parametrize(("rearm", "warned"), [(0, True), (-1, False)])
def test_spikes_that_count_twice_are_warned_of(rearm, warned):
    cells = {"c": {"model": "van_der_pol", "noise": {"y": 0.3}, "rearm": rearm}}
    result = simulate({"duration": 500, "dt": 0.002, "cells": cells})
    assert any("Set 'rearm'" in text for text in result.attrs["warnings"]) == warned
    assert (result.period < 6) == warned
