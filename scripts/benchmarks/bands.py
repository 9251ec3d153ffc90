"""How often the 95% bands hold the true coupling function, in networks of phase oscillators."""

import numpy as np
import xarray as xr

import hpcphase
from hpcphase.results.fourier import BAND, evaluate
from scripts.benchmarks.common import row
from tests.synthetic.examples import phase_network

CASES = {  # the settings, and the number of networks
    "one shape": ({}, 4),
    "three shapes, both signs": ({"shapes": 3, "inhibitory": 0.3}, 4),
    "every link its own shape": ({"shapes": None}, 4),
    "200 cycles": ({"cycles": 200}, 4),
    "periods vary by 8%": ({"jitter": 0.08, "coupling": 0.005}, 4),
    "strong coupling": ({"jitter": 0.02, "coupling": 0.006}, 4),
    "six units": ({"units": 6, "inputs": 2}, 20),
    "two units": ({"units": 2, "inputs": 1, "shapes": None}, 60),
}


def covered(result: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """For each true link, and each absent one: the share of phases at which the band is right."""
    true = evaluate(result.true_cos.values, result.true_sin.values, result.phase.values)
    inside = (abs(result.coupling - true) <= BAND * result.coupling_sd).mean("phase").values
    linked = result.true_connected.values
    return inside[linked], inside[~linked & ~np.eye(len(linked), dtype=bool)]


def main() -> None:
    row("Network", "True links", "Absent links", "`conjugate`, true links")
    for name, (settings, count) in CASES.items():
        examples = [phase_network(seed, **settings) for seed in range(500, 500 + count)]
        shares = []
        for method, chosen in (("sparse", examples), ("conjugate", examples[: count // 4])):
            results = [hpcphase.infer(e.spikes, truth=e.truth, method=method) for e in chosen]
            shares += map(np.concatenate, zip(*map(covered, results), strict=True))
        row(name, *(f"{share.mean():.1%}" if len(share) else "" for share in shares[:3]))


if __name__ == "__main__":
    main()
