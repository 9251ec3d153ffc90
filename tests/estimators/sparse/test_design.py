"""The whitened regression, beside the same thing in dense matrices."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import block_diag

from hpcphase.estimators.sparse.design import TILE, Whitening, build_design


@pytest.mark.parametrize(("rows", "lags"), [(12, 1), (12, 20), (TILE, 3), (2 * TILE + 5, 24)])
def test_it_filters_and_then_takes_out_levels_and_covariates(rows, lags):
    rng = np.random.default_rng(0)
    taps = rng.random((lags, rows), np.float32) / lags
    raw = rng.standard_normal((3, 4, rows), np.float32)
    observations = SimpleNamespace(
        advance=rng.standard_normal(rows),
        trials=np.array([0, rows // 3, rows]),
        covariates=rng.standard_normal((2, rows)),
        in_step=np.zeros(3, bool),
        in_tempo=np.zeros(3, bool),
    )

    def regressors(cycles, observations, sources):
        return raw[sources], np.ones((len(sources), rows), np.float32)

    design = build_design(
        None, observations, Whitening.of(observations, taps), regressors, np.arange(3), 4
    )

    matrix = sum(np.eye(rows, k=-lag) * tap[:, None] for lag, tap in enumerate(taps))
    levels = block_diag(*np.split(taps.sum(axis=0), [rows // 3]))
    nuisances = np.linalg.qr(np.vstack([levels, observations.covariates @ matrix.T]).T)[0]
    whitening = matrix - nuisances @ (nuisances.T @ matrix)
    terms = raw @ whitening.T
    np.testing.assert_allclose(design.response, whitening @ observations.advance, atol=1e-5)
    np.testing.assert_allclose(design.terms, terms, atol=1e-5)
    np.testing.assert_allclose(design.gram, terms @ terms.swapaxes(1, 2), atol=1e-6 * rows)
