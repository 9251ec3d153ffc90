import pickle
import sys
from collections import namedtuple
from functools import partial
from types import ModuleType

import numba
import numpy as np
import psutil
import pytest

import hpcphase
from hpcphase.arrays import inplace_kernel, kernel
from hpcphase.estimators.sparse.first_run import kernel_calls
from hpcphase.estimators.sparse.products import TILE, dot, fill_gram
from hpcphase.jit import dispatch, files
from hpcphase.jit.ahead import Call, compiling_ahead
from hpcphase.jit.fingerprints import code_digest
from tests.helpers import wait_for
from tests.synthetic.examples import neuron_network

CALLEES = """
import enum, typing, numpy as np
from hpcphase.arrays import bare_kernel, kernel
class Kind(enum.IntEnum):
    LINK = 2
class Pair(typing.NamedTuple):
    low: float
    high: float
TABLE, SHIFT, UNUSED = np.arange(2000.0), 0.5, 7
@kernel
def inner(x, power=3):
    return Pair(np.sin(x) ** power, TABLE[1000] + Kind.LINK).low
def python():
    return "plain"
"""
CALLER = "def outer(x): return callees.inner(x) + callees.SHIFT"


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv(files.OWN_VARIABLE, str(tmp_path))
    monkeypatch.delenv(files.SHARED_VARIABLE, raising=False)


def digest_with(source):
    callees = ModuleType("callees")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "callees", callees)
        exec(source, vars(callees))
    exec(CALLER, caller := {"callees": callees, "__name__": "caller"})
    return code_digest(caller["outer"], {})


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("0.5", "0.25", True),
        ("arange(2000.0)", "arange(2000.0) + (np.arange(2000) == 1000)", True),
        ("LINK = 2", "LINK = 3", True),
        ("low: float\n    high", "high: float\n    low", True),
        ("np.sin", "np.cos", True),
        ("power=3", "power=4", True),
        ("TABLE[1000]", "TABLE[1001]", True),
        ("@kernel", "@bare_kernel", True),
        (", 7", ", 8", False),
        ("plain", "edited", False),
        ("@kernel", "# A comment\n\n@kernel", False),
    ],
)
def test_a_kernel_is_known_by_all_that_it_reads_and_nothing_else(old, new, matters):
    assert old in CALLEES
    assert (digest_with(CALLEES) != digest_with(CALLEES.replace(old, new))) == matters


def test_a_named_tuple_whose_fields_have_moved_gets_new_code():
    def low_of(pair):
        return pair.low

    for fields, expected in ((("low", "high"), 1.0), (("high", "low"), 2.0)):
        assert inplace_kernel(low_of)(namedtuple("Pair", fields)(1.0, 2.0)) == expected


@kernel
def halves(count):
    if count < 0:
        raise ValueError("negative")
    return np.full(count, 0.5)


def test_a_callee_can_allocate_and_raise_and_be_called_from_anywhere():
    def first(count):
        return halves(count)[0]

    for caller in (kernel(first), kernel(first), numba.njit(first)):  # the second is loaded
        assert caller(3) == 0.5
        with pytest.raises(ValueError, match="negative"):
            caller(-1)
    assert halves(2).tolist() == [0.5, 0.5]


def test_a_numba_that_is_too_new_compiles_in_its_own_way(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "NEWEST_NUMBA", (0, 1))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert inplace_kernel(lambda x: 2 * x)(2.0) == 4.0
    assert not (tmp_path / "hpcphase").exists()


def test_a_kernel_is_sent_to_a_worker_by_name():
    assert pickle.loads(pickle.dumps(dot)) is dot


def test_a_kernel_that_another_process_compiles_ahead_is_loaded_here(tmp_path, monkeypatch):
    source = "from hpcphase.arrays import kernel\n@kernel\ndef twice(x): return 2 * x[0]"
    (tmp_path / "doubling.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    twice, others = __import__("doubling").twice, psutil.Process().children()
    with compiling_ahead([Call(twice, (np.ones(1),))]):
        wait_for(lambda: list(tmp_path.glob("hpcphase/doubling.twice-*-*-*")), 60)
        assert twice(np.full(2, 3.0)) == 6
    assert not twice.stats.cache_misses
    assert psutil.Process().children() == others


def test_the_calls_that_are_compiled_ahead_are_those_that_a_fit_makes(monkeypatch):
    monkeypatch.undo()  # to use the usual cache
    expected, made = {(it.kernel, it.signature()) for it in kernel_calls()}, set()

    def spy(kernel, *arguments):
        made.add((kernel, Call(kernel, arguments).signature()))
        return kernel(*arguments)

    for it, _ in expected:
        monkeypatch.setattr(sys.modules[it.__module__], it.__name__, partial(spy, it))
    hpcphase.infer(neuron_network(0, units=2, inputs=1, cycles=1000).spikes, workers=1)
    assert made == expected


def test_the_gram_matrix_of_more_rows_than_a_tile():
    block = np.random.default_rng(0).standard_normal((5, 2 * TILE + 3)).astype(np.float32)
    fill_gram(block, gram := np.full((5, 5), np.nan))
    np.testing.assert_allclose(gram, block.astype(float) @ block.T, atol=2e-3)
