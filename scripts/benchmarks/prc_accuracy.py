"""The PRC's error and its band, on Morris-Lecar trials: scripts/benchmark prc_accuracy [SETS]"""

import sys
import tempfile

import numpy as np
import xarray as xr

import hpcphase
from scripts.benchmarks.common import pulse_trials, row

NOISES, FIRST_SEED = (0.1, 0.2, 0.3, 0.4), 500


def scores(result: xr.DataTree) -> list[float]:
    true = result["true_prc"]
    covered = (result["prc_low"] <= true) & (true <= result["prc_high"])
    return [result["l2_error"].item(), covered.mean().item()]


def main(sets: int) -> None:
    ways = {
        "spline": {"method": "spline"},
        "fourier": {"method": "fourier"},
        "normal prior": {"prior": "normal", "iterations": 8000},
        "default": {},
    }
    row("s", *(f"{way}: error, over the spline's, cover" for way in ways))
    for noise in NOISES:
        with tempfile.TemporaryDirectory() as folder:
            stores = [pulse_trials(folder, FIRST_SEED + k, noise=noise) for k in range(sets)]
            table = np.array(
                [[scores(hpcphase.prc(it, **way)) for it in stores] for way in ways.values()]
            )
        error, cover = table.mean(axis=1).T
        cells = (f"{e:.3f}, {e / error[0]:.2f}, {c:.0%}" for e, c in zip(error, cover, strict=True))
        row(noise, *cells)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 40)
