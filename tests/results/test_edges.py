import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hpcphase.results.edges import NetworkFit, TargetFit, pack_fits, unpack_fits
from hpcphase.results.variables import PAIR, Variable


def target_fit(target, sources, harmonics=2):
    sources = np.array(sorted(set(sources) - {target}), int)
    terms = (10 * target + sources[:, None] + np.arange(harmonics) / 8).astype(np.float32)
    return TargetFit(target, sources, {"terms": terms, "odd": sources % 2 == 1}, {"n": harmonics})


@given(
    st.lists(
        st.tuples(st.integers(0, 5), st.sets(st.integers(0, 5)), st.integers(0, 3)), min_size=1
    )
)
def test_fits_of_any_shapes_come_back_from_a_checkpoint(shapes):
    fits = [target_fit(*it) for it in shapes]
    for fit, restored in zip(fits, unpack_fits(pack_fits(fits)), strict=True):
        np.testing.assert_equal(tuple(restored), tuple(fit))
        assert restored.pairs["terms"].shape == fit.pairs["terms"].shape
        assert restored.pairs["terms"].dtype == np.float32


@given(st.dictionaries(st.integers(0, 5), st.sets(st.integers(0, 5)), min_size=1))
def test_the_matrices_hold_each_targets_own_sources_and_nothing_else(inputs):
    fit = NetworkFit.of([target_fit(*it) for it in sorted(inputs.items())], 6)
    dense = fit.dense(
        {"terms": Variable(PAIR, "1", "", diagonal=-1), "odd": Variable(PAIR, "1", "")}
    )
    for target, source in np.ndindex(6, 6):
        fitted = target != source and source in inputs.get(target, ())
        blank = -1 if target == source and target in inputs else np.nan
        expected = 10 * target + source if fitted else blank
        np.testing.assert_equal(dense["terms"][target, source, 0], expected)
        assert dense["odd"][target, source] == (fitted and source % 2 == 1)
    assert dense["n"].tolist() == [2 * (unit in inputs) for unit in range(6)]
