import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hpcphase import InputError, Model
from hpcphase.compiler.expressions import evaluate
from hpcphase.models.cell import Cell
from hpcphase.models.library import LIBRARY
from hpcphase.models.links import coupling_terms
from hpcphase.models.synapse import Synapse

GOOD = {
    "equations": "dx/dt = y\ndy/dt = -k * x",
    "parameters": {"k": 1},
    "initial": {"x": 1, "y": 0},
    "dt": 0.01,
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"equations": "dx/dt = y\ndy/dt = -kk * x"}, "named 'kk'. Did you mean 'k'"),
        ({"equations": "dx/dt = y\ndy/dt = expp(x)"}, "Did you mean 'exp'"),
        ({"equations": "dx/dt = y\ndy/dt = (x"}, "Cannot read"),
        ({"equations": "dx/dt = y\ndy/dt = x.real"}, "cannot stand in a formula"),
        ({"equations": "dx/dt = y\ndy/dt = __import__('os')"}, "no function named"),
        ({"equations": "dx/dt = y\ndy/dt = max(x)"}, "takes 2"),
        ({"equations": "dx/dt = y\ndy/dt = x / 0"}, "not a finite real number"),
        ({"equations": "dx/dt = y\ndy/dt = x\nk = 2"}, "'k' is defined twice"),
        ({"equations": "x' = y"}, "Expected 'dx/dt = formula'"),
        ({"equations": "a = 1"}, "at least one line"),
        ({"initial": {"xx": 1}}, "initial.xx: There is no variable 'xx'. Did you mean 'x'"),
        ({"drive": "K"}, "drive: There is no parameter 'K'"),
        ({"treshold": 1}, "Did you mean 'threshold'"),
        ({"dt": -1}, "dt: Expected greater than 0, not -1"),
        ({"parameters": {"k": 1, "lambda": 1}}, "'lambda' cannot be a name"),
        ({"rearm": 1}, "above the threshold"),
        ({"method": "huen"}, "Did you mean 'heun'"),
    ],
)
def test_a_faulty_model_names_its_fault(change, message):
    with pytest.raises(InputError, match=message):
        Model(**GOOD | change)


@pytest.mark.parametrize("name", [name for name in LIBRARY if not LIBRARY[name].get("angle")])
def test_the_jacobian_matches_differences(name):
    cell = Cell(name, Model(**LIBRARY[name]))
    state, derivatives = (
        cell.equations.with_steady_states(cell.parameters | cell.initial),
        cell.equations.derivatives,
    )
    slopes = evaluate(cell.equations.jacobian.values(), state)
    for (row, column), slope in zip(cell.equations.jacobian, slopes, strict=True):
        x, rate = cell.variables[column], derivatives[cell.variables[row]]
        ((low, high),) = evaluate([rate], state | {x: state[x] + np.array([-1e-6, 1e-6])})
        assert slope == pytest.approx((high - low) / 2e-6, rel=1e-5, abs=1e-8)


def test_hodgkin_and_huxleys_gates_rest_at_their_textbook_values():
    cell = Cell("hh", Model(**LIBRARY["hodgkin_huxley"]))
    rest = cell.equations.with_steady_states(cell.parameters | cell.initial)
    assert [rest[cell.symbol(gate)] for gate in "mhn"] == pytest.approx(
        [0.0529, 0.5961, 0.3177], 1e-3
    )


@pytest.mark.parametrize(
    "text",
    [
        "sin(2 * (x_pre - x) + 0.3)",
        "(x_pre - x)**3 * k",
        "y_pre * exp(x) + x",
        "(2 - x) / ((3 + x) * (1 + exp(-x_pre)))",
    ],
)
def test_a_couplings_terms_add_up_to_it(text):
    cell, (x, y, x_pre, y_pre) = Cell("c", Model(**GOOD)), (0.3, 0.5, -1.1, 0.8)
    own, theirs = (
        cell.parameters | dict(zip(cell.variables, it, strict=True))
        for it in ((x, y), (x_pre, y_pre))
    )
    total = sum(
        evaluate([term.sent], theirs)[0] * evaluate(term.received.values(), own)[0]
        for term in coupling_terms({"y": text}, cell, cell)
    )
    names = {"x": x, "x_pre": x_pre, "y_pre": y_pre, "k": 1, "sin": np.sin, "exp": np.exp}
    assert total == pytest.approx(eval(text, names))


def test_a_coupling_that_does_not_separate_is_refused():
    cell = Cell("c", Model(**GOOD))
    with pytest.raises(InputError, match="must expand into products"):
        coupling_terms({"y": "tanh(x_pre - x)"}, cell, cell)


def test_the_synapses_waveform_is_the_steady_state_of_its_equation():
    def slope(time, r):
        return 1.1 * (time % 4 < 1) * (1 - r) - 0.2 * r

    times = 80 + np.arange(40) / 10
    solved = solve_ivp(slope, (0, 84), [0], t_eval=times, rtol=1e-10, atol=1e-12, max_step=0.2)
    waveform = Synapse(alpha=1.1, beta=0.2, reversal=0).waveform(4, 40)
    np.testing.assert_allclose(waveform, solved.y[0], atol=1e-7)
