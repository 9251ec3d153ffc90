import gc
import platform
import re

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from llvmlite import binding
from scipy import special, stats

from hpcphase.compiler import machine
from hpcphase.compiler.expressions import evaluate
from hpcphase.compiler.native import BlockFunction
from hpcphase.compiler.noise import normals, uniforms
from hpcphase.compiler.tables import Formulas
from hpcphase.execution.communicator import Communicator
from hpcphase.models.parsing import parse
from hpcphase.simulation.engine import Engine
from hpcphase.workflows.networks.job import prepare_network
from tests.helpers import preset

X, LANES = sympy.Symbol("x"), 8


def compiled(make, lanes=LANES):
    """``make`` turns the first field into a list of results. Returns a function on arrays."""
    function = BlockFunction(lanes)
    results = make(function)
    for field, result in enumerate(results, start=1):
        function.store(field, result)
    function.compile()

    def run(values, step=0):
        blocks = np.zeros((len(values) // lanes, 1 + len(results), lanes))
        blocks[:, 0] = values.reshape(-1, lanes)
        for block in blocks:
            function.call(block.ctypes.data, step)
        return blocks[:, 1:].transpose(1, 0, 2).reshape(len(results), -1)

    return run


def formula(text):
    return compiled(lambda function: evaluate([parse(text, {"x": X})], {X: function.load(0)}))


@pytest.mark.parametrize(
    ("text", "reference", "low", "high", "floor"),
    [
        ("exp(x)", np.exp, -700, 700, 0),
        ("exprel(x)", special.exprel, -0.2, 0.2, 0),
        ("exprel(x)", special.exprel, -50, 50, 0),
        ("log(x)", np.log, 1e-9, 3, 0),
        ("log(exp(x))", lambda x: x, -600, 600, 0),
        ("sin(x)", np.sin, -1e4, 1e4, 1e-15),
        ("cos(x)", np.cos, -10, 10, 3e-15),
        ("tanh(x)", np.tanh, -500, 500, 1e-15),
        ("cosh(x) - sinh(x) / 2", lambda x: np.cosh(x) - np.sinh(x) / 2, -9, 9, 0),
        ("x**4.6 + sqrt(x) + 2**x", lambda x: x**4.6 + np.sqrt(x) + 2**x, 0, 5, 0),
        ("x^7 / 3 / x**-2", lambda x: x**9 / 3, -4, 4, 0),
        (
            "max(x, 1) * min(x, 2) * abs(x)",
            lambda x: x.clip(1) * x.clip(None, 2) * abs(x),
            -4,
            4,
            0,
        ),
        ("x if x < 1 else 5", lambda x: np.where(x < 1, x, 5), -4, 4, 0),
    ],
)
def test_lanes_and_arrays_both_agree_with_numpy(text, reference, low, high, floor):
    x = np.random.default_rng(0).uniform(low, high, 4000)
    (on_arrays,) = evaluate([parse(text, {"x": X})], {X: x})
    for ours in (formula(text)(x)[0], on_arrays):
        np.testing.assert_allclose(ours, reference(x), rtol=2e-14, atol=floor)


def test_the_edges_of_functions():
    x = np.array([0, -1, np.nan, 1e6, -1e6, 1, 1, 1])
    np.testing.assert_array_equal(formula("log(x)")(x)[0, :3], [-np.inf, np.nan, np.nan])
    np.testing.assert_array_equal(formula("exprel(x)")(x)[0, [0, 2]], [1, np.nan])
    np.testing.assert_allclose(formula("1 / (1 + exp(x))")(x)[0, 2:5], [np.nan, 0, 1], atol=1e-300)


@given(st.integers(1, 40))
def test_a_table_of_any_width_matches_its_formulas(columns):
    expressions = [sympy.sin(X + column) for column in range(columns)]
    formulas = Formulas(expressions, {}, {X: (-1, 1)})
    assert len(formulas.tables[0].symbols) == columns
    x = np.linspace(-1, 1, 64)
    looked_up = compiled(lambda function: formulas({X: function.load(0)}))(x)
    np.testing.assert_allclose(looked_up, np.sin(x + np.arange(columns)[:, None]), atol=3e-7)


@pytest.mark.parametrize("columns", [1, 2, 3, 5, 8, 9, 29])
def test_a_table_read_for_four_lanes_matches_its_formulas(columns):
    formulas = Formulas([sympy.sin(X + column) for column in range(columns)], {}, {X: (-1, 1)})
    x = np.random.default_rng(0).uniform(-1, 1, 64)
    looked_up = compiled(lambda function: formulas({X: function.load(0)}), lanes=4)(x)
    np.testing.assert_allclose(looked_up, np.sin(x + np.arange(columns)[:, None]), atol=3e-7)


@pytest.mark.parametrize("name", ["gp64_a", "lif24"])
def test_a_block_steps_alike_whole_and_in_parts(name, monkeypatch):
    """So that the code for processors of either width is tested on both."""
    network, runs = prepare_network(preset(name), None, None).network, []
    for in_parts in (False, True):
        monkeypatch.setattr(machine, "has_256_bit_vectors", lambda it=in_parts: it)
        assert len(BlockFunction(LANES).parts()) == 1 + in_parts
        runs.append(Engine(network, Communicator()).advance(4000))
    whole, split = runs
    assert len(np.unique(whole.cells)) > 16
    np.testing.assert_array_equal(split.cells, whole.cells)
    np.testing.assert_allclose(split.times, whole.times, atol=0.01)


@pytest.mark.parametrize("lanes", [4, 8])
def test_a_table_is_never_read_outside_itself(lanes):
    formulas = Formulas([sympy.sin(X)], {}, {X: (-1, 1)})
    wild = np.array([np.nan, np.inf, -np.inf, 1e300, -1e300, 5, -5, 0])
    look_up = compiled(lambda function: formulas({X: function.load(0)}), lanes)
    assert (np.abs(look_up(wild)) < 0.85).all()


def test_uniforms_are_the_halves_of_splitmix64():
    draw = compiled(lambda function: uniforms(function.load(0), function.step))
    word = 0xE220A8397B1DCDAF  # its first output from a seed of zero
    assert (draw(np.zeros(LANES), 1)[:, 0] * 2**32 - 0.5).tolist() == list(divmod(word, 2**32))


def test_noise_is_normal_and_independent_over_steps_cells_and_ports():
    keys = np.random.default_rng(0).integers(2**64, size=64, dtype="u8").view(float)
    draw = compiled(lambda function: normals(function.load(0), function.step, 3))
    noise = np.array([draw(keys, step) for step in range(3000)])  # (step, port, cell)
    for port in range(3):
        assert stats.kstest(noise[:, port].ravel(), "norm").pvalue > 1e-3
    assert np.mean(np.abs(noise) > 3) == pytest.approx(0.0027, abs=4 * (0.0027 / noise.size) ** 0.5)
    for axis in range(3):
        for power in (1, 2):
            pair = noise**power, np.roll(noise, 1, axis) ** power
            assert abs(np.corrcoef(*map(np.ravel, pair))[0, 1]) < 4 / np.sqrt(noise.size)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 instructions")
def test_the_pallidal_step_has_only_vector_arithmetic():
    network = prepare_network(preset("gp64_a"), None, None).network
    (stepper,) = Engine(network, Communicator()).steppers.values()
    code = stepper.function.assembly()
    kinds = re.findall(r"\bv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])[sd]\b", code)
    assert kinds.count("p") > 100
    assert "s" not in kinds
    assert not re.search(r"\b(call|j[a-z]+)q?\s", code)


def test_compiled_code_is_freed_before_the_context_that_it_lives_in(monkeypatch):
    gc.collect()
    freed = []
    for kind in (binding.ExecutionEngine, binding.ContextRef):
        monkeypatch.setattr(kind, "_dispose", lambda it, kind=kind: freed.append(kind))
    function = BlockFunction(8)
    function.compile()
    function.cycle = function
    del function
    gc.collect()
    assert freed == [binding.ExecutionEngine, binding.ContextRef]
